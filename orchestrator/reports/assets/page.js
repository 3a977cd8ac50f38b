"use strict";

const AXIS = {
  gridcolor: "#edf0f4",
  zerolinecolor: "#c2cad6",
  linecolor: "#c2cad6",
  automargin: true,
  ticklabelstandoff: 4,
  separatethousands: true,
  exponentformat: "B",
  title: { standoff: 8, font: { size: 12 } },
};
const STYLE = {
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#5d6a7c" },
  margin: { l: 52, r: 12, t: 8, b: 28 },
  legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
  hovermode: "x unified",
  hoverlabel: { namelength: 40, bgcolor: "#fff", bordercolor: "#c2cad6", font: { color: "#1c2635" } },
  bargap: 0.3,
  xaxis: AXIS,
  yaxis: { ...AXIS, hoverformat: ",.2f" },
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["toImage", "resetScale2d"]],
  toImageButtonOptions: { scale: 2 },
};
// The zoom of each group of charts.
const ranges = new Map();

async function draw(chart) {
  if (chart.layout) return;
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  const group = chart.dataset.group;
  if (ranges.get(group)) layout.xaxis.range = [...ranges.get(group)];
  if (layout.xaxis.type === "date") layout.xaxis.hoverformat ??= "%a %-d %b %Y, %H:%M";
  await Plotly.newPlot(chart, data, { template: { layout: STYLE }, ...layout }, CONFIG);
  if (group) chart.on("plotly_relayout", (change) => shareZoom(chart, change));
  chart.classList.add("drawn");
}

function shareZoom(source, change) {
  const zoomed = "xaxis.range[0]" in change;
  if (!zoomed && !change["xaxis.autorange"]) return;
  const range = zoomed ? [change["xaxis.range[0]"], change["xaxis.range[1]"]] : null;
  ranges.set(source.dataset.group, range);
  for (const chart of document.querySelectorAll(".chart.drawn")) {
    if (chart !== source && chart.dataset.group === source.dataset.group) {
      // Unlike relayout, update does not come back here.
      Plotly.update(chart, {}, range ? { "xaxis.range": [...range] } : { "xaxis.autorange": true });
    }
  }
}

// A long run has a hundred charts, so each waits until it is nearly in sight.
const watcher = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
  { rootMargin: "600px" },
);
const charts = [...document.querySelectorAll(".chart")];
charts.forEach((chart) => watcher.observe(chart));
addEventListener("beforeprint", () => charts.filter((chart) => chart.offsetParent).forEach(draw));

for (const tabs of document.querySelectorAll(".tabs")) {
  const [list, ...panes] = tabs.children;
  [...list.children].forEach((button, chosen, buttons) =>
    button.addEventListener("click", () => {
      buttons.forEach((other, at) => other.setAttribute("aria-selected", at === chosen));
      panes.forEach((pane, at) => (pane.hidden = at !== chosen));
      panes[chosen].querySelectorAll(".chart.drawn").forEach((chart) => chart.offsetParent && Plotly.Plots.resize(chart));
    }),
  );
}
