// A chart that is drawn once for each specification, and whose rows are then replaced in place.
const ready = new Promise((resolve) =>
  globalThis.stochsensDraw ? resolve() : addEventListener("stochsens:ready", resolve, { once: true }),
);

// The benchmark that a mark stands for, if it stands for one.
const pointAt = (item) => item?.datum?.part === "benchmark" && { gamma: item.datum.gamma, g: item.datum.g };

function render({ model, el }) {
  const place = el.appendChild(document.createElement("div"));
  let chart, spec, rows = [], queue = ready;

  async function update() {
    const latest = [model.get("curves"), model.get("marks")];
    const values = () => structuredClone(latest.flat());
    if (spec !== model.get("spec")) {
      spec = model.get("spec");
      chart?.close();
      chart = spec && (await globalThis.stochsensDraw(place, { ...spec, datasets: { rows: values() } }));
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
  schedule();
  return () => queue.then(() => chart?.close());
}

export default { render };
