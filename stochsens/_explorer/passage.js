// A table, paragraphs or code, under a heading with a button that copies them.
function render({ model, el }) {
  el.innerHTML = `<h4><span></span></h4><div tabindex="0"></div>`;
  el.classList.add("ss-passage");
  const [heading, place] = el.children;

  async function show() {
    const title = (heading.firstChild.textContent = place.ariaLabel = model.get("title"));
    place.innerHTML = model.get("value");
    el.hidden = !model.get("value");
    const { copier, contents } = await (globalThis.stochsensTools ??= Promise.withResolvers()).promise;
    const button = copier(`“${title}”`, () => contents(place.querySelector("pre") ?? place, title));
    heading.replaceChildren(heading.firstChild, button);
  }

  for (const name of ["title", "value"]) model.on(`change:${name}`, show);
  show();
}

export default { render };
