function contents(part, caption) {
  const table = part.querySelector("table"), texts = [...part.querySelectorAll("p, li")].map((each) => each.textContent);
  if (table) return tableContents(table, caption, texts);
  return part.matches("pre") ? [part.outerHTML, part.textContent] : [asParagraphs(texts), texts.join("\n\n")];
}

// Each table, and whatever follows a heading, has its button.
for (const heading of document.querySelectorAll("figcaption, main > h2")) {
  const caption = heading.textContent, part = heading.matches("h2") ? heading.nextElementSibling : heading.parentElement;
  heading.append(copier(`“${caption}”`, () => contents(part, caption)));
}

// The report's one slider picks the words for a stop, and sets the parameter g of every chart.
// It counts the stops, which need not be evenly spaced.
const { charts, stops, start } = JSON.parse(document.getElementById("report").textContent);
const slider = document.getElementById("g");
const following = [];

function show() {
  if (!slider?.isConnected) return;
  const [g, models] = stops[slider.value];
  document.querySelector(".dial output").value = slider.ariaValueText = g;
  const readings = models.map(([name, value, meaning]) =>
    element("div", {}, element("h3", {}, `${name}: sensitivity value ${value}`), element("p", {}, meaning)),
  );
  document.getElementById("readings").replaceChildren(...readings);
  for (const { view, fit } of following) view.signal("g", g).runAsync().then(fit);
}

if (!stops.length) for (const part of document.querySelectorAll(".sliding")) part.remove();
else if (slider) Object.assign(slider, { max: stops.length - 1, value: stops.findIndex(([g]) => g === start), oninput: show });
show();
// A chart's width depends on its neighbours, so all are placed before any is drawn.
const places = Object.keys(charts).map((kind) => element("div", { className: kind }));
places.forEach((place, i) => document.getElementById(i ? "charts" : "first-chart").append(element("div", {}, place)));
for (const [i, [kind, spec]] of Object.entries(charts).entries()) {
  const drawn = await drawChart(places[i], spec);
  places[i].after(savers(kind, drawn.view));
  if (spec.params?.some(({ name }) => name === "g")) following.push(drawn);
}
show();
