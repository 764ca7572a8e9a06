// Tables that sort, search and page. Only the rows in view are in the document.

const ROWS_A_PAGE = 10;
const ROWS_OF_A_NAME = 20;
const ROWS_IN_PRINT = 200;
const STATUS_ORDER = { failed: 0, warning: 1, ok: 2 };
const collator = new Intl.Collator("en", { numeric: true });

class Listing {
  constructor(root, data, choose) {
    this.root = root;
    this.choose = choose;
    this.columns = data.columns.map((column) => ({ ...column, at: unpack(column.values) }));
    this.length = data.columns[0].values.length;
    this.picks = unpack(data.picks);
    this.starts = unpack(data.starts);
    this.size = this.starts ? ROWS_OF_A_NAME : ROWS_A_PAGE;
    this.search = root.querySelector("input");
    this.sorted = null;
    this.rows = null;

    this.heads = this.columns.map((column) => {
      const button = element("button", { type: "button", onclick: () => this.sortBy(column) }, column.title);
      return element("th", { scope: "col", className: column.numeric ? "number" : "" }, button);
    });
    this.body = element("tbody");
    root.querySelector("table").append(element("thead", {}, element("tr", {}, ...this.heads)), this.body);
    root.querySelector(".previous").onclick = () => this.turn(-1);
    root.querySelector(".next").onclick = () => this.turn(1);
    if (this.search) {
      this.search.hidden = this.length <= this.size && !this.picks;
      this.search.oninput = () => this.select();
      this.search.onkeydown = (event) => {
        if (event.key !== "Enter" || !this.picks || !this.rows.length) return;
        // Otherwise the key would go on to open the list that takes the focus.
        event.preventDefault();
        choose(this.picks(this.rows[0]));
      };
    }
  }

  follow(name) {
    this.name = name;
    if (this.starts || !this.rows) this.select();
    else if (this.picks) for (const line of this.body.rows) line.classList.toggle("current", line.owner === name);
  }

  sortBy(column) {
    const again = this.sorted?.column === column;
    this.sorted = { column, sign: again ? -this.sorted.sign : 1 };
    this.heads.forEach((head, place) => {
      if (this.columns[place] !== column) head.removeAttribute("aria-sort");
      else head.setAttribute("aria-sort", this.sorted.sign > 0 ? "ascending" : "descending");
    });
    this.select();
  }

  /** The rows that hold every word searched for, in the order asked for. Blanks come last. */
  select() {
    let rows = placesOf(this.starts, this.name, this.length);
    this.root.hidden = !rows.length;
    const words = (this.search?.value ?? "").toLowerCase().split(/\s+/).filter(Boolean);
    if (words.length) {
      const texts = this.columns.filter((column) => !column.numeric);
      this.index ??= rows.map((row) => texts.map((column) => column.at(row)).join(" ").toLowerCase());
      rows = rows.filter((row) => words.every((word) => this.index[row].includes(word)));
    }
    if (this.sorted) {
      const { column, sign } = this.sorted;
      const key = sortKey(column);
      rows.sort((a, b) => Number.isNaN(key(a)) - Number.isNaN(key(b)) || sign * (key(a) - key(b)) || 0);
    }
    this.rows = rows;
    this.from = 0;
    this.draw();
  }

  turn(pages) {
    const from = this.from + pages * this.size;
    if (from < 0 || from >= this.rows.length) return;
    this.from = from;
    this.draw();
  }

  draw(printing = false) {
    const total = this.rows.length;
    const from = printing ? 0 : this.from;
    const to = Math.min(from + (printing ? ROWS_IN_PRINT : this.size), total);
    this.body.replaceChildren(...this.rows.slice(from, to).map((row) => this.line(row)));
    const searched = this.search?.value ? ` that match “${this.search.value}”` : "";
    this.root.querySelector(".pager").hidden = to - from === total && !searched;
    this.root.querySelector("[role=status]").textContent = total
      ? `Rows ${figure(from + 1, 0)} to ${figure(to, 0)} of ${figure(total, 0)}${searched}`
      : `No rows${searched}`;
    this.root.querySelector(".previous").setAttribute("aria-disabled", from === 0);
    this.root.querySelector(".next").setAttribute("aria-disabled", to === total);
  }

  line(row) {
    const cells = this.columns.map((column) => cell(column, column.at(row)));
    cells.forEach((one, place) => (one.dataset.title = this.columns[place].title));
    if (!this.picks) return element("tr", {}, ...cells);
    const name = this.picks(row);
    const onclick = () => this.choose(name);
    cells[0].replaceChildren(element("button", { type: "button", onclick }, cells[0].textContent));
    return element("tr", { owner: name, className: name === this.name ? "current" : "" }, ...cells);
  }
}

function sortKey(column) {
  if (column.numeric) return column.at;
  if (column.role === "status") return (row) => STATUS_ORDER[column.at(row)] ?? NaN;
  column.ranks ??= new Map(column.values.labels.filter(Boolean).sort(collator.compare).map((text, i) => [text, i]));
  return (row) => column.ranks.get(column.at(row)) ?? NaN;
}

function cell(column, value) {
  if (column.numeric) return element("td", { className: "number" }, figure(value, column.decimals, column.digits));
  if (column.role === "status") return element("td", { className: value }, value);
  if (column.role === "prose") return element("td", { className: "prose" }, value);
  if (column.role !== "model") return element("td", { className: "text" }, element("span", {}, value));
  const swatch = element("i");
  swatch.style.borderColor = column.colours[value];
  return element("td", {}, swatch, value);
}
