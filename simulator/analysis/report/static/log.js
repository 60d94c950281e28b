"use strict";
// The page of one log: fixed charts, and those that follow the picked scheme and user.

const TIME = DATA.timeline;
const EDGES = TIME.edges_s;
const SPANS = EDGES.length - 1;
const CENTRES = EDGES.slice(1).map((end, i) => (EDGES[i] + end) / 2);
const USERS = [...Array(TIME.users).keys()];
const TIME_LABEL = `time in drop ${TIME.drop} (s)`;
const WARMUP = TIME.warmup_s ? [{
  type: "line", x0: TIME.warmup_s, x1: TIME.warmup_s, yref: "paper", y0: 0, y1: 1,
  line: { color: "#d1495b", width: 2, dash: "dot" },
}] : [];
// From light to dark, and quickly at first, so that low rates stand out from none.
const RATE_COLOURS = [
  [0, "#ffffe5"], [0.04, "#d9f0b3"], [0.15, "#7fcdbb"], [0.35, "#2ba0c2"], [0.65, "#225ea8"], [1, "#081d58"],
];
const decibels = (value) => 10 * Math.log10(value);
const power = (name) => ({
  label: `${name} (${TIME.watts ? "dBm" : "dB"})`, convert: (value) => decibels(value) + (TIME.watts ? 30 : 0),
});
const QUANTITIES = {
  rate: { label: "rate (bit/s/Hz)", convert: (value) => value, linear: true },
  sinr: { label: "SINR (dB)", convert: decibels, none: "This user is not served in this drop." },
  leakage: { ...power("leakage"), none: "Nothing leaks to this user." },
  interference: { ...power("other cells"), none: "No other cell reaches this user." },
  queue_bits: { label: "queue (kbit)", convert: (value) => value / 1000, linear: true },
};
const picked = () => ({ scheme: Number(byId("scheme").value), user: Number(byId("user").value) });

/** One user's row of an array from `packing.py`. */
function unpack(packed, user) {
  packed.bytes ??= atob(packed.codes);
  const first = Math.log(packed.least);
  const step = (Math.log(packed.most) - first) / 65533;
  return CENTRES.map((_, span) => {
    const at = 2 * (user * SPANS + span);
    const code = packed.bytes.charCodeAt(at) + 256 * packed.bytes.charCodeAt(at + 1);
    return code === 0 ? null : code === 1 ? 0 : Math.exp(first + (code - 2) * step);
  });
}

const timeAxis = () => axis(TIME_LABEL, { range: [EDGES[0], EDGES[SPANS]], exponentformat: "none" });
const colourBar = () => ({ thickness: 10, outlinewidth: 0, xpad: 4, ypad: 0 });

function drawMap(id, packed, most, colorscale) {
  const trace = {
    type: "heatmap", x: EDGES, y: [...USERS, TIME.users].map((user) => user - 0.5),
    z: USERS.map((user) => unpack(packed, user)),
    zmin: 0, zmax: most, colorscale, colorbar: colourBar(),
    hovertemplate: "user %{y:d}, %{x:.4~g} s: %{z:.3~g}<extra></extra>",
  };
  const height = 70 + Math.max(110, Math.min(22 * TIME.users, 256), Math.min(2 * TIME.users, 768));
  return draw(byId(id), [trace], height, {
    xaxis: timeAxis(), shapes: WARMUP, uirevision: "kept", margin: { l: 52, r: 56, t: 12, b: 44 },
    yaxis: axis("user", { tick0: 0, dtick: 2 ** Math.max(Math.ceil(Math.log2(TIME.users / 8)), 0) }),
  });
}

async function drawMaps() {
  const series = TIME.schemes[picked().scheme];
  const most = Math.max(...TIME.schemes.map((each) => each.rate.mean.most));
  await drawMap("chart-rate-map", series.rate.mean, most, RATE_COLOURS);
  await drawMap("chart-selected-map", series.selected, 1, [[0, "#f4f7fa"], [1, "#14304d"]]);
  if (DATA.disturbance.length) await drawCurves(byId("chart-disturbance"), DATA.disturbance[picked().scheme], 300);
}

function drawSeries(name) {
  const { scheme, user } = picked();
  const { label, convert, linear, none } = QUANTITIES[name];
  const color = DATA.schemes[scheme].colour;
  const [low, mean, high] = ["low", "mean", "high"].map((part) =>
    unpack(TIME.schemes[scheme][name][part], user).map((value) => (value === null ? null : convert(value))));
  const text = (value) => (linear ? number(value, 3) : value.toFixed(1));
  const filled = mean.flatMap((value, i) => (value === null ? [] : [i]));
  const band = {
    type: "bar", x: filled.map((i) => CENTRES[i]), width: filled.map((i) => EDGES[i + 1] - EDGES[i]),
    base: filled.map((i) => low[i]), y: filled.map((i) => high[i] - low[i]),
    marker: { color, opacity: 0.22, line: { width: 0 } }, hoverinfo: "skip", visible: TIME.width > 1,
  };
  const line = {
    type: "scatter", mode: "lines+markers", x: CENTRES, y: mean, hoverinfo: "text",
    line: { color, width: 1.2 }, marker: { color, size: 3.5 },
    hovertext: mean.map((value, i) => value === null ? "" :
      `${number(EDGES[i], 6)} to ${number(EDGES[i + 1], 6)} s<br>${label}: ${text(value)}` +
      (TIME.width > 1 ? `<br>from ${text(low[i])} to ${text(high[i])}` : "")),
  };
  const empty = mean.every((value) => value === null);
  return draw(byId(`chart-user-${name}`), [band, line], 200, {
    xaxis: { ...timeAxis(), uirevision: "kept" }, shapes: WARMUP, hovermode: "x",
    margin: { l: 72, r: 16, t: 12, b: 44 },
    yaxis: axis(label, {
      rangemode: linear ? "tozero" : "normal", showticklabels: !empty, showgrid: !empty,
      ticks: empty ? "" : "outside",
    }),
    annotations: empty ? [{ text: none, xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false }] : [],
  });
}

function drawCell() {
  const { scheme, user } = picked();
  const { users, paths, sites, borders, boresights, serving } = TIME.cell;
  const marks = { type: "scatter", mode: "markers", hoverinfo: "skip" };
  const lines = (line, color, width) => ({ ...marks, ...line, mode: "lines", line: { color, width } });
  const traces = [
    lines(paths, "#9aa5b1", 1),
    { ...marks, ...sites, marker: { symbol: "triangle-up", size: sites.x.length > 9 ? 9 : 13, color: "#1c2733" } },
    {
      ...marks, ...users, customdata: USERS, hoverinfo: "all",
      text: USERS.map((k) => (serving ? `, cell ${serving[k]}` : "")),
      hovertemplate: "user %{customdata}%{text}: %{marker.color:.3~g} bit/s/Hz<extra></extra>",
      marker: {
        color: TIME.schemes[scheme].user_rate, colorscale: RATE_COLOURS, colorbar: colourBar(),
        cmin: 0, cmax: Math.max(...TIME.schemes.map((each) => Math.max(...each.user_rate))) || 1,
        size: TIME.users > 100 ? 8 : 11, line: { color: "#566373", width: 0.7 },
      },
    },
    {
      ...marks, x: [users.x[user]], y: [users.y[user]],
      marker: { symbol: "circle-open", size: 20, color: "#d1495b", line: { width: 2 } },
    },
    { ...lines(borders, "#b8c2cc", 1), zorder: -1 },
    lines(boresights, "#1c2733", 1.2),
  ];
  const element = byId("chart-cell");
  const more = { constrain: "domain", showgrid: !serving };
  return draw(element, traces, Math.min(element.clientWidth - 50, serving ? 680 : 520), {
    xaxis: axis("x (m)", more), yaxis: axis("y (m)", { ...more, scaleanchor: "x" }),
  });
}

/** A sub-band is a row, with a stripe for each of its beams. The picked user's are black. */
function drawBands() {
  const { scheme, user } = picked();
  const { slot_label: label, first_slot: x0, users } = DATA.bands;
  const [places, beams] = [DATA.bands.places[scheme], DATA.bands.beams[scheme]];
  const each = (value) => places.map((row, i) => row.map((place) => (place < 0 ? null : value(place, i))));
  const grid = { type: "heatmap", x0, dx: 1, y0: 0.5 / beams - 0.5, dy: 1 / beams, showscale: false, hoverongaps: false };
  const traces = [{
    ...grid, z: each((place) => place), zmin: 0, zmax: Math.max(users.length - 1, 1), colorscale: "Portland",
    text: each((place, i) => `sub-band ${Math.floor(i / beams)}: user ${users[place]}`),
    customdata: each((place) => users[place]), hovertemplate: "slot %{x}, %{text}<extra></extra>",
  }, {
    ...grid, z: each((place) => (users[place] === user ? 1 : null)), zmin: 0, zmax: 1,
    colorscale: [[0, "#000"], [1, "#000"]], hoverinfo: "skip",
  }];
  const bands = places.length / beams;
  return draw(byId("chart-bands"), traces, 70 + Math.max(200, Math.min(6 * places.length, 600)), {
    xaxis: axis(label, { showgrid: false }),
    yaxis: axis("sub-band", { showgrid: false, tick0: 0, dtick: Math.ceil(bands / 16) }),
    shapes: [...Array(bands).keys()].slice(1).map((band) => ({
      type: "line", xref: "paper", x0: 0, x1: 1, y0: band - 0.5, y1: band - 0.5,
      line: { color: "#fff", width: bands > 32 ? 1 : 3 },
    })),
  });
}

async function drawUser() {
  const { scheme, user } = picked();
  byId("picked").textContent = `${user}, under ${DATA.schemes[scheme].name}`;
  for (const name of TIME.datasets) await drawSeries(name);
  if (TIME.cell) await drawCell();
  if (DATA.bands) await drawBands();
}

function pickOnClick(id, userOf) {
  byId(id)?.on("plotly_click", ({ points }) => {
    byId("user").value = userOf(points[0]);
    redraw(drawUser);
  });
}

byId("user").onchange = () => redraw(drawUser);
byId("scheme").onchange = () => redraw(() => drawMaps().then(drawUser));
redraw(async () => {
  for (const [name, chart] of Object.entries(DATA.charts)) await drawCurves(byId(`chart-${name}`), chart);
  await drawMaps();
  await drawUser();
  pickOnClick("chart-rate-map", (point) => Math.round(point.y));
  pickOnClick("chart-selected-map", (point) => Math.round(point.y));
  pickOnClick("chart-cell", (point) => point.customdata);
  pickOnClick("chart-bands", (point) => point.customdata);
});
