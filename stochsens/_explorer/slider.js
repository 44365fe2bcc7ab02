// A slider and a box for one number. Only a person's input changes the value.
function render({ model, el }) {
  el.classList.add("ss-slider");
  el.innerHTML = `<b></b><span></span><input type="number" step="any" required>
    <input type="range"><small></small><small></small>`;
  const [symbol, description, box, slider, left, right] = el.children;
  symbol.textContent = model.get("symbol");
  box.setAttribute("aria-label", `${symbol.textContent} as a number`);

  function show() {
    [description.textContent, left.textContent, right.textContent] = model.get("words");
    slider.setAttribute("aria-label", `${symbol.textContent}: ${description.textContent}`);
    Object.assign(slider, { min: model.get("min"), max: model.get("max"), step: model.get("step") });
    Object.assign(box, { min: model.get("min"), max: model.get("limit") ?? "" });
    slider.value = box.value = model.get("value");
  }

  function send({ target }) {
    if (!target.reportValidity()) return;
    model.set("value", target.valueAsNumber);
    model.save_changes();
  }

  slider.addEventListener("input", send);
  box.addEventListener("change", send);
  box.addEventListener("blur", show);
  for (const name of ["value", "max", "step", "words"]) model.on(`change:${name}`, show);
  show();
}

export default { render };
