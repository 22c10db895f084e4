"use strict";

const byText = new Intl.Collator("en", { numeric: true }).compare;
const hasNumber = (cell) => "number" in cell.dataset;

// In a column of numbers, cells without one come last in either direction.
function compare(a, b, direction) {
  if (hasNumber(a) !== hasNumber(b)) return hasNumber(a) ? -1 : 1;
  if (hasNumber(a)) return direction * (a.dataset.number - b.dataset.number);
  return direction * byText(a.textContent, b.textContent);
}

function sortBy(table, heading) {
  const direction = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = direction > 0 ? "ascending" : "descending";
  const column = heading.cellIndex;
  const rows = [...table.tBodies[0].rows];
  rows.sort((a, b) => compare(a.cells[column], b.cells[column], direction));
  table.tBodies[0].append(...rows);
}

for (const table of document.querySelectorAll("table")) {
  const rows = [...table.tBodies[0].rows];
  for (const heading of table.tHead.rows[0].cells) {
    const cells = rows.map((row) => row.cells[heading.cellIndex]);
    if (cells.some(hasNumber)) {
      for (const cell of [heading, ...cells]) cell.classList.add("numbers");
    }
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => sortBy(table, heading));
  }
}

// Paper cannot be unfolded.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const each of folded) each.open = true;
});
addEventListener("afterprint", () => {
  for (const each of folded) each.open = false;
});
