// The report's one slider picks the words for a stop, and sets the parameter g of every chart.
const { charts, stops } = JSON.parse(document.getElementById("report").textContent);
const slider = document.getElementById("g");
const views = [];

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function show() {
  const [g, models] = stops[Math.round(slider.value / slider.step)];
  document.querySelector(".dial output").value = g;
  const readings = models.map(([name, value, meaning]) =>
    element("div", {}, element("h3", {}, `${name}: sensitivity value ${value}`), element("p", {}, meaning)),
  );
  document.getElementById("readings").replaceChildren(...readings);
  for (const view of views) view.signal("g", g).runAsync();
}

slider.addEventListener("input", show);
show();
for (const [kind, spec] of Object.entries(charts)) {
  const place = document.getElementById("charts").appendChild(element("div", { className: kind }));
  const { view } = await drawChart(place, spec);
  if (spec.params) views.push(view);
}
show();
