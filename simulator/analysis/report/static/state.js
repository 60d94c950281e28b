"use strict";
// The page's one state. Every control calls `change`, and every part of the page is drawn from it.

const SOURCE = document.getElementById("data").textContent;
const DATA = JSON.parse(SOURCE);
const byId = (id) => document.getElementById(id);

/** Flat, so that a part depends only on the entries that it reads. */
const state = {};
const parts = [];
let queue = Promise.resolve();

/** Adds a part of the page. `draw` gets the state, and runs again when an entry that it read changes. */
function part(draw) {
  parts.push({ draw, read: null });
}

async function drawParts() {
  for (const each of parts) {
    if (each.read && [...each.read].every(([key, value]) => state[key] === value)) continue;
    each.read = new Map();
    const get = (snapshot, key) => {
      each.read.set(key, snapshot[key]);
      return snapshot[key];
    };
    try {
      await each.draw(new Proxy({ ...state }, { get }));
    } catch (error) {
      reportError(error);
    }
  }
}

/** The page is marked as busy until it shows the new state. */
function change(entries) {
  Object.assign(state, entries);
  document.body.ariaBusy = "true";
  const mine = queue.then(drawParts).then(() => {
    if (queue === mine) document.body.ariaBusy = "false";
  });
  queue = mine;
  history.replaceState({ size: SOURCE.length, state }, "");
}

/** Back and Reload bring the state back, unless another report has replaced the file. */
function start(defaults) {
  addEventListener("hashchange", () => change({}));
  change(history.state?.size === SOURCE.length ? history.state.state : defaults);
}

/** A menu that shows and sets the entry of its name, and sets the `others` with it. */
function menu(name, others = {}) {
  byId(name).onchange = () => change({ [name]: Number(byId(name).value), ...others });
  part((now) => {
    byId(name).value = now[name];
  });
}

/** Users' text goes in as a child, and so stays text. */
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Replaces buttons, and leaves the keyboard's focus on the one with the same id. */
function refill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement.id;
  parent.replaceChildren(...children);
  if (focused) byId(focused)?.focus({ preventScroll: true });
}
