// Charts, each with its numbers in a table for those who cannot see or hover over it.

// The buttons are listed so that none appears that would send the chart elsewhere.
const CONFIG = { displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]], showTips: false };
const TOUCH = matchMedia("(hover: none), (pointer: coarse)").matches;
const PRINT_WIDTH = 340;

class Chart {
  constructor(root, data) {
    this.data = data;
    this.plot = root.querySelector(".plot");
    this.nothing = root.querySelector(".nothing");
    this.details = root.querySelector("details");
    this.details.ontoggle = () => this.tabulate();
    this.series = data.series.map((one) => ({
      ...one,
      length: one.y.length,
      x: unpack(one.x),
      y: unpack(one.y),
      starts: unpack(one.starts),
    }));
  }

  follow(name) {
    if (this.shown && !this.series.some((one) => one.starts)) return;
    this.shown = this.series
      .map((one) => {
        const places = placesOf(one.starts, name, one.length);
        return { ...one, x: places.map(one.x), y: places.map(one.y) };
      })
      .filter((one) => one.y.some(Number.isFinite));
    this.plot.hidden = this.details.hidden = !this.shown.length;
    this.nothing.hidden = !this.plot.hidden;
    this.draw();
    this.tabulate();
  }

  draw(printing = false) {
    if (this.plot.hidden) return;
    const traces = this.shown.map(({ trace, x, y }) => ({
      ...trace,
      ...(this.data.sideways ? { x: y, y: x } : { x, y }),
      // A line of one point would not show.
      ...(trace.mode === "lines" && y.length === 1 ? { mode: "markers" } : {}),
    }));
    const layout = structuredClone(this.data.layout);
    layout.width = this.width = printing ? PRINT_WIDTH : this.plot.clientWidth;
    if (printing) {
      layout.height *= 0.8;
      layout.font.size = 10;
    }
    // On a touch screen, a drag must scroll the page.
    if (TOUCH) layout.xaxis.fixedrange = layout.yaxis.fixedrange = true;
    this.plot.style.minHeight = `${layout.height}px`;
    Plotly.react(this.plot, traces, layout, { ...CONFIG, displayModeBar: TOUCH ? false : "hover" });
  }

  fit() {
    if (this.plot.clientWidth !== this.width) this.draw();
  }

  tabulate() {
    if (!this.details.open) return;
    const { axes, categories } = this.data;
    const place = (x) => (categories ? categories[x] : typeof x === "string" ? x : figure(x));
    const row = (tag, label, ...numbers) =>
      element("tr", {}, element(tag, {}, label), ...numbers.map((text) => element(tag, { className: "number" }, text)));
    const rows = this.shown.flatMap(({ label, x, y }) => y.map((value, i) => row("td", label, place(x[i]), figure(value))));
    const head = element("thead", {}, row("th", "Series", ...axes));
    this.details.querySelector(".numbers").replaceChildren(element("table", {}, head, element("tbody", {}, ...rows)));
  }
}
