// The report's one slider picks the words for a stop, and sets the parameter g of every chart.
const { charts, stops } = JSON.parse(document.getElementById("report").textContent);
const slider = document.getElementById("g");
const following = [];

function show() {
  const [g, models] = stops[Math.round(slider.value / slider.step)];
  document.querySelector(".dial output").value = g;
  const readings = models.map(([name, value, meaning]) =>
    element("div", {}, element("h3", {}, `${name}: sensitivity value ${value}`), element("p", {}, meaning)),
  );
  document.getElementById("readings").replaceChildren(...readings);
  for (const { view, fit } of following) view.signal("g", g).runAsync().then(fit);
}

slider.addEventListener("input", show);
show();
for (const [i, [kind, spec]] of Object.entries(charts).entries()) {
  const place = element("div", { className: kind });
  const holder = document.getElementById(i ? "charts" : "first-chart").appendChild(element("div", {}, place));
  const drawn = await drawChart(place, spec);
  holder.append(savers(kind, drawn.view));
  if (spec.params) following.push(drawn);
}
show();
