// Draws a Vega-Lite specification as SVG, which charts.css can recolour. A single panel follows the
// width of its element.
async function drawChart(element, spec) {
  element.classList.add("ss-chart");
  const width = () => Math.max(element.clientWidth, 340);
  const fitted = spec.layer ? { ...spec, width: width(), autosize: { type: "fit-x", contains: "padding" } } : spec;
  // A screen reader gets the titles and axes, but not the heights at which marks are drawn: ∞ has one too.
  const config = { background: "transparent", font: "Helvetica, Arial, sans-serif", mark: { aria: false } };
  const { view, finalize } = await globalThis.stochsensEmbed(element, fitted, { renderer: "svg", actions: false, config });
  const watcher = new ResizeObserver(() => requestAnimationFrame(() => view.width(width()).resize().runAsync()));
  if (spec.layer) watcher.observe(element);
  return { view, close: () => (watcher.disconnect(), finalize()) };
}
