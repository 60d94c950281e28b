"use strict";
// What both kinds of page draw with. Users' text reaches plotly only through `plain`.

const DATA = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const CONFIG = { displayModeBar: false, responsive: true, typesetMath: false, showTips: false };

/** Text in which plotly finds no tag, entity, template or formula. */
const plain = (text) => text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const shortened = (text, most) =>
  [...text].length > most ? [...text].slice(0, most - 1).join("") + "…" : text;

function number(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  return rounded && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}

function axis(title, more = {}) {
  return {
    ...(title && { title: { text: plain(title), standoff: 8, font: { size: 13 } } }),
    automargin: true, zeroline: false, showline: true, linecolor: "#9aa5b1", gridcolor: "#edf0f3",
    ticks: "outside", tickcolor: "#9aa5b1", exponentformat: "e", ...more,
  };
}

async function draw(element, traces, height, layout) {
  element.style.height = `${height}px`;
  await new Promise((resume) => setTimeout(resume)); // so that the page shows while it is drawn
  return Plotly.react(element, traces, {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1c2733" },
    margin: { l: 62, r: 16, t: 12, b: 44 },
    showlegend: false, hovermode: "closest", hoverlabel: { align: "left" },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    ...layout,
  }, CONFIG);
}

function errorBars(curve, side) {
  if (!curve[`${side}_low`]) return { visible: false };
  const reach = (ends) => ends.map((end, i) => (end === null ? NaN : Math.abs(end - curve[side][i])));
  return {
    type: "data", array: reach(curve[`${side}_high`]), arrayminus: reach(curve[`${side}_low`]),
    color: curve.colour, thickness: 1.2, width: 3,
  };
}

function hoverText(chart, curve, i) {
  const lines = [curve.name, curve.notes?.[i]].filter(Boolean).map((line) => shortened(line, 60));
  for (const side of chart.x_names ? ["y"] : ["x", "y"]) {
    if (curve[side][i] === null) continue;
    lines.push(`${chart[`${side}_label`]}: ${number(curve[side][i])}`);
    const [low, high] = [curve[`${side}_low`]?.[i], curve[`${side}_high`]?.[i]];
    if (low === null) lines.push("  no interval");
    else if (low !== undefined) lines.push(`  95%: ${number(low)} to ${number(high)}`);
  }
  return lines.map(plain).join("<br>");
}

/** Ticks at each decade, and at 2 and 5 times it if there are few. */
function logScale(chart, side) {
  if (!chart[`${side}_log`]) return { type: "linear" };
  const values = chart.curves.flatMap((curve) => curve[side]).filter((value) => value > 0);
  const decades = Math.log10(values.reduce((a, b) => Math.max(a, b), 0) / values.reduce((a, b) => Math.min(a, b), Infinity));
  if (decades > 2) return { type: "log", tickformat: "~g", dtick: Math.ceil(decades / 6) };
  return { type: "log", tickformat: "~g", dtick: "D2" };
}

const dashOf = (look) => look.dashes.map((length) => `${2 * length}px`).join(",") || "solid";

/** Draws a chart of `packing.py`. */
async function drawCurves(element, chart, height = 360) {
  const traces = chart.curves.map((curve) => ({
    type: "scatter", mode: curve.plain ? "lines" : chart.mode, x: curve.x, y: curve.y,
    line: {
      color: curve.colour, width: 2, shape: chart.step ?? "linear",
      dash: dashOf(curve),
    },
    marker: { color: curve.colour, symbol: curve.marker, size: curve.x.length > 1 ? 7 : 11 },
    ...(chart.stacked && { stackgroup: "all", fillcolor: curve.colour, line: { width: 0, color: curve.colour, shape: chart.step } }),
    error_x: errorBars(curve, "x"), error_y: errorBars(curve, "y"),
    hovertext: curve.x.map((_, i) => hoverText(chart, curve, i)), hoverinfo: "text",
  }));
  const names = chart.x_names ?? [];
  const named = names.length && {
    tickvals: names.map((_, i) => i), ticktext: names.map((name) => plain(shortened(name, 18))),
    range: [-0.5, names.length - 0.5],
  };
  // A swept key may be too long for an axis title, which cannot wrap.
  await draw(element, traces, height, {
    xaxis: axis(chart.x_names ? "" : chart.x_label, named || logScale(chart, "x")),
    yaxis: axis(chart.y_label, { ...logScale(chart, "y"), range: chart.y_range?.slice() }),
    margin: { l: 62, r: 20, t: 12, b: chart.x_names ? 30 : 44 },
  });
  const entries = chart.curves.flatMap((curve, i) => (curve.name ? [legendEntry(element, chart, curve, i)] : []));
  if (chart.x_names) entries.unshift(Object.assign(document.createElement("p"), { textContent: chart.x_label }));
  element.nextElementSibling.replaceChildren(...entries);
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
function legendEntry(element, chart, curve, place) {
  const sample = svg("svg", { width: 36, height: 16, viewBox: "-18 -8 36 16" });
  if (chart.stacked) {
    sample.append(svg("path", { d: "M-14,0H14", stroke: curve.colour, "stroke-width": 12 }));
  } else if (curve.plain || chart.mode.includes("lines")) {
    const dashes = curve.dashes.map((length) => 2 * length).join(" ") || "none";
    sample.append(svg("path", { d: "M-18,0H18", stroke: curve.colour, "stroke-width": 2, "stroke-dasharray": dashes }));
  }
  if (!curve.plain && chart.mode.includes("markers")) {
    sample.append(svg("path", { d: MARKERS[curve.marker] ?? MARKERS.circle, fill: curve.colour }));
  }
  const button = document.createElement("button");
  button.append(sample, curve.name);
  button.ariaPressed = "true";
  button.onclick = () => {
    const visible = button.ariaPressed !== "true";
    button.ariaPressed = String(visible);
    Plotly.restyle(element, { visible }, [place]);
  };
  return button;
}

/** Runs one redraw at a time, and marks the page as busy meanwhile. */
let queue = Promise.resolve();
function redraw(work) {
  document.body.ariaBusy = "true";
  const mine = (queue = queue.then(work).catch(reportError).then(() => {
    if (queue === mine) document.body.ariaBusy = "false";
  }));
}
