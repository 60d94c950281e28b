"use strict";
// The table of users. A heading sorts it, and a row picks its user.

const sorting = { column: 1, sign: 1 };
/** The columns' order. The cause is third, so that a narrow screen shows it. */
const withCause = (user, [first, ...rest], cause) => [user, first, cause, ...rest];

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** The picked scheme's columns, and the users' places in order. Those without a value are last. */
function rankedUsers() {
  const { values, causes } = DATA.ranking.schemes[byId("scheme").value];
  const columns = withCause(DATA.timeline.users, values, causes);
  const key = columns[sorting.column];
  const order = [...key.keys()].sort((a, b) =>
    (key[a] === null) - (key[b] === null) || sorting.sign * ((key[a] > key[b]) - (key[a] < key[b])));
  return { columns, order };
}

function heading(title, column) {
  const onclick = () => {
    Object.assign(sorting, { column, sign: column === sorting.column ? -sorting.sign : 1 });
    drawRanking();
    byId("users").tHead.querySelectorAll("button")[column].focus();
    byId("users").parentElement.scrollTop = 0;
  };
  const ariaSort = column !== sorting.column ? null : sorting.sign > 0 ? "ascending" : "descending";
  return element("th", { ariaSort }, element("button", { onclick }, title));
}

function drawRanking() {
  const { columns, order } = rankedUsers();
  const decimals = withCause(0, DATA.ranking.decimals, 0);
  const text = (value, column) =>
    value === null ? "–" : (value.toFixed?.(decimals[column]).replace("-", "−") ?? value);
  const row = (place) => element(
    "tr",
    { onclick: () => pickUser(place), id: `row-${place}` },
    element("td", {}, element("button", {}, columns[0][place])),
    ...columns.slice(1).map((values, i) => element("td", {}, text(values[place], i + 1))),
  );
  const titles = withCause("user", DATA.ranking.columns, "main cause");
  byId("users").replaceChildren(
    element("thead", {}, element("tr", {}, ...titles.map(heading))),
    element("tbody", {}, ...order.map(row)),
  );
  markPicked();
}

function markPicked() {
  byId("users").querySelector(".picked")?.classList.remove("picked");
  byId(`row-${byId("user").value}`).classList.add("picked");
}
