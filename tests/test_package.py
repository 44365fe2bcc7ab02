"""The package as a newcomer gets it: a wheel, built from the sdist and installed on its own."""

import inspect
import json
import operator
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import stochsens as ss

ROOT = Path(__file__).resolve().parents[1]


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8")


def output(*command, cwd):
    done = run(*command, cwd=cwd)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source") / "stochsens"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "_proc", "_site", "build", "dist", "*.egg-info")
    )
    output(sys.executable, "-m", "build", cwd=source)
    return next((source / "dist").glob("*.whl"))


def required_by(distribution):
    """The installed distributions that it needs with no extra, directly or not."""
    found, pending = {}, [(distribution, "")]
    while pending:
        needy, extra = pending.pop()
        for needed in map(Requirement, needy.requires or []):
            if not needed.marker or needed.marker.evaluate({"extra": extra}):
                each = metadata.distribution(needed.name)
                new = [extra for extra in ("", *needed.extras) if (each.name, extra) not in found]
                found |= {(each.name, extra): each for extra in new}
                pending += [(each, extra) for extra in new]
    return found.values()


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """The scripts folder of an environment with the wheel and no extra.

    What the wheel requires is linked from this environment, and pip confirms that it is enough.
    """
    home = tmp_path_factory.mktemp("environment")
    venv.create(home, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    (info,) = (path for path in zipfile.Path(wheel).iterdir() if path.name.endswith(".dist-info"))
    for distribution in required_by(metadata.PathDistribution(info)):
        for name in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (packages / name).exists():
                (packages / name).symlink_to(distribution.locate_file(name))
    pip = [sys.executable, "-m", "pip", "--python", home / "bin/python"]
    output(*pip, "install", "--no-compile", "--no-index", wheel, cwd=home)
    yield home / "bin"
    shutil.rmtree(home)


def test_the_wheel_holds_the_whole_package(wheel):
    names = set(zipfile.ZipFile(wheel).namelist())
    files = [path for path in (ROOT / "stochsens").rglob("*") if path.is_file() and path.suffix != ".pyc"]
    assert {path.relative_to(ROOT).as_posix() for path in files} <= names
    assert "stochsens/py.typed" in names
    assert {"LICENSE", "CITATION.cff"} <= {Path(name).name for name in names}


def test_a_plain_install_reports_on_a_csv_file(installed, tmp_path):
    shutil.copy(ROOT / "tests/reference/studies/pairs.csv", tmp_path)
    flags = ["--outcome", "y", "--treatment", "z", "--set", "set", "--json", "--html", "report.html"]
    found = json.loads(output(installed / "stochsens", "report", "pairs.csv", *flags, cwd=tmp_path))
    assert found["sensitivity_values"][0]["sensitivity_value"] == pytest.approx(1.96515513038)
    assert "1.965" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_plain_install_explores(installed, tmp_path):
    code = "import stochsens as ss; w = ss.explore(); w.g = 0.1; print(ss.__file__, ascii(w.verdict))"
    printed = output(installed / "python", "-c", code, cwd=tmp_path)
    assert printed.startswith(str(installed.parent)) and "8.83" in printed


def test_a_plain_install_has_no_library_of_an_extra(installed, tmp_path):
    names = ["openpyxl", "pyreadstat", "rdata", "pyarrow", "pooch", "dask", "docx", "voila", "pytest"]
    code = f"from importlib.util import find_spec; print([*filter(find_spec, {names})])"
    assert output(installed / "python", "-c", code, cwd=tmp_path) == "[]\n"


def test_a_plain_install_names_the_missing_extra(installed, tmp_path):
    done = run(installed / "stochsens", "explore", cwd=tmp_path)
    assert done.returncode == 2 and "stochsens[explore]" in done.stderr


def test_importing_loads_nothing_heavy():
    loaded = output(sys.executable, "-c", "import stochsens, sys; print(*sys.modules)", cwd=ROOT).split()
    assert not {"altair", "ipywidgets", "IPython", "scipy.stats", "tqdm", "dask", "pooch"} & set(loaded)


def members(owner):
    names = getattr(owner, "__all__", None) or [name for name in dir(owner) if name[0] != "_"]
    return [found for name in names if callable(found := getattr(owner, name))]


OWNERS = [ss, ss.datasets, *(kind for kind in members(ss) if hasattr(kind, "summary"))]
PUBLIC = [public for owner in OWNERS for public in members(owner)]


def documented(public, followed=()):
    """The names that head an entry of its help or stand in backticks there, outside the examples.

    “The other arguments are as in `test`” adds the arguments of `test` that its own help documents.
    """
    text = inspect.getdoc(public).split(">>>")[0]
    entries = re.findall(r"^([\w*]+(?:, [\w*]+)*)(?: : .*)?\n +\S", text, re.MULTILINE)
    names = {*re.findall(r"\w+", " ".join(entries)), *re.findall(r"`(\w+)(?:=[^`]*)?`", text)}
    owner = next((kind for kind in OWNERS if public in members(kind)), ss)
    for path in re.findall(r"arguments\s+are\s+as\s+in\s+`([\w.]+)`", text):
        other = getattr(owner, path, None) or operator.attrgetter(path)(ss)
        if other not in followed:
            names |= documented(other, (*followed, public)) & set(inspect.signature(other).parameters)
    return names


def undocumented(public):
    return [
        name for name in inspect.signature(public).parameters if name not in {"self", *documented(public)}
    ]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__qualname__)
def test_help_explains_each_argument_and_gives_an_example(public):
    assert ">>>" in inspect.getdoc(public)
    assert public is ss.InputError or undocumented(public) == []


def test_an_argument_that_is_only_part_of_a_word_or_of_an_example_is_not_explained():
    def function(g, gamma, lam, alpha, level):
        """A large g, and a `level`. The other arguments are as in `amplify`.

        >>> function(alpha=0.1)  # `alpha`
        """

    assert undocumented(function) == ["g", "alpha"]


def test_nothing_else_is_public():
    assert {name for name in vars(ss) if name[0] != "_"} == set(ss.__all__)


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__qualname__)
def test_help_shows_type_aliases_by_name(public):
    if public is not ss.InputError:
        written = [
            inspect.formatannotation(p.annotation) for p in inspect.signature(public).parameters.values()
        ]
        assert [text for text in written if len(text) > 80] == []
