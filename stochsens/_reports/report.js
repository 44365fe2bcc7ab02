// The report's one slider picks the words for a stop, and sets the parameter g of every chart.
// It counts the stops, which need not be evenly spaced.
const { charts, stops, start } = JSON.parse(document.getElementById("report").textContent);
const slider = document.getElementById("g");
const following = [];

function show() {
  if (!stops.length) return;
  const [g, models] = stops[slider.value];
  document.querySelector(".dial output").value = slider.ariaValueText = g;
  const readings = models.map(([name, value, meaning]) =>
    element("div", {}, element("h3", {}, `${name}: sensitivity value ${value}`), element("p", {}, meaning)),
  );
  document.getElementById("readings").replaceChildren(...readings);
  for (const { view, fit } of following) view.signal("g", g).runAsync().then(fit);
}

if (!stops.length) for (const part of document.querySelectorAll(".sliding")) part.remove();
Object.assign(slider, { max: stops.length - 1, value: stops.findIndex(([g]) => g === start), oninput: show });
show();
for (const [i, [kind, spec]] of Object.entries(charts).entries()) {
  const place = element("div", { className: kind });
  const holder = document.getElementById(i ? "charts" : "first-chart").appendChild(element("div", {}, place));
  const drawn = await drawChart(place, spec);
  holder.append(savers(kind, drawn.view));
  if (spec.params?.some(({ name }) => name === "g")) following.push(drawn);
}
show();
