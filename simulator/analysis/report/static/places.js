"use strict";
// A log's charts of where the picked user stands: in the cell, among the users' SINRs, in the sub-bands.

const MAST_COLOUR = "#e08a00";
const NAMED_MASTS = 5;
const targetOf = (user) => (TIME.targets_ms[user] === null ? [] : [`delay target ${number(TIME.targets_ms[user])} ms`]);

/** The picked user's parts of a stacked chart, in words. */
function partsOf(chart, now, format) {
  const column = chart.curves[0]?.user.indexOf(TIME.users[now.user]) ?? -1;
  if (column < 0) return "never served";
  return chart.curves.map((curve) => `${curve.name.split(" (")[0]} ${format(curve.y[column])}`).join(", ");
}
const inPercent = (value) => `${value.toFixed(0)}%`;
const inDecibels = (value) => `${value.toFixed(1)} dB`;

function mastsInWords(masts) {
  const named = masts.slice(0, NAMED_MASTS).map(([cell, share]) => `${cell} (${number(100 * share, 2)}%)`);
  const more = masts.length > NAMED_MASTS ? `, and ${masts.length - NAMED_MASTS} more` : "";
  return ` Its masts, with their shares of the slots: ${named.join(", ") || "none"}${more}.`;
}

function cellMap(now) {
  const { users, paths, sites, borders, boresights, labels, serving } = TIME.cell;
  const rates = TIME.schemes[now.scheme].user_rate;
  const facts = (user) => [
    `user ${TIME.users[user]}`, ...(serving ? [`cell ${serving[user]}`] : []),
    `${number(rates[user], 3)} bit/s/Hz`, ...targetOf(user),
  ].join(", ");
  const inPickedCell = (user) => serving && serving[user] === serving[now.user];
  const marks = { type: "scatter", mode: "markers", hoverinfo: "skip" };
  const lines = (line, color, width) => ({ ...marks, ...line, mode: "lines", line: { color, width } });
  const masts = TIME.cell.masts[now.scheme]?.[now.user];
  const link = ([cell, share]) => ({
    ...lines({ x: [labels.x[cell], users.x[now.user]], y: [labels.y[cell], users.y[now.user]] }, MAST_COLOUR, 0.7 + 5 * share),
    name: "mast", zorder: -1,
  });
  const traces = [
    lines(paths, "#9aa5b1", 1),
    { ...marks, ...sites, marker: { symbol: "triangle-up", size: sites.x.length > 9 ? 9 : 13, color: "#1c2733" } },
    {
      ...marks, ...users, hovertext: USERS.map(facts), hoverinfo: "text",
      marker: {
        color: rates, colorscale: RATE_COLOURS, colorbar: colourBar(`mean ${QUANTITIES.rate.label}`),
        cmin: 0, cmax: Math.max(...TIME.schemes.map((each) => Math.max(...each.user_rate))) || 1,
        size: USERS.length > 100 ? 8 : 11, opacity: 1,
        line: {
          color: USERS.map((user) => (inPickedCell(user) ? PICKED_COLOUR : "#566373")),
          width: USERS.map((user) => (inPickedCell(user) ? 1.8 : 0.7)),
        },
      },
    },
    {
      ...marks, x: [users.x[now.user]], y: [users.y[now.user]],
      marker: { symbol: "circle-open", size: 22, color: PICKED_COLOUR, line: { width: 2.5 } },
    },
    { ...lines(borders, "#b8c2cc", 1), zorder: -1 },
    lines(boresights, "#1c2733", 1.2),
    ...(masts ?? []).map(link),
  ];
  const cellNumber = (x, cell) => ({
    x, y: labels.y[cell], yshift: boresights.x.length ? 0 : 14, text: String(cell), name: "cell",
    showarrow: false, borderpad: 0, bgcolor: cell === serving[now.user] ? PICKED_COLOUR : "rgba(255,255,255,0.7)",
    font: { size: 11, color: cell === serving[now.user] ? "#fff" : "#1c2733" },
  });
  const more = { constrain: "domain", showgrid: !serving };
  const layout = {
    xaxis: axis("x (m)", more), yaxis: axis("y (m)", { ...more, scaleanchor: "x" }),
    annotations: serving ? labels.x.map(cellNumber) : [],
  };
  const shares = DATA.disturbance[now.scheme];
  const disturbance = shares && !shares.lacking ? ` Its disturbance: ${partsOf(shares, now, inPercent)}.` : "";
  return {
    traces, layout, height: Math.max(Math.min(byId("chart-cell").clientWidth - 70, serving ? 680 : 520), 240),
    pick: (point) => point.pointNumber, title: DATA.schemes[now.scheme].name,
    caption: `In the ring: ${facts(now.user)}.${masts ? mastsInWords(masts) : ""}${disturbance}`,
  };
}

/** A column for each served user, under the user's own number. */
function userColumns(chart, format, now, zoom) {
  if (chart.lacking) {
    const layout = { xaxis: { visible: false }, yaxis: { visible: false }, annotations: [notice(chart.lacking)] };
    return { traces: [], layout, height: 110, title: DATA.schemes[now.scheme].name };
  }
  const numbers = chart.curves[0]?.user ?? [];
  const picked = TIME.users[now.user];
  const traces = chart.curves.map((curve) => ({
    type: "bar", x: curve.x, y: curve.y, meta: lookOf(curve), marker: { color: curve.colour, line: { width: 0 } },
    hovertext: numbers.map((user, i) => plain(`user ${user}: ${curve.name.split(" (")[0]} ${format(curve.y[i])}`)),
    hoverinfo: "text",
  }));
  const x = numbers.indexOf(picked) + 1;
  const mark = { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: "#1c2733", width: 2, dash: "dot" } };
  const label = { x, yref: "paper", y: 1, yanchor: "bottom", text: `user ${picked}`, showarrow: false };
  const ticks = userTicks(numbers, 1, zoom.x, byId("chart-disturbance").clientWidth / 32);
  const layout = {
    xaxis: axis("", { range: [0.5, numbers.length + 0.5], ...ticks }),
    yaxis: axis(chart.y_label, { range: [...chart.y_range], fixedrange: true }),
    barmode: "stack", bargap: 0, margin: { l: 62, r: 28, t: 24, b: 30 },
    shapes: x ? [mark] : [], annotations: x ? [label] : [],
  };
  return {
    traces, layout, height: 300, under: chart.x_label, title: DATA.schemes[now.scheme].name,
    pick: (point) => TIME.users.indexOf(numbers[point.pointNumber]),
    caption: `User ${picked}: ${partsOf(chart, now, format)}.`,
  };
}

/** A sub-band is a row, with a stripe for each of its beams. The picked user's are black. */
function bandMap(now) {
  const { slot_label: label, first_slot: x0, users } = DATA.bands;
  const places = DATA.bands.places[now.scheme];
  const beams = DATA.bands.beams[now.scheme];
  const picked = TIME.users[now.user];
  const each = (value) => places.map((row, i) => row.map((place) => (place < 0 ? null : value(place, i))));
  const grid = { type: "heatmap", x0, dx: 1, y0: 0.5 / beams - 0.5, dy: 1 / beams, showscale: false, hoverongaps: false };
  const traces = [{
    ...grid, z: each((place) => place), zmin: 0, zmax: Math.max(users.length - 1, 1), colorscale: "Portland",
    text: each((place, i) => `sub-band ${Math.floor(i / beams)}: user ${users[place]}`),
    customdata: each((place) => users[place]), hovertemplate: "slot %{x}, %{text}<extra></extra>",
  }, {
    ...grid, z: each((place) => (users[place] === picked ? 1 : null)), zmin: 0, zmax: 1,
    colorscale: [[0, "#000"], [1, "#000"]], hoverinfo: "skip",
  }];
  const bands = places.length / beams;
  const layout = {
    xaxis: axis(label, { showgrid: false }),
    yaxis: axis("sub-band", { showgrid: false, tick0: 0, dtick: Math.ceil(bands / 16) }),
    shapes: [...Array(bands).keys()].slice(1).map((band) => ({
      type: "line", xref: "paper", x0: 0, x1: 1, y0: band - 0.5, y1: band - 0.5,
      line: { color: "#fff", width: bands > 32 ? 1 : 3 },
    })),
  };
  return {
    traces, layout, height: 70 + Math.max(200, Math.min(6 * places.length, 600)),
    pick: (point) => TIME.users.indexOf(point.customdata),
    title: `${DATA.schemes[now.scheme].name}; from blue for the user with the highest gain to red for the lowest`,
    caption: users.includes(picked) ? `User ${picked} is black.` : `User ${picked} is in another cell.`,
  };
}
