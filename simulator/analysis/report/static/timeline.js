"use strict";
// A log's charts over time. All follow one window and one zoom.

const TIME = DATA.timeline;
const EDGES = TIME.edges_s;
const SPANS = [...TIME.slots.keys()];
// A user is its place in TIME.users, which holds the numbers shown.
const USERS = [...TIME.users.keys()];
// From light to dark, and quickly at first, so that low rates stand out from none.
const RATE_COLOURS = [
  [0, "#ffffe5"], [0.04, "#d9f0b3"], [0.15, "#7fcdbb"], [0.35, "#2ba0c2"], [0.65, "#225ea8"], [1, "#081d58"],
];
const decibels = (value) => 10 * Math.log10(value);
const power = (name) => ({
  label: `${name} (${TIME.watts ? "dBm" : "dB"})`, convert: (value) => decibels(value) + (TIME.watts ? 30 : 0),
});
const QUANTITIES = {
  rate: { label: `${TIME.rate_name} (bit/s/Hz)`, convert: (value) => value, linear: true },
  sinr: { label: "SINR (dB)", convert: decibels, none: "This user is not served in this time." },
  leakage: { ...power("leakage"), none: "This user is always served in this time, or nothing leaks to it." },
  interference: { ...power("other cells"), none: "No other cell reaches this user." },
  queue_bits: { label: "queue (kbit)", convert: (value) => value / 1000, linear: true },
};

/** One user's row of an array from `packing.py`. */
function unpack(packed, user) {
  packed.bytes ??= atob(packed.codes);
  const first = Math.log(packed.least);
  const step = (Math.log(packed.most) - first) / 65533;
  return SPANS.map((span) => {
    const at = 2 * (user * SPANS.length + span);
    const code = packed.bytes.charCodeAt(at) + 256 * packed.bytes.charCodeAt(at + 1);
    return code === 0 ? null : code === 1 ? 0 : Math.exp(first + (code - 2) * step);
  });
}

/** Each window's spans. A short rest joins the last window, or it would look like a jump. */
function windowsOf(length) {
  const count = Math.max(Math.round(SPANS.length / length), 1);
  return [...Array(count).keys()].map((i) => SPANS.slice(i * length, i + 1 < count ? (i + 1) * length : SPANS.length));
}
const startOf = (spans) => EDGES[spans[0]];
const endOf = (spans) => EDGES[spans.at(-1) + 1];
const centreOf = (spans) => (startOf(spans) + endOf(spans)) / 2;

/** Those in the zoom and their neighbours, so that the y axis fits what is in view. */
function windowsIn(length, range) {
  const windows = windowsOf(length);
  if (!range) return windows;
  return windows.filter((spans, i) => endOf(windows[i + 1] ?? spans) > range[0] && startOf(windows[i - 1] ?? spans) < range[1]);
}

/** For each window, `of` its spans that have a value, or null if none has. */
const overWindows = (windows, values, of) => windows.map((spans) => {
  const known = spans.filter((span) => values[span] !== null);
  return known.length ? of(known) : null;
});
const sum = (spans, value) => spans.reduce((total, span) => total + value(span), 0);
const meansOver = (windows, values, weights) => overWindows(windows, values, (spans) =>
  sum(spans, (span) => values[span] * weights[span]) / sum(spans, (span) => weights[span]));
const extremesOver = (windows, values, extreme) => overWindows(windows, values, (spans) =>
  extreme(...spans.map((span) => values[span])));

function windowName(length) {
  const slots = length * TIME.width;
  const ms = length * TIME.width_ms;
  const time = ms.toLocaleString("en", ms < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });
  return `${time} ms (${slots.toLocaleString("en")} slot${slots > 1 ? "s" : ""})`;
}

function timeLayout(now) {
  const title = `time in drop ${TIME.drop} (s), in windows of ${windowName(now.window)}`;
  const warmup = {
    type: "line", x0: TIME.warmup_s, x1: TIME.warmup_s, yref: "paper", y0: 0, y1: 1,
    line: { color: "#566373", width: 2, dash: "dot" },
  };
  return {
    xaxis: axis(title, { range: [EDGES[0], EDGES.at(-1)], exponentformat: "none" }),
    shapes: TIME.warmup_s ? [warmup] : [],
  };
}

const colourBar = (title) => ({
  thickness: 10, outlinewidth: 0, xpad: 4, ypad: 0, title: { text: title, side: "right" },
});

/** `meansOf(user, windows)` gives a row. The user with the highest rate is on top. */
function userMap(now, zoom, meansOf, colours) {
  const rates = TIME.schemes[now.scheme].user_rate;
  const rows = [...USERS].sort((a, b) => rates[a] - rates[b]);
  const numbers = rows.map((user) => TIME.users[user]);
  const windows = windowsOf(now.window);
  const trace = {
    type: "heatmap", x: [...windows.map(startOf), EDGES.at(-1)], y: [...USERS, USERS.length].map((row) => row - 0.5),
    z: rows.map((user) => meansOf(user, windows)), zmin: 0, ...colours,
    customdata: numbers.map((user) => windows.map(() => user)),
    hovertemplate: "user %{customdata}, %{x:.4~g} s: %{z:.3~g}<extra></extra>",
  };
  const height = Math.max(140, Math.min(14 * USERS.length, 450), Math.min(2 * USERS.length, 768));
  const row = rows.indexOf(now.user);
  const outline = {
    type: "rect", xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row + 0.5, line: { color: PICKED_COLOUR, width: USERS.length > 64 ? 1 : 2 },
  };
  const { xaxis, shapes } = timeLayout(now);
  const layout = {
    xaxis, shapes: [...shapes, outline], margin: { l: 52, r: 72, t: 12, b: 44 },
    yaxis: axis("user", { range: [-0.5, USERS.length - 0.5], ...userTicks(numbers, 0, zoom.y, height / 13.5) }),
  };
  return {
    traces: [trace], layout, height: 60 + height, pick: (point) => rows[Math.round(point.y)],
    title: `${DATA.schemes[now.scheme].name}; user ${TIME.users[now.user]} is outlined`,
  };
}

function rateMap(now, zoom) {
  const ratesOf = (scheme) => (user, windows) => meansOver(windows, unpack(scheme.rate.mean, user), TIME.weights);
  const windows = windowsOf(now.window);
  const peakOf = (scheme) => Math.max(...USERS.map((user) => Math.max(...ratesOf(scheme)(user, windows))));
  const zmax = Math.max(...TIME.schemes.map(peakOf)) || 1;
  const colours = { zmax, colorscale: RATE_COLOURS, colorbar: colourBar(QUANTITIES.rate.label) };
  return userMap(now, zoom, ratesOf(TIME.schemes[now.scheme]), colours);
}

function selectedMap(now, zoom) {
  const sharesOf = (user, windows) => meansOver(windows, unpack(TIME.schemes[now.scheme].selected, user), TIME.slots);
  const colours = { zmax: 1, colorscale: [[0, "#f4f7fa"], [1, "#14304d"]], colorbar: colourBar("share of slots") };
  return userMap(now, zoom, sharesOf, colours);
}

function schemeLine(now, scheme, windows, y, format) {
  const look = DATA.schemes[scheme];
  return {
    type: "scatter", mode: "lines+markers", x: windows.map(centreOf), y, meta: look, hoverinfo: "x+text",
    line: { color: look.colour, width: scheme === now.scheme ? 2 : 1.2, dash: dashOf(look) },
    marker: { color: look.colour, symbol: look.marker, size: windows.length > 100 ? 3 : 5 },
    hovertext: y.map((value) => (value === null ? "" : `${plain(shortened(look.name, 40))}: ${format(value)}`)),
  };
}

const linesLayout = (now, label, more) => ({
  ...timeLayout(now), hovermode: "x", margin: { l: 72, r: 16, t: 12, b: 44 },
  yaxis: axis(label, { fixedrange: true, ...more }),
});

/** The picked user's means of one of a scheme's series. */
function userMeans(name, series, now, windows) {
  if (!series) return [];
  const slots = series.counted ? unpack(series.counted, now.user) : TIME.slots;
  return meansOver(windows, unpack(series.mean, now.user), name === "rate" ? TIME.weights : slots);
}

/** A line for each scheme, and a band from the picked scheme's least slot to its greatest. */
function userSeries(name, now, zoom) {
  const { label, convert, linear, none } = QUANTITIES[name];
  const windows = windowsIn(now.window, zoom.x);
  const converted = (values) => values.map((value) => (value === null ? null : convert(value)));
  const lines = TIME.schemes.map(({ [name]: series }, scheme) => {
    const means = userMeans(name, series, now, windows);
    return schemeLine(now, scheme, windows, converted(means), (value) => (linear ? number(value, 3) : value.toFixed(1)));
  });

  // Over a long window, the rate's peaks would flatten its mean.
  const banded = name === "rate" && now.window > 1 ? null : TIME.schemes[now.scheme][name];
  const ends = (end, extreme) => (banded ? converted(extremesOver(windows, unpack(banded[end], now.user), extreme)) : []);
  const low = ends("low", Math.min);
  const high = ends("high", Math.max);
  const filled = [...low.keys()].filter((i) => high[i] > low[i]);
  const band = {
    type: "bar", x: filled.map((i) => centreOf(windows[i])), width: filled.map((i) => endOf(windows[i]) - startOf(windows[i])),
    base: filled.map((i) => low[i]), y: filled.map((i) => high[i] - low[i]), hoverinfo: "skip",
    marker: { color: DATA.schemes[now.scheme].colour, opacity: 0.14, line: { width: 0 } },
  };

  const empty = lines.every((line) => line.y.every((value) => value === null));
  const layout = linesLayout(now, label, {
    rangemode: linear ? "tozero" : "normal", showticklabels: !empty, showgrid: !empty, ticks: empty ? "" : "outside",
    exponentformat: "none",
  });
  layout.annotations = empty && none ? [notice(none)] : [];
  const shaded = filled.length ? `; the band spans the slots of ${DATA.schemes[now.scheme].name}` : "";
  // With packets, the rate also falls whenever there is nothing to send.
  const counted = windows.filter((spans) => centreOf(spans) > TIME.warmup_s);
  const dip = name === "rate" && !TIME.packet_traffic ? deepestDip(now, counted) : null;
  if (dip) layout.shapes.push(...dip.map((spans) => momentLine(centreOf(spans))));
  return {
    traces: [band, ...lines], layout, height: name === "rate" ? 260 : 200, title: `user ${TIME.users[now.user]}${shaded}`,
    caption: dip ? dipInWords(now, dip) : "",
  };
}

/** The gain is the same under all schemes. */
function gainSeries(now, zoom) {
  const windows = windowsIn(now.window, zoom.x);
  const y = userMeans("gain", { mean: TIME.gain }, now, windows).map((gain) => (gain ? decibels(gain) : null));
  const line = {
    type: "scatter", mode: "lines", x: windows.map(centreOf), y, line: { color: "#44546a", width: 2 },
    hovertemplate: "%{y:.1f}<extra></extra>",
  };
  const known = y.filter((value) => value !== null);
  const layout = linesLayout(now, "gain (dB)", { range: [Math.min(...known) - 2, Math.max(...known) + 2] });
  return { traces: [line], layout, height: 200, title: `user ${TIME.users[now.user]}` };
}

/** One of the attributes that users' schemes log. */
function loggedSeries({ label, schemes }, now, zoom) {
  const windows = windowsIn(now.window, zoom.x);
  const traces = schemes.flatMap((series, scheme) =>
    (series ? [schemeLine(now, scheme, windows, meansOver(windows, series.mean, series.counted), number)] : []));
  return { traces, layout: linesLayout(now, label), height: 300 };
}
