const charts = [...document.querySelectorAll(".chart")];
const config = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["toImage", "resetScale2d"]],
};
Promise.all(
  charts.map((place) => {
    const { data, layout } = JSON.parse(place.nextElementSibling.textContent);
    return Plotly.newPlot(place, data, layout, config);
  }),
).then(() => (document.body.dataset.drawn = charts.length));

// A chart drawn for a narrow window would otherwise print narrow.
const PRINTED_WIDTH = { wide: 976, half: 474 };
addEventListener("beforeprint", () =>
  charts.forEach((place) => Plotly.relayout(place, { width: PRINTED_WIDTH[place.closest(".wide") ? "wide" : "half"] })),
);
addEventListener("afterprint", () => charts.forEach((place) => Plotly.relayout(place, { width: null })));

// Figures sort by value and text in natural order. Empty cells go last either way.
const collator = new Intl.Collator("en", { numeric: true });
function order(a, b, direction) {
  if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent;
  const figures = "value" in a.dataset && "value" in b.dataset;
  return direction * (figures ? a.dataset.value - b.dataset.value : collator.compare(a.textContent, b.textContent));
}
for (const header of document.querySelectorAll(".sortable th")) {
  header.addEventListener("click", () => {
    const direction = header.ariaSort === "ascending" ? -1 : 1;
    for (const other of header.parentElement.children) other.removeAttribute("aria-sort");
    header.ariaSort = direction > 0 ? "ascending" : "descending";
    const body = header.closest("table").tBodies[0];
    const column = header.cellIndex;
    body.append(...[...body.rows].sort((a, b) => order(a.cells[column], b.cells[column], direction)));
  });
}
