// A table, paragraphs or code, under a heading with a button that copies them.
const ready = (globalThis.stochsensTools ??= Promise.withResolvers()).promise;

function render({ model, el }) {
  el.innerHTML = `<h4><span></span></h4><div tabindex="0"></div>`;
  el.classList.add("ss-passage");
  const [heading, place] = el.children;

  async function show() {
    const title = (heading.firstChild.textContent = place.ariaLabel = model.get("title"));
    place.innerHTML = model.get("value");
    el.hidden = !model.get("value");
    const { copier, asParagraphs, tableContents } = await ready;
    const table = place.querySelector("table"), code = place.querySelector("pre");
    const texts = [...place.querySelectorAll("p")].map((part) => part.textContent);
    const plain = code ? [code.outerHTML, code.textContent] : [asParagraphs(texts), texts.join("\n\n")];
    const button = copier(`“${title}”`, () => (table ? tableContents(table, title, texts) : plain));
    heading.replaceChildren(heading.firstChild, button);
  }

  for (const name of ["title", "value"]) model.on(`change:${name}`, show);
  show();
}

export default { render };
