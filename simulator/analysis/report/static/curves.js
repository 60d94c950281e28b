"use strict";
// The charts of `pack_curves` in packing.py, described for `figure`.

const dashOf = (look) => look.dashes.map((length) => `${2 * length}px`).join(",") || "solid";
const lookOf = ({ name, colour, marker, dashes }) => ({ name, colour, marker, dashes });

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
    lines.push(`${curve[`${side}_label`] || chart[`${side}_label`]}: ${number(curve[side][i])}`);
    const low = curve[`${side}_low`]?.[i];
    const high = curve[`${side}_high`]?.[i];
    if (low === null) lines.push("  no interval");
    else if (low !== undefined) lines.push(`  95%: ${number(low)} to ${number(high)}`);
  }
  return lines.map(plain).join("<br>");
}

/** Ticks for the decades in view: at each, at 2 and 5 times each of a few, and evenly within one. */
function scaleOf(chart, side, range) {
  if (!chart[`${side}_log`]) return { type: "linear" };
  const powers = range ?? chart.curves.flatMap((curve) => curve[side]).filter((value) => value > 0).map(Math.log10);
  const decades = powers.reduce((a, b) => Math.max(a, b)) - powers.reduce((a, b) => Math.min(a, b));
  const scale = { type: "log", tickformat: "~g" };
  if (decades > 2) return { ...scale, dtick: Math.ceil(decades / 6) };
  return decades < 1 ? { ...scale, nticks: 7 } : { ...scale, dtick: "D2" };
}

function curves(chart, zoom, height = 360) {
  const traces = chart.curves.map((curve) => ({
    type: "scatter", mode: curve.plain ? "lines" : chart.mode, x: curve.x, y: curve.y, meta: lookOf(curve),
    line: { color: curve.colour, width: 2, shape: chart.step ?? "linear", dash: dashOf(curve) },
    marker: { color: curve.colour, symbol: curve.marker, size: curve.x.length > 1 ? 7 : 11 },
    error_x: errorBars(curve, "x"), error_y: errorBars(curve, "y"),
    hovertext: curve.x.map((_, i) => hoverText(chart, curve, i)), hoverinfo: "text",
  }));
  const names = chart.x_names;
  const named = names && {
    tickvals: names.map((_, i) => i), ticktext: names.map((name) => plain(shortened(name, 18))),
    range: [-0.5, names.length - 0.5],
  };
  const allZero = chart.curves.every((curve) => curve.y.every((value) => !value));
  const range = chart.y_range?.slice() ?? (allZero ? [-0.05, 1] : undefined);
  // A swept key may be too long for an axis title, which cannot wrap.
  const layout = {
    xaxis: named ? axis("", named) : axis(chart.x_label, scaleOf(chart, "x", zoom.x)),
    yaxis: axis(chart.y_label, { ...scaleOf(chart, "y", zoom.y), range }, Math.floor(height / 8.5)),
    margin: { l: 62, r: 20, t: 12, b: named ? 30 : 44 },
  };
  return { traces, layout, height, under: named && chart.x_label };
}
