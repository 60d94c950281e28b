"use strict";
// The page of a sweep: the charts follow the picked key and the other keys' values.

menu("axis", { view: 0 });
part((now) => {
  const { views } = DATA.axes[now.axis];
  byId("view").replaceChildren(...views.map((view, place) => new Option(view.rest, place)));
  byId("view").parentElement.hidden = !views[0].rest;
});
menu("view");

for (const name of Object.keys(DATA.axes[0].views[0].charts)) {
  const describe = (now, zoom) => {
    const { charts, rest } = DATA.axes[now.axis].views[now.view];
    return { ...curves(charts[name], zoom, name === "tradeoff" ? 380 : 300), title: rest };
  };
  // Another view has other values, which this view's zoom might hide.
  const links = (now) => ({ x: `${name} x ${now.axis} ${now.view}`, y: `${name} y ${now.axis} ${now.view}`, hidden: "schemes" });
  figure(name, describe, links);
}

start({ axis: 0, view: 0 });
