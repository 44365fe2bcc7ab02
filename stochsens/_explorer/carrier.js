// Lends drawChart to the chart widgets, which may have loaded first, and saves the files that Python sends.
globalThis.stochsensDraw = drawChart;
dispatchEvent(new Event("stochsens:ready"));

export default {
  initialize({ model }) {
    model.on("msg:custom", ({ name }, [content]) => {
      const href = URL.createObjectURL(new Blob([content], { type: "text/html" }));
      Object.assign(document.createElement("a"), { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    });
  },
  render() {},
};
