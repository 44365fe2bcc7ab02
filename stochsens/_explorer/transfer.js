// Sends a file in pieces, and says here in the browser what Python could not be told.
const PATIENCE = 10_000; // milliseconds before a piece is sent again
const TRIES = 6;

function render({ model, el }) {
  el.classList.add("ss-upload");
  el.innerHTML = `<button type="button" class="ss-button jupyter-button">Upload a study</button>
    <input type="file" hidden><small class="ss-hint"></small><div class="ss-transfer"></div>`;
  const [button, input, hint, place] = el.children;
  hint.textContent = model.get("hint");
  let latest, hear;

  // While there are words here, the style sheet hides the answers, which are another study's.
  function say(words, failed) {
    const line = Object.assign(document.createElement("p"), { textContent: words });
    Object.assign(line, failed ? { className: "ss-error", role: "alert" } : { className: "ss-ask", role: "status" });
    place.replaceChildren(...(words ? [line] : []));
  }

  // How much of the file Python has, or undefined if it does not say in time.
  function exchange(message, buffers) {
    return new Promise((resolve) => {
      hear = ({ id, received }) => id === message.id && (received !== message.offset || !message.size) && resolve(received);
      setTimeout(resolve, PATIENCE);
      model.send(message, undefined, buffers);
    }).catch(() => undefined);
  }

  async function upload(file) {
    const { name, size } = file, id = (latest = Math.random());
    const fail = (why) => id === latest && say(`${name} was not uploaded: ${why}`, true);
    if (size > model.get("most")) {
      model.send({ id, name, size, offset: 0 });
      return fail(`it is over the limit of ${Math.round(model.get("most") / 2 ** 30)} GB. Save fewer columns.`);
    }
    const silent = "Python is not answering. It may be busy or stopped, or the connection may be lost.";
    let offset = 0, tries = 0;
    while (id === latest) {
      if (!tries) say(`Uploading ${name}… ${Math.floor((100 * offset) / (size || 1))}%`);
      const piece = await file.slice(offset, offset + model.get("piece")).arrayBuffer().catch(() => null);
      if (!piece) return fail("the browser could not read it. Close it in any other program, and try again.");
      const received = await exchange({ id, name, size, offset }, size ? [piece] : []);
      if (id !== latest) return;
      if (received === size) return say("");
      if (received !== undefined) [offset, tries] = [received, 0];
      else if (++tries < TRIES) fail(`${silent} Still trying…`);
      else return fail(`${silent} Reload the page, or run the cell again, and upload it once more.`);
    }
  }

  const heard = (message) => (message.dismiss ? ((latest = null), say("")) : hear?.(message));
  model.on("msg:custom", heard);
  button.addEventListener("click", () => input.click());
  input.addEventListener("change", () => {
    const [file] = input.files;
    input.value = ""; // so that the same file can be chosen again
    if (file) upload(file);
  });
  return () => model.off("msg:custom", heard);
}

export default { render };
