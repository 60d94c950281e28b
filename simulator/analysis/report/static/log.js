"use strict";
// The page of one log: fixed charts, and those that follow the picked scheme and user.

const TIME = DATA.timeline;
const EDGES = TIME.edges_s;
const SPANS = EDGES.length - 1;
const CENTRES = EDGES.slice(1).map((end, i) => (EDGES[i] + end) / 2);
// A user is its place in TIME.users, which holds the numbers shown.
const USERS = [...TIME.users.keys()];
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

/** The spans' numbers, in runs of this many. A short rest joins the last, or it would look like a jump. */
function runsOf(length) {
  const count = Math.max(Math.round(SPANS / length), 1);
  return [...Array(count).keys()].map((i) => [...CENTRES.keys()].slice(i * length, i + 1 < count ? (i + 1) * length : SPANS));
}
const windows = () => runsOf(Number(byId("window").value));
const sum = (run, value) => run.reduce((total, i) => total + value(i), 0);
const meansOver = (runs, values, weights = TIME.weights) => runs.map((run) =>
  run.length === 1 ? values[run[0]] : sum(run, (i) => values[i] * weights[i]) / sum(run, (i) => weights[i]));
const edgesOf = (runs) => [...runs.map((run) => EDGES[run[0]]), EDGES[SPANS]];

/** From the bottom row up. */
function mapRows() {
  const rates = TIME.schemes[picked().scheme].user_rate;
  return [...USERS].sort((a, b) => rates[a] - rates[b]);
}

function drawMap(id, packed, colorscale, most, weights) {
  const [rows, runs] = [mapRows(), windows()];
  const trace = {
    type: "heatmap", x: edgesOf(runs), y: [...USERS, USERS.length].map((row) => row - 0.5),
    z: rows.map((user) => meansOver(runs, unpack(packed, user), weights)),
    customdata: rows.map((user) => runs.map(() => TIME.users[user])),
    zmin: 0, zmax: most, colorscale, colorbar: colourBar(),
    hovertemplate: "user %{customdata}, %{x:.4~g} s: %{z:.3~g}<extra></extra>",
  };
  const height = Math.max(110, Math.min(14 * USERS.length, 450), Math.min(2 * USERS.length, 768));
  const tickvals = USERS.filter((row) => row % Math.ceil((13.5 * USERS.length) / height) === 0);
  return draw(byId(id), [trace], 60 + height, {
    xaxis: timeAxis(), shapes: WARMUP, uirevision: "kept", margin: { l: 52, r: 56, t: 12, b: 44 },
    yaxis: axis("user", { tickvals, ticktext: tickvals.map((row) => TIME.users[rows[row]]), tickfont: { size: 10 } }),
  });
}

async function drawMaps() {
  const series = TIME.schemes[picked().scheme];
  const runs = windows();
  const peaks = (each) => USERS.map((user) => Math.max(...meansOver(runs, unpack(each.rate.mean, user))));
  const most = Math.max(...TIME.schemes.map((each) => Math.max(...peaks(each)))) || 1;
  await drawMap("chart-rate-map", series.rate.mean, RATE_COLOURS, most);
  await drawMap("chart-selected-map", series.selected, [[0, "#f4f7fa"], [1, "#14304d"]], 1, TIME.slots);
  for (const name of ["signal_loss", "disturbance"]) {
    if (DATA[name].length) await drawCurves(byId(`chart-${name}`), DATA[name][picked().scheme], 300);
  }
}

/** A line for each scheme, and the picked one's band. */
async function drawSeries(name) {
  const { scheme, user } = picked();
  const { label, convert, linear, none } = QUANTITIES[name];
  const runs = name === "rate" ? windows() : runsOf(1);
  const edges = edgesOf(runs);
  const x = runs.map((_, i) => (edges[i] + edges[i + 1]) / 2);
  const values = (place, part) => {
    const packed = TIME.schemes[place][name]?.[part];
    return packed ? meansOver(runs, unpack(packed, user)).map((value) => (value === null ? null : convert(value))) : [];
  };
  const [low, high] = [values(scheme, "low"), values(scheme, "high")];
  const filled = low.flatMap((value, i) => (value === null ? [] : [i]));
  const band = {
    type: "bar", x: filled.map((i) => x[i]), width: filled.map((i) => edges[i + 1] - edges[i]),
    base: filled.map((i) => low[i]), y: filled.map((i) => high[i] - low[i]), hoverinfo: "skip",
    marker: { color: DATA.schemes[scheme].colour, opacity: 0.18, line: { width: 0 } },
    visible: TIME.width > 1 && runs.length === SPANS,
  };
  const lines = DATA.schemes.map((look, place) => {
    const y = values(place, "mean");
    const text = (value) => `${plain(shortened(look.name, 40))}: ${linear ? number(value, 3) : value.toFixed(1)}`;
    return {
      type: "scatter", mode: "lines+markers", x, y, hoverinfo: "x+text",
      line: { color: look.colour, width: place === scheme ? 2 : 1.2, dash: dashOf(look) },
      marker: { color: look.colour, symbol: look.marker, size: runs.length > 100 ? 3 : 5 },
      hovertext: y.map((value) => (value === null ? "" : text(value))),
    };
  });
  const empty = lines.every((line) => line.y.every((value) => value === null));
  const element = byId(`chart-user-${name}`);
  await draw(element, [band, ...lines], name === "rate" ? 260 : 200, {
    xaxis: { ...timeAxis(), uirevision: "kept" }, shapes: WARMUP, hovermode: "x",
    margin: { l: 72, r: 16, t: 12, b: 44 },
    yaxis: axis(label, {
      rangemode: linear ? "tozero" : "normal", showticklabels: !empty, showgrid: !empty,
      ticks: empty ? "" : "outside",
    }),
    annotations: empty ? [{ text: none, xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false }] : [],
  });
  const entries = DATA.schemes.map((look, place) => legendEntry(element, { mode: "lines+markers" }, look, place + 1));
  element.nextElementSibling.replaceChildren(...entries);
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
      ...marks, ...users, customdata: TIME.users, hoverinfo: "all",
      text: USERS.map((k) => (serving ? `, cell ${serving[k]}` : "")),
      hovertemplate: "user %{customdata}%{text}: %{marker.color:.3~g} bit/s/Hz<extra></extra>",
      marker: {
        color: TIME.schemes[scheme].user_rate, colorscale: RATE_COLOURS, colorbar: colourBar(),
        cmin: 0, cmax: Math.max(...TIME.schemes.map((each) => Math.max(...each.user_rate))) || 1,
        size: USERS.length > 100 ? 8 : 11, line: { color: "#566373", width: 0.7 },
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
    ...grid, z: each((place) => (users[place] === TIME.users[user] ? 1 : null)), zmin: 0, zmax: 1,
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
  byId("picked").textContent = TIME.users[picked().user];
  if (DATA.ranking) markPicked();
  for (const name of TIME.datasets) await drawSeries(name);
  if (TIME.cell) await drawCell();
  if (DATA.bands) await drawBands();
}

function pickUser(user) {
  byId("user").value = user;
  redraw(drawUser);
}

async function drawScheme() {
  if (DATA.ranking) drawRanking();
  await drawUser();
  await drawMaps();
}

function offerWindows() {
  const lengths = [1, 2, 4, 8, 16, 32, 64].filter((length) => length === 1 || 4 * length <= SPANS);
  for (const length of [...new Set([...lengths, TIME.merged])].sort((a, b) => a - b)) {
    const slots = length * TIME.width;
    byId("window").add(new Option(`${slots.toLocaleString("en")} slot${slots > 1 ? "s" : ""}`, length));
  }
  byId("window").value = TIME.merged;
}

offerWindows();
if (DATA.ranking) byId("user").value = rankedUsers().order[0];
byId("user").onchange = () => redraw(drawUser);
byId("scheme").onchange = byId("window").onchange = () => redraw(drawScheme);
redraw(async () => {
  await drawScheme();
  for (const [name, chart] of Object.entries(DATA.charts)) await drawCurves(byId(`chart-${name}`), chart);
  for (const name of ["rate-map", "selected-map", "cell", "bands"]) {
    byId(`chart-${name}`)?.on("plotly_click", ({ points: [point] }) => {
      const user = name.endsWith("map") ? mapRows()[Math.round(point.y)] : TIME.users.indexOf(point.customdata);
      if (user >= 0) pickUser(user);
    });
  }
});
