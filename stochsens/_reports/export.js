// Buttons that take things away from the page: text and tables to the clipboard, and charts to files.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function tools(...buttons) {
  const made = buttons.map(([text, ariaLabel, onclick]) => element("button", { type: "button", ariaLabel, onclick }, text));
  return element("span", { className: "tools" }, ...made);
}

// A word processor takes the HTML, and a plain editor the text. The copy event works in a page opened from a file.
function copier(what, contents) {
  function copy({ currentTarget: button }) {
    const [html, text] = contents();
    const fill = (event) => {
      event.clipboardData.setData("text/html", `<meta charset="utf-8">${html}`);
      event.clipboardData.setData("text/plain", text);
      event.preventDefault();
    };
    document.addEventListener("copy", fill);
    button.textContent = document.execCommand("copy") ? "Copied" : "Select it, and copy";
    document.removeEventListener("copy", fill);
    setTimeout(() => (button.textContent = "Copy"), 2000);
  }
  return tools(["Copy", `Copy ${what}`, copy]);
}

const asParagraphs = (texts) => texts.map((text) => element("p", {}, text).outerHTML).join("");

// The page's styles stay behind, so the copy has its own rules and alignment.
function tableContents(table, caption, key) {
  const copy = element("table", { border: 1, cellPadding: 4, style: "border-collapse: collapse" });
  for (const row of table.rows) {
    const cells = [...row.cells].map((cell) =>
      element(cell.localName, { style: `text-align: ${getComputedStyle(cell).textAlign}` }, cell.textContent),
    );
    copy.insertRow().append(...cells);
  }
  const lines = [...copy.rows].map((row) => [...row.cells].map((cell) => cell.textContent).join("\t"));
  return [asParagraphs([caption]) + copy.outerHTML + asParagraphs(key), [caption, ...lines, ...key].join("\n")];
}

// A saved chart is black on white, whatever the page's theme.
function savers(kind, view) {
  async function save(format) {
    const background = view.background();
    view.background("white");
    const href = await view.toImageURL(format, format === "png" ? 3 : 1);
    await view.background(background).runAsync();
    element("a", { href, download: `${kind}.${format}` }).click();
  }
  const button = (name) => [`Save ${name}`, `Save the ${kind} chart as ${name}`, () => save(name.toLowerCase())];
  return tools(button("SVG"), button("PNG"));
}
