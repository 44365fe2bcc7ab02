"""The reference's Markdown, from the library's signatures and NumPy-style docstrings."""

import inspect
import re
import sys
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import stochsens as ss

Link = Callable[[str], str]


def _literal(text: str, link: Link) -> str:
    "Show quoted values as code, `link` the code, and escape what Markdown would read as markup outside it."
    text = re.sub(r'`[^`]*`|((?:\w+=)?"[^"\s]+")', lambda x: f"`{x[1]}`" if x[1] else x[0], text)
    return re.sub(r"`[^`]*`|([*_$@<\[\\])", lambda x: "\\" + x[0] if x[1] else link(x[0]), text)


def _definitions(body: str, link: Link) -> str:
    entries = []
    for names, meaning in re.findall(r"^(\S.*)\n((?: +.*\n?)*)", body + "\n", flags=re.MULTILINE):
        if not meaning:  # a sentence about several arguments
            entries.append(_literal(names, link))
        else:
            term = names.partition(" : ")[0].replace(", ", "`, `")
            entries.append(f"`{term}`\n:   {_literal(' '.join(meaning.split()), link)}")
    return "\n\n".join(entries)


def _docstring(thing: Any) -> str:
    return (inspect.getdoc(thing) or "").replace("``", "`")


def describe(thing: Any, link: Link = str) -> str:
    "The docstring of `thing`."
    summary, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", _docstring(thing), flags=re.MULTILINE)
    parts = [_literal(summary, link)]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            parts.append(f"```python\n{body.strip()}\n```")
        elif title in ("Parameters", "Attributes"):
            parts.append(_definitions(body, link))
        else:
            body = re.sub(r"^([\w.]+)\n +", r"`\1`: ", body)
            parts.append(f"**{title}.** {_literal(' '.join(body.split()), link)}")
    return "\n\n".join(parts)


def _arguments(thing: Any) -> list[inspect.Parameter] | None:
    "None if a user does not call `thing`."
    if inspect.ismodule(thing) or thing is ss.InputError or thing in RESULTS.values():
        return None
    return [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]


def _call(name: str, arguments: list[inspect.Parameter]) -> str:
    "How a name is called, without annotations. A long default, such as a grid, is left to the text."
    parameters = [
        p.replace(annotation=p.empty, default=... if len(repr(p.default)) > 60 else p.default)
        for p in arguments
    ]
    call = name + str(inspect.Signature(parameters)).replace("Ellipsis", "...")
    lines = textwrap.fill(call, 88, subsequent_indent="    ", break_on_hyphens=False)
    return f"```python\n{lines}\n```"


def _with_members(things: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    "Each of `things`, and after it its own functions or methods."
    for name, thing in things.items():
        yield name, thing
        bases = [base for base in getattr(thing, "__mro__", []) if base.__module__.startswith("stochsens")]
        for member in getattr(thing, "__all__", dict.fromkeys(key for base in bases for key in vars(base))):
            if not member.startswith("_") and inspect.isroutine(value := getattr(thing, member)):
                yield f"{name}.{member}", value


def _returned(thing: Any) -> type | None:
    "The private class of the library's that `thing` returns, if it does."
    kind = inspect.signature(thing).return_annotation if inspect.isroutine(thing) else None
    kind = vars(sys.modules[thing.__module__]).get(kind) if isinstance(kind, str) else kind
    is_ours = inspect.isclass(kind) and kind.__module__.startswith("stochsens")
    return kind if is_ours and kind not in LIBRARY.values() else None


LIBRARY = dict(_with_members({name: getattr(ss, name) for name in ss.__all__}))
_KINDS = [
    kind for base in filter(None, map(_returned, LIBRARY.values())) for kind in (base, *base.__subclasses__())
]
RESULTS = {kind.__name__: kind for kind in _KINDS if kind.__module__.startswith("stochsens")}
PAGES = {"library.ipynb": LIBRARY, "results.ipynb": dict(_with_members(RESULTS))}
ADDRESSES = {name: f"{page}#{name.replace('.', '-')}" for page, names in PAGES.items() for name in names}


def _linker(name: str, thing: Any) -> Link:
    "In the entry for `name`, code that names another entry is a link to it, unless it is an argument."
    owners = [name.partition(".")[0], getattr(_returned(thing), "__name__", None), None, "Study"]
    own = [*(p.name for p in _arguments(thing) or []), *re.findall(r"^\w+$", _docstring(thing), re.MULTILINE)]

    def link(code: str) -> str:
        word = re.sub(r"^ss\.|\(.*\)$", "", code.strip("`"))
        known = (ADDRESSES.get(f"{owner}.{word}" if owner else word) for owner in owners)
        address = next(filter(None, known), None)
        is_argument = word in own and word.islower()
        return code if is_argument or address in (None, ADDRESSES[name]) else f"[{code}]({address})"

    return link


def _entry(name: str, thing: Any) -> Iterator[str]:
    yield f"## `{name}` {{#{name.replace('.', '-')}}}"
    if (arguments := _arguments(thing)) is not None:
        yield _call(name, arguments)
    text, _, examples = describe(thing, _linker(name, thing)).partition("```")
    yield text
    if (kind := _returned(thing)) and f"`{kind.__name__}`" not in text:
        yield f"For what it returns, see [`{kind.__name__}`]({ADDRESSES[kind.__name__]})."
    yield examples and f"```{examples}"


def reference(page: str) -> str:
    "A list of the page's names, each with the first sentence of its docstring, and then an entry for each."
    rows = ["| name | |", "|--|------|"]
    for name, thing in PAGES[page].items():
        sentence = re.split(r"(?<=[.?]) ", " ".join(_docstring(thing).partition("\n\n")[0].split()))[0]
        rows.append(f"| [`{name}`]({ADDRESSES[name]}) | {_literal(sentence, str)} |")
    return "\n\n".join(["\n".join(rows), *(part for item in PAGES[page].items() for part in _entry(*item))])
