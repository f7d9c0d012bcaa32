// Draws each plot once it has a size, lets the buttons steer the track, and keeps a
// drive's time plots on one time range.
"use strict";

const MOST_DOTS = 2000; // of one trace at a time; with more, dragging stutters
const SHORTEST_RANGE = 4; // of the time plots, whose labels are whole seconds [s]
const MOST_TICKS = 6;
const TICK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600]; // [s]
const HAS_MOUSE = !matchMedia("(pointer: coarse)").matches; // a finger on a plot scrolls the page

function clock(elapsed) {
  const seconds = Math.round(elapsed), padded = (count) => String(count % 60).padStart(2, "0");
  const minutes = Math.floor(seconds / 60), hours = Math.floor(minutes / 60);
  return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(seconds)}`;
}

function timeRange(group) {
  return group.range ?? [0, Number(group.dataset.duration)];
}

function timeAxis([start, end]) {
  const least = (end - start) / MOST_TICKS;
  const step = TICK_STEPS.find((step) => step > least) ?? 3600 * Math.ceil(least / 3600);
  const tickvals = [];
  for (let t = Math.ceil(start / step) * step; t <= end; t += step) tickvals.push(t);
  return { range: [start, end], tickvals, ticktext: tickvals.map(clock) };
}

// Shows this much time around the middle in all plots of a drive, but no time outside the drive.
function showTime(group, middle, length) {
  const duration = Number(group.dataset.duration);
  length = Math.min(Math.max(length, SHORTEST_RANGE), duration);
  const start = Math.min(Math.max(middle - length / 2, 0), duration - length);
  group.range = [start, start + length];
  group.querySelector("output").textContent = length < duration ? group.range.map(clock).join(" to ") : "";
  for (const plot of group.querySelectorAll(".js-plotly-plot")) {
    const { range, tickvals, ticktext } = timeAxis(group.range);
    Plotly.relayout(plot, { "xaxis.range": range, "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext });
  }
}

function followDrags(element, group) {
  element.on("plotly_relayout", (change) => {
    // Only a drag names the two ends one by one, so showTime does not set this off again.
    if (!("xaxis.range[0]" in change || "xaxis.range[1]" in change)) return;
    const [start, end] = element.layout.xaxis.range;
    showTime(group, (start + end) / 2, end - start);
  });
}

function steerTime(button) {
  const group = button.closest(".over-time"), [start, end] = timeRange(group);
  const { shift = 0, stretch = 1 } = button.dataset;
  showTime(group, (start + end) / 2 + shift * (end - start), stretch * (end - start));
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
  const group = element.closest(".over-time");
  const dense = new Map(); // all points, by the index of their trace
  data.forEach((trace, index) => {
    const times = trace.meta?.times ?? (group && trace.x);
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
  if (group) {
    Object.assign(layout.xaxis, timeAxis(timeRange(group)), { fixedrange: !HAS_MOUSE });
    layout.dragmode = HAS_MOUSE && "zoom";
  }
  const isTrack = layout.dragmode === "pan";
  const config = { displayModeBar: false, showTips: false, doubleClick: false, scrollZoom: isTrack };
  await Plotly.newPlot(element, data, layout, config);
  if (group) followDrags(element, group);
  if (!dense.size) return;
  element.on("plotly_relayout", () => {
    const { xaxis, yaxis } = element.layout;
    const shown = [...dense.values()].map((points) => thinned(points, xaxis.range, yaxis.range));
    const column = (key) => shown.map((points) => points[key]);
    Plotly.restyle(element, { x: column("x"), y: column("y"), text: column("text") }, [...dense.keys()]);
  });
}

function steerTrack(button) {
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
  const button = event.target.closest("button");
  if (button?.matches("[data-view], [data-zoom]")) steerTrack(button);
  if (button?.matches("[data-shift], [data-stretch]")) steerTime(button);
});
