// Lends its functions to the other widgets, which may have loaded first; saves the files that Python sends;
// and marks the answers as out of date from a person's first keystroke until Python has taken the change.
const lent = { drawChart, savers, copier, asParagraphs, tableContents };
(globalThis.stochsensTools ??= Promise.withResolvers()).resolve(lent);

const PAUSE = 800; // milliseconds without a keystroke before the page asks for Enter
const SILENCE = 4_000; // and without an answer, before it says so
const SILENT = `Python has not answered yet, so what is shown may not match the controls. It may be busy or stopped.
  If this stays, start the explorer again.`;

function initialize({ model }) {
  model.on("msg:custom", ({ name }, [content] = []) => {
    if (!name) return;
    const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}

function render({ model, el }) {
  const root = () => el.closest(".ss-explorer");
  const notice = el.appendChild(element("p", { popover: "manual" })); // in view, however the page is scrolled
  let typed, left, asked = 0, pause, silence;
  el.tabIndex = -1;

  function tell(words, style, role) {
    Object.assign(notice, { textContent: words, className: `ss-notice ${style}`, role });
    if (notice.isConnected) notice.togglePopover(!!words);
  }

  // Python takes messages in order. So when it answers this one, it has taken every change before it.
  function ask() {
    el.classList.add("ss-waiting");
    silence ??= setTimeout(() => (tell(SILENT, "ss-error", "alert"), (silence = null), ask()), SILENCE);
    const number = ++asked;
    setTimeout(() => model.send({ asked: number })); // after the control's own handler
  }

  function heard({ answered }) {
    if (answered !== asked) return;
    silence = void clearTimeout(silence);
    el.classList.remove("ss-waiting");
    if (!typed) tell("");
    refocus();
  }

  // Tab leads from a form's last field to Γ, which is not on show until the form has made a study.
  // The page may lag behind Python's answer, so the focus is watched until the person's next key or click.
  const gamma = () => root().querySelector(".ss-slider input");
  function refocus() {
    if (!left || !root()) return;
    const now = document.activeElement, lost = [el, left, document.body].includes(now) || !now.checkVisibility();
    if (lost) (gamma().checkVisibility() ? gamma() : left).focus();
    setTimeout(refocus, 100);
  }

  const apply = () => typed?.dispatchEvent(new Event("change", { bubbles: true }));
  const handlers = {
    input({ target, inputType }) {
      if (!target.matches("textarea, [type=text], [type=number]")) return;
      [typed, left] = [target, null];
      el.classList.add("ss-typing");
      clearTimeout(pause);
      pause = setTimeout(() => silence || tell("Press Enter to use what you typed.", "ss-caution", "status"), PAUSE);
      if (inputType === "insertLineBreak") apply();
    },
    change({ target }) {
      if (target.type === "file" || !target.validity.valid) return;
      typed = void clearTimeout(pause);
      el.classList.remove("ss-typing");
      ask();
    },
    focusout: apply,
    // A screen reader can move the focus back from Γ with no key or click.
    focusin({ relatedTarget }) {
      if (relatedTarget === gamma() && relatedTarget.checkVisibility()) left = null;
    },
    keydown(event) {
      left = null;
      if (event.key === "Enter" && event.target.matches("input")) apply();
      if (event.key !== "Tab" || event.shiftKey || !typed) return;
      if (event.target !== [...root().querySelectorAll(".ss-picker :is(input, textarea)")].at(-1)) return;
      left = event.target;
      if (!gamma().checkVisibility()) event.preventDefault(), el.focus({ preventScroll: true });
    },
    // A new answer can move a button from under the pointer. So the button holds the pointer, and what was
    // typed waits until the click is whole.
    pointerdown: ({ target, pointerId }) => target.closest("button")?.setPointerCapture(pointerId),
    mousedown: (event) => typed && event.target.closest("button") && event.preventDefault(),
    click({ target }) {
      if (!target.closest("button.jupyter-button") || target.closest(".ss-upload")) return;
      apply();
      ask();
    },
  };
  const listening = new AbortController(), options = { capture: true, signal: listening.signal };
  for (const [name, handle] of Object.entries(handlers)) {
    document.addEventListener(name, (event) => root()?.contains(event.target) && handle(event), options);
  }
  document.addEventListener("pointerdown", () => (left = null), options);
  addEventListener("blur", () => (left = null), { signal: listening.signal });
  model.on("msg:custom", heard);
  model.send({ shown: true });
  return () => (listening.abort(), model.off("msg:custom", heard), [pause, silence].forEach(clearTimeout));
}

export default { initialize, render };
