// Makes each table sortable by its headings, and gives a long one a filter.
const ROWS_WITHOUT_A_FILTER = 5;
const collator = new Intl.Collator(undefined, { numeric: true });

function compare(one, other, sign) {
  const empty = (one.textContent === "") - (other.textContent === "");
  if (empty) return empty;
  if ("value" in one.dataset && "value" in other.dataset) {
    return sign * (one.dataset.value - other.dataset.value);
  }
  return sign * collator.compare(one.textContent, other.textContent);
}

function addSorting(table, rows) {
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      rows.sort((one, other) => compare(one.cells[column], other.cells[column], sign));
      rows.forEach((row) => table.tBodies[0].append(row));
    });
  });
}

function addFilter(table, rows) {
  const input = Object.assign(document.createElement("input"), { type: "search", placeholder: "Filter" });
  input.setAttribute("aria-label", "Show only the rows with these words");
  const count = Object.assign(document.createElement("span"), { className: "note" });
  table.parentElement.before(input, count);
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/);
    for (const row of rows) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
    const shown = rows.filter((row) => !row.hidden).length;
    count.textContent = shown < rows.length ? `${shown} of ${rows.length} rows` : "";
  });
}

for (const table of document.querySelectorAll("table")) {
  const rows = [...table.tBodies[0].rows];
  if (rows.length > 1) addSorting(table, rows);
  if (rows.length > ROWS_WITHOUT_A_FILTER) addFilter(table, rows);
}
