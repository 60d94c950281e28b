"use strict";
// The page of a sweep: the charts follow the picked key and the other keys' values.

const pickedAxis = () => DATA.axes[byId("axis").value];

async function drawView() {
  for (const [name, chart] of Object.entries(pickedAxis().views[byId("view").value].charts)) {
    await drawCurves(byId(`chart-${name}`), chart, name === "tradeoff" ? 380 : 300);
  }
}

function offerViews() {
  const { views } = pickedAxis();
  byId("view").replaceChildren(...views.map((view, place) => new Option(view.rest, place)));
  byId("view").parentElement.hidden = !views[0].rest;
  redraw(drawView);
}

byId("axis").onchange = offerViews;
byId("view").onchange = () => redraw(drawView);
offerViews();
