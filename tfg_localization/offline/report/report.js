// Draws each plot once it has a size, and lets the buttons steer the track.
"use strict";

const MOST_DOTS = 2000; // of one trace at a time; with more, dragging stutters

function clock(elapsed) {
  return new Date(1000 * Math.round(elapsed)).toISOString().slice(11, 19).replace(/^(00:)?0?/, "");
}

// The points in and around the view, one for each cell of a grid, so that lone ones always stay.
function thinned(points, [west, east], [south, north]) {
  const width = east - west, height = north - south;
  let kept = [...points.x.keys()].filter(
    (k) =>
      Math.abs(points.x[k] - (west + east) / 2) < 0.75 * width &&
      Math.abs(points.y[k] - (south + north) / 2) < 0.75 * height,
  );
  for (let cell = width / 400; kept.length > MOST_DOTS; cell *= 1.3) {
    const cellOf = (k) => `${Math.floor(points.x[k] / cell)} ${Math.floor(points.y[k] / cell)}`;
    kept = [...new Map(kept.map((k) => [cellOf(k), k])).values()];
  }
  if (!kept.length && points.x.length) kept = [0]; // or the legend would lose its entry
  const pick = (values) => kept.map((k) => values[k]);
  return { x: pick(points.x), y: pick(points.y), text: pick(points.text) };
}

async function draw(element) {
  const { data, layout } = JSON.parse(element.dataset.plot);
  const dense = new Map(); // all points, by the index of their trace
  data.forEach((trace, index) => {
    const times = trace.meta?.times ?? (layout.meta?.overTime && trace.x);
    if (times && !trace.hoverinfo) {
      trace.text = times.map(clock);
      trace.hovertemplate = trace.meta ? "%{text}" : "%{y:.4~r} at %{text}<extra></extra>";
    }
    if (trace.meta?.dense) {
      dense.set(index, { ...trace });
      Object.assign(trace, thinned(trace, layout.xaxis.range, layout.yaxis.range));
    }
    delete trace.meta;
  });
  const isTrack = layout.dragmode === "pan";
  const config = { displayModeBar: false, showTips: false, doubleClick: false, scrollZoom: isTrack };
  await Plotly.newPlot(element, data, layout, config);
  if (!dense.size) return;
  element.on("plotly_relayout", () => {
    const { xaxis, yaxis } = element.layout;
    const shown = [...dense.values()].map((points) => thinned(points, xaxis.range, yaxis.range));
    const column = (key) => shown.map((points) => points[key]);
    Plotly.restyle(element, { x: column("x"), y: column("y"), text: column("text") }, [...dense.keys()]);
  });
}

function steer(button) {
  const track = button.closest(".whereabouts").querySelector(".track");
  const scaled = ([low, high]) =>
    [-1, 1].map((side) => (low + high) / 2 + (side * button.dataset.zoom * (high - low)) / 2);
  const view = button.dataset.view
    ? JSON.parse(button.dataset.view)
    : [...scaled(track.layout.xaxis.range), ...scaled(track.layout.yaxis.range)];
  Plotly.relayout(track, { "xaxis.range": view.slice(0, 2), "yaxis.range": view.slice(2) });
  track.scrollIntoView({ block: "nearest", behavior: "smooth" });
}

// One at a time, from the top, so that the page can be read meanwhile.
let queue = Promise.resolve();
const sizes = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    if (!contentRect.width) continue;
    queue = queue
      .then(() => new Promise((resume) => setTimeout(resume)))
      .then(() => (target.layout ? Plotly.relayout(target, { autosize: true }) : draw(target)))
      .catch(console.error);
  }
});
document.querySelectorAll(".plot").forEach((element) => sizes.observe(element));
document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-view], [data-zoom]");
  if (button) steer(button);
});
