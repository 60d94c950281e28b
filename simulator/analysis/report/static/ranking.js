"use strict";
// The table of users. A heading sorts it, and a row picks its user.

const FIRST_ROWS = 10;
/** The columns' order. The cause is third, so that a narrow screen shows it. */
const withCause = (user, [first, ...rest], cause) => [user, first, cause, ...rest];

/** The picked scheme's columns, and the users' places in order. Those without a value are last. */
function rankedUsers({ scheme, sortColumn, sortSign }) {
  const { values, causes } = DATA.ranking.schemes[scheme];
  const columns = withCause(TIME.users, values, causes);
  const key = columns[sortColumn];
  const order = [...USERS].sort((a, b) =>
    (key[a] === null) - (key[b] === null) || sortSign * ((key[a] > key[b]) - (key[a] < key[b])));
  return { columns, order };
}

function heading(now, title, column) {
  const sorts = column === now.sortColumn;
  const onclick = () => {
    change({ sortColumn: column, sortSign: column === state.sortColumn ? -state.sortSign : 1 });
    byId("users").parentElement.scrollTop = 0;
  };
  const ariaSort = !sorts ? null : now.sortSign > 0 ? "ascending" : "descending";
  return element("th", { ariaSort }, element("button", { onclick, id: `sort-${column}` }, title));
}

/** The short table ends with the picked user, wherever that user ranks. */
function drawRanking(now) {
  const { columns, order } = rankedUsers(now);
  const rank = order.indexOf(now.user);
  const skips = !now.allRows && rank >= FIRST_ROWS;
  const shown = now.allRows ? order : order.slice(0, FIRST_ROWS);
  if (skips) shown[FIRST_ROWS - 1] = now.user;

  const decimals = withCause(0, DATA.ranking.decimals, 0);
  const text = (value, column) =>
    value === null ? "–" : (value.toFixed?.(decimals[column]).replace("-", "−") ?? value);
  const row = (user) => element(
    "tr",
    { onclick: () => change({ user }), className: user !== now.user ? "" : skips ? "picked skips" : "picked" },
    element("td", {}, element("button", { id: `pick-${user}` }, columns[0][user])),
    ...columns.slice(1).map((values, i) => element("td", {}, text(values[user], i + 1))),
  );
  const titles = withCause("user", DATA.ranking.columns, "main cause");
  refill(
    byId("users"),
    element("thead", {}, element("tr", {}, ...titles.map((title, column) => heading(now, title, column)))),
    element("tbody", {}, ...shown.map(row)),
  );

  const first = skips ? `Rows 1 to ${FIRST_ROWS - 1} and ${rank + 1}` : `Rows 1 to ${shown.length}`;
  const onclick = () => change({ allRows: !state.allRows });
  const more = element("button", { onclick, id: "all-rows" }, now.allRows ? `Show ${FIRST_ROWS} rows` : "Show all");
  refill(byId("rows"), `${first} of ${order.length}. `, ...(order.length > FIRST_ROWS ? [more] : []));
}
