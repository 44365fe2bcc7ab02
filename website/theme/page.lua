-- A browser may break a line after a hyphen, which must not happen inside a flag.
function Code(code)
  if code.text:find("%-%-%a") then
    local text = code.text:gsub("[&<>]", { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;" })
    return pandoc.RawInline("html", "<code>" .. text:gsub("%-%-[%a-]+", '<span class="flag">%0</span>') .. "</code>")
  end
end

-- Jupyter reads TeX's old `{\rm text}`, and Pandoc does not.
function Math(formula)
  formula.text = formula.text:gsub("{\\rm%s+([^{}]*)}", "{\\mathrm{%1}}")
  return formula
end

function Table(table)
  return pandoc.Div(table, { class = "scrolls" })
end

function Pandoc(page)
  quarto.doc.include_text("after-body", '<script src="' .. quarto.project.offset .. '/theme/site.js"></script>')
end
