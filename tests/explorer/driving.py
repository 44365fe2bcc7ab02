"""What a person does in the browser, as it reaches Python."""

import html
import re
from itertools import count

import numpy as np
import pandas as pd

import stochsens as ss
from stochsens._base.formatting import write_p

Z = np.tile([1, 0, 0], 60)
DATA = pd.DataFrame(
    {"set": np.repeat(np.arange(60), 3), "z": Z, "y": np.random.default_rng(4).normal(Z).round(3)}
)
ROLES = {"outcome": "y", "treatment": "z", "matched_set": "set"}
TRIPLES = ss.Study(DATA, **ROLES)
_uploads = count()


def headline(study, **test):
    return f"Γ = {study.sensitivity_value(**test):.2f}"


def words(part):
    return html.unescape(re.sub("<.*?>", " ", part.value))


def slide(explorer, name, value):
    explorer._controls.named[name].set_state({"value": value})


def offered(explorer, name):
    return [value for _, value in explorer._controls.named[name].options]


def form(explorer):
    """The menus and fields on show, by their labels."""
    parts = explorer._picker.form.children
    controls = [each for part in parts for each in (part.menus.children if hasattr(part, "link") else [part])]
    return {control.description: control for control in controls}


def choose(explorer, *choices):
    """Make each (label, text) choice in turn, and return the message."""
    for label, text in choices:
        control = form(explorer)[label]
        assert not control.disabled
        if hasattr(control, "options"):
            control.set_state({"index": [shown for shown, _ in control.options].index(text)})
        else:
            control.set_state({"value": text})
    return words(explorer._picker.message)


def upload(explorer, name, content, *choices):
    content = content.to_csv(index=False).encode() if isinstance(content, pd.DataFrame) else content
    message = {"id": next(_uploads), "name": name, "size": len(content), "offset": 0}
    explorer._picker.uploader.receive(message, [memoryview(content)])
    return choose(explorer, *choices)


def settled(explorer):
    explorer._runner.wait()
    return explorer.verdict


def downloaded(explorer, read=bytes.decode):
    """What the button saves, or None."""
    pages = []
    explorer._view.resources.download = lambda name, page: pages.append(read(page))
    explorer._view.download.click()
    explorer._reporter.wait()
    return next(iter(pages), None)


def check_lines(explorer, namespace, capsys):
    """The lines print the verdict's numbers, and draw the same point."""
    verdict, _ = settled(explorer), capsys.readouterr()
    exec(explorer.code, namespace)
    pvalue, value = map(float, capsys.readouterr().out.split())
    assert f"p {write_p(pvalue, explorer.alpha)}" in verdict and f"Γ = {value:.2f}" in verdict
    point = namespace["pvalue_chart"].data.query("part == 'point'")
    assert point["pvalue"].item() == explorer._view.charts["pvalue"].marks[0]["pvalue"] == pvalue
    return namespace
