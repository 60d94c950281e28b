"use strict";
// The deepest dip of the picked user's rate among the windows in view, and what changes with it.

/** The windows of the peak before, the bottom and the peak after, if the bottom is below half of both. */
function deepestDip(now, windows) {
  if (!windows.length) return null;
  const rates = userMeans("rate", TIME.schemes[now.scheme].rate, now, windows);
  const peakOf = (first, stop) => rates.indexOf(Math.max(...rates.slice(first, stop)), first);
  const dips = rates.map((_, bottom) => [peakOf(0, bottom + 1), bottom, peakOf(bottom, rates.length)]);
  const rim = ([before, , after]) => Math.min(rates[before], rates[after]);
  const depth = (dip) => rim(dip) - rates[dip[1]];
  const deepest = dips.reduce((a, b) => (depth(b) > depth(a) ? b : a));
  return depth(deepest) > rim(deepest) / 2 ? deepest.map((i) => windows[i]) : null;
}

const momentLine = (x) => ({
  type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: PICKED_COLOUR, width: 1 }, layer: "below",
});

/** `windows` are those of `deepestDip`. The fall is explained, and not the recovery. */
function dipInWords(now, windows) {
  const scheme = TIME.schemes[now.scheme];
  const rates = userMeans("rate", scheme.rate, now, windows);
  const [before, bottom, after] = windows.map((spans, i) => `${rates[i].toFixed(2)} at ${number(centreOf(spans), 3)} s`);
  const changeOf = (name, series) => {
    const [from, to] = userMeans(name, series, now, windows);
    if (!from || !to) return [];
    const step = Math.round(decibels(to / from));
    return [`${name} ${step ? `${step < 0 ? "falls" : "rises"} by ${Math.abs(step)} dB` : "stays"}`];
  };
  const [from, to] = userMeans("selected", { mean: scheme.selected }, now, windows).map((share) => inPercent(100 * share));
  const changes = [
    ...changeOf("its gain", TIME.gain && { mean: TIME.gain }),
    ...changeOf("the power from other cells", scheme.interference),
    ...changeOf("its SINR", scheme.sinr),
    `its share of the slots ${from === to ? `stays at ${to}` : `goes from ${from} to ${to}`}`,
  ];
  return `The deepest dip under ${DATA.schemes[now.scheme].name} (red lines): the rate falls from ${before} to ${bottom}, `
    + `and recovers to ${after}. As it falls, ${new Intl.ListFormat("en").format(changes)}.`;
}
