"use strict";
// What every chart has: its zoom, its legend, its clicks and its saving.
// Users' text reaches plotly only through `plain`.

const CONFIG = { displayModeBar: false, responsive: true, typesetMath: false, showTips: false, doubleClick: false };
const PICKED_COLOUR = "#d1495b";

/** Text in which plotly finds no tag, entity, template or formula. */
const plain = (text) => text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const shortened = (text, most) =>
  [...text].length > most ? [...text].slice(0, most - 1).join("") + "…" : text;

/** Plain lines of at most this many letters, broken at spaces where there are any. */
const linesOf = (text, most) =>
  (text.match(new RegExp(`.{1,${most}}(?:\\s|$)|.{1,${most}}`, "gsu")) ?? []).map((line) => plain(line.trim()));

function number(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  return rounded && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}

function axis(title, more = {}, letters = 60) {
  return {
    ...(title && { title: { text: linesOf(title, letters).join("<br>"), standoff: 8, font: { size: 13 } } }),
    automargin: true, zeroline: false, showline: true, linecolor: "#9aa5b1", gridcolor: "#edf0f3",
    ticks: "outside", tickcolor: "#9aa5b1", exponentformat: "e", ...more,
  };
}

/** In the middle of a chart that has nothing to show. */
const notice = (text) => ({
  text: linesOf(text, 40).join("<br>"), xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false,
});

/** Ticks for rows or columns that are users: at most `most` of their numbers, within the zoom. */
function userTicks(numbers, first, range, most) {
  const places = numbers.map((_, i) => first + i).filter((at) => !range || (at >= range[0] && at <= range[1]));
  const tickvals = places.filter((_, i) => i % Math.ceil(places.length / most) === 0);
  return { tickvals, ticktext: tickvals.map((at) => numbers[at - first]), tickfont: { size: 10 } };
}

/**
 * Makes a chart a part of the page. `describe(now, zoom)` gives its `traces`, `layout` and `height`.
 * It may add a `title` for the saved picture, a `caption`, an `under` line for the x axis, and
 * `pick`, which turns a clicked point into a user. A trace whose `meta` is a curve is in the legend.
 *
 * `links(now)` may name what the chart shares with others: its `x` or `y` zoom, or its `hidden` curves.
 */
function figure(name, describe, links = () => ({})) {
  const chart = byId(`chart-${name}`);
  if (!chart) return;
  part(async (now) => {
    const shared = { x: `${name} x`, y: `${name} y`, hidden: name, ...links(now) };
    const keys = { x: `zoom ${shared.x}`, y: `zoom ${shared.y}` };
    const zoom = { x: now[keys.x], y: now[keys.y] };
    const shown = describe(now, zoom);
    const entries = shown.traces.filter((trace) => trace.meta?.name).map((trace) => {
      // A curve keeps its look, while its name may quote a value.
      const key = `hidden ${shared.hidden} ${trace.meta.colour} ${trace.meta.marker} ${trace.meta.dashes}`;
      return { trace, key };
    });
    for (const { trace, key } of entries) trace.visible = !now[key];

    const isNew = !chart.shown;
    chart.shown = { ...shown, keys, isZoomed: Boolean(zoom.x || zoom.y) };
    await plot(chart, shown, zoom);
    if (isNew) listen(chart, name);
    const find = (selector) => chart.parentElement.querySelector(selector);
    const under = shown.under ? [element("p", {}, shown.under)] : [];
    refill(find(".legend"), ...under, ...entries.map((entry, i) => legendButton(entry, `legend-${name}-${i}`)));
    find("figcaption").textContent = shown.caption ?? "";
    find(".unzoom").hidden = !chart.shown.isZoomed;
  });
}

async function plot(chart, { traces, layout, height }, zoom) {
  chart.style.height = `${height}px`;
  await new Promise((resume) => setTimeout(resume)); // so that the page shows while it is drawn
  const zoomed = (side) => ({ ...layout[`${side}axis`], ...(zoom[side] && { range: [...zoom[side]] }) });
  await Plotly.react(chart, traces, {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1c2733" },
    margin: { l: 62, r: 16, t: 12, b: 44 },
    showlegend: false, hovermode: "closest", hoverlabel: { align: "left" },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    ...layout, xaxis: zoomed("x"), yaxis: zoomed("y"),
  }, CONFIG);
}

function listen(chart, name) {
  const unzoomed = () => ({ [chart.shown.keys.x]: null, [chart.shown.keys.y]: null });
  chart.on("plotly_relayout", (moved) => {
    const sides = ["x", "y"].filter((side) => Object.keys(moved).some((key) => key.startsWith(`${side}axis.range`)));
    const ranges = sides.map((side) => [chart.shown.keys[side], [...chart.layout[`${side}axis`].range]]);
    if (ranges.length) change(Object.fromEntries(ranges));
  });
  chart.on("plotly_click", ({ points: [point] }) => {
    const user = chart.shown.pick?.(point);
    if (user >= 0) change({ user });
  });
  // The first half of a double click has picked a user, which the second half takes back.
  let userBefore;
  chart.addEventListener("mousedown", (event) => {
    if (event.detail < 2) {
      userBefore = state.user;
      return;
    }
    event.stopPropagation();
    event.preventDefault();
    if (chart.shown.isZoomed) change({ ...unzoomed(), user: userBefore });
  }, { capture: true });
  chart.parentElement.querySelector(".unzoom").onclick = () => change(unzoomed());
  for (const button of chart.parentElement.querySelectorAll(".save")) {
    button.onclick = () => save(chart, name, button.value);
  }
}

function svg(tag, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

const MARKERS = {
  circle: "M5,0A5,5 0 1,1 0,-5A5,5 0 0,1 5,0Z",
  square: "M4.5,4.5H-4.5V-4.5H4.5Z",
  "triangle-up": "M-6,4H6L0,-6Z",
  diamond: "M6,0L0,6L-6,0L0,-6Z",
  "triangle-down": "M-6,-4H6L0,6Z",
  cross: "M6,2H2V6H-2V2H-6V-2H-2V-6H2V-2H6Z",
  x: "M0,3l3,3l3,-3l-3,-3l3,-3l-3,-3l-3,3l-3,-3l-3,3l3,3l-3,3l3,3Z",
  star: "M1.6,-2.2H6.7L2.5,.8L4.1,5.7L0,2.7L-4.1,5.7L-2.5,.8L-6.7,-2.2H-1.6L0,-7Z",
  pentagon: "M5,-1.6L3,4.3H-3L-5,-1.6L0,-5.3Z",
};

/** The legend is HTML, so that long names wrap and never cover the chart. */
function legendButton({ trace, key }, id) {
  const { name, colour, marker, dashes } = trace.meta;
  const sample = svg("svg", { width: 36, height: 16, viewBox: "-18 -8 36 16" });
  if (trace.type === "bar") {
    sample.append(svg("path", { d: "M-14,0H14", stroke: colour, "stroke-width": 12 }));
  }
  if (trace.mode?.includes("lines")) {
    const pattern = dashes.map((length) => 2 * length).join(" ") || "none";
    sample.append(svg("path", { d: "M-18,0H18", stroke: colour, "stroke-width": 2, "stroke-dasharray": pattern }));
  }
  if (trace.mode?.includes("markers")) {
    sample.append(svg("path", { d: MARKERS[marker] ?? MARKERS.circle, fill: colour }));
  }
  const onclick = () => change({ [key]: !state[key] });
  return element("button", { id, onclick, ariaPressed: String(trace.visible) }, sample, name);
}

const SAVED_WIDTH = 800;
const LINE_HEIGHT = 19;
const SAVED_LETTERS = 90;

/** Saves the chart as it is shown, with what the page says around it: title, legend and caption. */
function save(chart, name, format) {
  const { title = "", caption = "", under, height } = chart.shown;
  const heading = [DATA.scope, title, caption].flatMap((text) => linesOf(text, SAVED_LETTERS));
  const names = chart.data.map((trace) => (trace.visible === false ? [] : linesOf(trace.meta?.name ?? "", SAVED_LETTERS)));
  const data = chart.data.map((trace, i) => ({ ...trace, name: names[i].join("<br>"), showlegend: names[i].length > 0 }));
  const above = 4 + chart.layout.margin.t + LINE_HEIGHT * heading.length;
  const below = 64 + LINE_HEIGHT * names.flat().length;
  const { margin, xaxis } = chart.layout;
  const layout = {
    ...chart.layout,
    xaxis: { ...xaxis, ...(under && { title: axis(under).title }) },
    margin: { ...margin, t: above, b: below },
    annotations: [...(chart.layout.annotations ?? []), {
      text: heading.join("<br>"), align: "left", showarrow: false, yshift: margin.t - 4,
      xref: "paper", x: 0, xanchor: "left", yref: "paper", y: 1, yanchor: "bottom",
    }],
    showlegend: true,
    legend: { x: 0, y: -54 / (height - 56), yanchor: "top", traceorder: "normal", itemwidth: 40 },
  };
  const size = { width: SAVED_WIDTH, height: height - 56 + above + below, scale: format === "png" ? 3 : 1 };
  return Plotly.downloadImage({ data, layout, config: CONFIG }, { format, filename: name, ...size });
}
