// A chart that is drawn once for each specification, and whose rows are then replaced in place. Its caption
// is wrapped as it is drawn, so a much narrower or wider page draws it again.
const ready = (globalThis.stochsensTools ??= Promise.withResolvers()).promise;

// The benchmark that a mark stands for, if it stands for one.
const pointAt = (item) => item?.datum?.part === "benchmark" && { gamma: item.datum.gamma, g: item.datum.g };

function render({ model, el }) {
  const place = el.appendChild(document.createElement("div"));
  el.classList.add("ss-figure");
  let chart, spec, width, rows = [], queue = ready;

  async function update() {
    const { drawChart, savers } = await ready;
    const latest = [model.get("curves"), model.get("marks")];
    const values = () => structuredClone(latest.flat());
    if (!el.clientWidth && model.get("spec")) return; // it is drawn once it is on show
    if (spec !== model.get("spec") || (spec && Math.abs(el.clientWidth - width) > 40)) {
      [spec, width] = [model.get("spec"), el.clientWidth];
      chart?.close();
      chart = spec && (await drawChart(place, { ...spec, datasets: { rows: values() } }));
      el.replaceChildren(place, ...(chart ? [savers(model.get("kind"), chart.view)] : []));
      if (!spec) place.replaceChildren();
      chart?.view.addEventListener("click", (_, item) => pointAt(item) && model.send(pointAt(item)));
      chart?.view.addEventListener("pointerover", (_, item) => place.classList.toggle("ss-point", !!pointAt(item)));
    } else if (chart && latest.some((part, i) => part !== rows[i])) {
      await chart.view.data("rows", values()).resize().runAsync();
      await chart.fit();
    }
    rows = latest;
  }

  // Updates take turns, and each reads the model afresh, so the last one shows the latest state.
  const schedule = () => (queue = queue.then(update).catch(console.error));
  for (const name of ["spec", "curves", "marks"]) model.on(`change:${name}`, schedule);
  const watcher = new ResizeObserver(() => requestAnimationFrame(schedule));
  watcher.observe(el);
  return () => (watcher.disconnect(), queue.then(() => chart?.close()));
}

export default { render };
