// Vega is large, so only a page with a chart loads it.
if (document.querySelector(".chart")) {
  const vega = document.createElement("script");
  vega.src = new URL("vega.js", document.currentScript.src);
  vega.onload = () => {
    for (const chart of document.querySelectorAll(".chart")) {
      vegaEmbed(chart, JSON.parse(chart.dataset.spec), { renderer: "svg", actions: false });
    }
  };
  document.head.append(vega);
}

// Quarto's search looks for a phrase. Let it look for each word, and list the manual before the source.
kFuseIndexOptions.useExtendedSearch = true;
const searchAsQuarto = fuseSearch;
fuseSearch = async (query, index, options) => {
  const found = await searchAsQuarto(query, index, { ...options, limit: 500 });
  const isSource = (entry) => entry.crumbs?.[0] === "How it works";
  return found.sort((a, b) => isSource(a) - isSource(b)).slice(0, options.limit);
};
