"use strict";
// The page of one log: its parts from the top down, and the state in which it opens.

const lengths = [1, 2, 4, 8, 16, 32, 64].filter((length) => length === 1 || 4 * length <= SPANS.length);
for (const length of [...new Set([...lengths, TIME.merged])].sort((a, b) => a - b)) {
  byId("window").add(new Option(windowName(length), length));
}

for (const name of ["scheme", "user", "window"]) menu(name);
part((now) => {
  byId("picked").textContent = TIME.users[now.user];
});
if (DATA.ranking) part(drawRanking);
for (const name of TIME.datasets) {
  figure(`user-${name}`, (now, zoom) => userSeries(name, now, zoom), () => ({ x: "time", hidden: "user" }));
}
figure("user-gain", gainSeries, () => ({ x: "time" }));
figure("rate-map", rateMap, () => ({ x: "time", y: "rows" }));
figure("selected-map", selectedMap, () => ({ x: "time", y: "rows" }));
for (const [name, logged] of Object.entries(TIME.logged)) {
  figure(name, (now, zoom) => loggedSeries(logged, now, zoom), () => ({ x: "time" }));
}
figure("cell", cellMap);
for (const [name, format] of [["disturbance", inPercent], ["signal_loss", inDecibels]]) {
  figure(name, (now, zoom) => userColumns(DATA[name][now.scheme], format, now, zoom), (now) => ({ x: `columns ${now.scheme}` }));
}
figure("bands", bandMap);
for (const [name, chart] of Object.entries(DATA.charts)) figure(name, (_, zoom) => curves(chart, zoom));

const opening = { scheme: 0, window: TIME.merged, sortColumn: 1, sortSign: 1, allRows: false };
start({ ...opening, user: TIME.fading ?? (DATA.ranking ? rankedUsers(opening).order[0] : 0) });
