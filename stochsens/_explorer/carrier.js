// Lends drawChart to the chart widgets, which may have loaded first, and saves the files that Python sends.
globalThis.stochsensDraw = drawChart;
dispatchEvent(new Event("stochsens:ready"));

const SILENCE = 8_000; // milliseconds without an answer before the page says so

export default {
  initialize({ model }) {
    model.on("msg:custom", ({ name }, [content] = []) => {
      if (!name) return;
      const href = URL.createObjectURL(new Blob([content], { type: "text/html" }));
      Object.assign(document.createElement("a"), { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    });
  },

  // A control still moves when Python is gone. So each use is followed by a question, and silence is shown.
  render({ model, el }) {
    let timer;
    function ask() {
      clearTimeout(timer);
      timer = setTimeout(() => {
        el.innerHTML = `<p class="ss-error ss-silent" role="alert">Python has not answered yet, so what is shown may not
          match the controls. It may be busy or stopped. If this stays, reload the page or run the cell again.</p>`;
        ask();
      }, SILENCE);
      model.send({});
    }
    const used = ({ target }) =>
      !timer && target.type !== "file" && el.closest(".ss-explorer")?.contains(target) && ask();
    const answered = () => (clearTimeout(timer), (timer = null), el.replaceChildren());
    model.on("msg:custom", answered);
    document.addEventListener("change", used);
    model.send({ shown: true });
    return () => (answered(), document.removeEventListener("change", used));
  },
};
