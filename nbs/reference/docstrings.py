"""The reference's Markdown, from the library's signatures and NumPy-style docstrings."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any


def _literal(text: str) -> str:
    "Show quoted values as code, and escape what Markdown would read as markup outside code."
    text = re.sub(
        r'`[^`]*`|((?:\w+=)?"[^"\s]+")', lambda found: f"`{found[1]}`" if found[1] else found[0], text
    )
    return re.sub(r"`[^`]*`|([*_$@<\[\\])", lambda found: "\\" * bool(found[1]) + found[0], text)


def _definitions(body: str) -> str:
    entries = []
    for names, meaning in re.findall(r"^(\S.*)\n((?: +.*\n?)*)", body + "\n", flags=re.MULTILINE):
        if not meaning:  # a sentence about several arguments
            entries.append(_literal(names))
        else:
            entries.append(f"`{names.replace(', ', '`, `')}`\n:   {_literal(' '.join(meaning.split()))}")
    return "\n\n".join(entries)


def describe(thing: Any) -> str:
    "The docstring of `thing`."
    summary, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    parts = [_literal(summary)]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            parts.append(f"```python\n{body.strip()}\n```")
        elif title in ("Parameters", "Attributes"):
            parts.append(_definitions(body))
        else:
            parts.append(f"**{title}.** {_literal(' '.join(body.split()))}")
    return "\n\n".join(parts)


def _call(name: str, thing: Any) -> str:
    "How `thing` is called, without annotations. A long default, such as a grid, is left to the text."
    signature = inspect.signature(thing)
    parameters = [
        p.replace(annotation=p.empty, default=... if len(repr(p.default)) > 60 else p.default)
        for p in signature.parameters.values()
        if p.name != "self"
    ]
    call = name + str(inspect.Signature(parameters)).replace("Ellipsis", "...")
    lines = textwrap.fill(call, 88, subsequent_indent="    ", break_on_hyphens=False)
    return f"```python\n{lines}\n```"


def _own_names(kind: type) -> list[str]:
    "The names that a class defines, then those of its bases in the same package."
    package = kind.__module__.split(".")[0]
    bases = [base for base in kind.__mro__ if base.__module__.split(".")[0] == package]
    return list(dict.fromkeys(name for base in bases for name in vars(base)))


def _members(name: str, thing: Any) -> Iterator[tuple[str, Any]]:
    for member in thing.__all__ if inspect.ismodule(thing) else _own_names(thing):
        if not member.startswith("_") and inspect.isroutine(value := getattr(thing, member)):
            yield f"{name}.{member}", value


def entry(name: str, thing: Any, *, called: bool = True, level: int = 2) -> str:
    "A section for `thing`, and one for each of its methods. A result is not `called` by its user."
    parts = [f"{'#' * level} `{name}` {{#{name.replace('.', '-')}}}"]
    if inspect.ismodule(thing):
        parts.append(_literal(inspect.getdoc(thing) or ""))
    else:
        if called and not (inspect.isclass(thing) and issubclass(thing, Exception)):
            parts.append(_call(name, thing))
        parts.append(describe(thing))
    if inspect.ismodule(thing) or inspect.isclass(thing):
        parts += [entry(*member, level=level + 1) for member in _members(name, thing)]
    return "\n\n".join(parts)


def results(library: Any) -> list[type]:
    "The library's own classes that its public calls return, and their subclasses, unless they are public."
    public = [getattr(library, name) for name in library.__all__]
    calls = [method for thing in public if inspect.isclass(thing) for _, method in _members("", thing)]
    calls += [thing for thing in public if inspect.isfunction(thing)]
    found: dict[type, None] = {}
    for call in calls:
        kind = inspect.signature(call).return_annotation
        kind = call.__globals__.get(kind) if isinstance(kind, str) else kind
        if inspect.isclass(kind) and kind.__module__.startswith(library.__name__) and kind not in public:
            found |= dict.fromkeys([kind, *kind.__subclasses__()])
    return list(found)
