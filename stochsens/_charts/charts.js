// Draws a Vega-Lite specification as SVG, which charts.css can recolour. A single panel follows the
// width of its element.
const CHART_FONT = "Helvetica, Arial, sans-serif";

// A title whose caption is wrapped anew, to this many pixels.
function wrappedTitle(title, width) {
  if (!Array.isArray(title?.subtitle) || !width) return title;
  const pen = document.createElement("canvas").getContext("2d");
  pen.font = `${title.subtitleFontSize ?? 12}px ${CHART_FONT}`;
  const lines = [];
  for (const word of title.subtitle.join(" ").split(/(?<!=) (?!=)/)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && pen.measureText(longer).width < Math.min(width - 20, 720)) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return { ...title, subtitle: lines };
}

async function drawChart(element, spec) {
  element.classList.add("ss-chart");
  const width = () => Math.max(element.clientWidth, 340);
  const title = wrappedTitle(spec.title, element.clientWidth && width());
  const fitted = spec.layer ? { ...spec, title, width: width(), autosize: { type: "fit-x", contains: "padding" } } : spec;
  // A screen reader gets the titles and axes, but not the heights at which marks are drawn: ∞ has one too.
  const config = { background: "transparent", font: CHART_FONT, mark: { aria: false } };
  const { view, finalize } = await globalThis.stochsensEmbed(element, fitted, { renderer: "svg", actions: false, config });

  // Vega fits the frame and its axes, and cuts off a title or a legend that is wider. Then the chart is drawn
  // wider, and the style sheet shrinks it.
  let drawnAt = width(), room = drawnAt;
  const height = view.height();
  function redraw(at) {
    if (typeof spec.height === "number") view.height(Math.round((height * at) / room));
    return view.width((drawnAt = at)).resize().runAsync();
  }
  async function fit() {
    if (!spec.layer) return;
    if (room !== width()) await redraw((room = width()));
    for (let tries = 0; tries < 4; tries++) {
      const svg = element.querySelector("svg");
      if (!svg?.clientWidth) return;
      const box = svg.getBBox(), excess = box.x + box.width - svg.viewBox.baseVal.width;
      if (excess <= 0.5) return;
      await redraw(drawnAt + 2 * excess + 2);
    }
  }

  let turn = fit();
  const inTurn = () => (turn = turn.then(fit));
  const watcher = new ResizeObserver(() => requestAnimationFrame(inTurn));
  await turn;
  watcher.observe(element);
  return { view, fit: inTurn, close: () => (watcher.disconnect(), finalize()) };
}
