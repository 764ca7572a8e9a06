// Start the page, and keep its parts on the name that is chosen.

const data = JSON.parse(document.getElementById("data").textContent);
const choice = document.getElementById("choice");
const all = (selector) => [...document.querySelectorAll(selector)];
const charts = all("[data-chart]").map((root) => new Chart(root, data.charts[root.dataset.chart]));
const listings = all("[data-listing]").map((root) => new Listing(root, data.listings[root.dataset.listing], goTo));

function show(name) {
  if (choice) {
    choice.selectedIndex = name;
    document.getElementById("chosen-name").textContent = data.names[name];
  }
  for (const part of window.Plotly ? [...listings, ...charts] : listings) part.follow(name);
}

function goTo(name) {
  show(name);
  choice.focus({ preventScroll: true });
  choice.closest("section").scrollIntoView();
}

if (choice) {
  const options = document.createDocumentFragment();
  for (const name of data.names) options.append(new Option(name));
  choice.append(options);
  choice.onchange = () => show(choice.selectedIndex);
}
show(data.first);

addEventListener("DOMContentLoaded", () => {
  for (const chart of charts) chart.follow(choice?.selectedIndex);
  let printing = false;
  for (const event of ["beforeprint", "afterprint"]) {
    addEventListener(event, () => {
      printing = event === "beforeprint";
      for (const part of [...listings, ...charts]) part.draw(printing);
    });
  }
  new ResizeObserver(() => {
    requestAnimationFrame(() => printing || charts.forEach((chart) => chart.fit()));
  }).observe(document.body);
  document.body.dataset.ready = "";
});
