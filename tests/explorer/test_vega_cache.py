"""The copy of Vega that is kept between processes."""

import os
import sys
from importlib.metadata import version

import pytest
import vl_convert

from stochsens._charts import assets

BUNDLE = "const Γ=1;globalThis.stochsensEmbed=Γ;"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs the permissions of POSIX")


@pytest.fixture
def made(monkeypatch, tmp_path):
    """The bundles that have been made, with the cache in a folder of its own."""
    made = []
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name, **_: tmp_path / "home" / name)
    monkeypatch.setattr(assets, "_bundle_elsewhere", lambda: made.append("elsewhere") or BUNDLE)
    monkeypatch.setattr(vl_convert, "javascript_bundle", lambda _: made.append("here") or BUNDLE)
    return made


@posix
def test_it_is_made_once_for_each_version_and_is_private(made, monkeypatch):
    assert assets._Vega().text() == assets._Vega().text() == BUNDLE and made == ["elsewhere"]
    (path,) = assets._cached_path().parent.iterdir()
    assert version("vl-convert-python") in path.name
    assert (path.stat().st_mode & 0o777, path.parent.stat().st_mode & 0o777) == (0o600, 0o700)
    monkeypatch.setattr("importlib.metadata.version", lambda _: "99")
    assert assets._Vega().text() == BUNDLE and len(made) == 2


@posix
@pytest.mark.parametrize(
    "spoil", [lambda p: os.truncate(p, 20), lambda p: p.write_bytes(b"\xff"), lambda p: p.chmod(0o666)]
)
def test_a_doubtful_copy_is_replaced(made, spoil):
    assets._Vega().text()
    spoil(assets._cached_path())
    assert assets._Vega().text() == assets._Vega().text() == BUNDLE and len(made) == 2


def test_it_needs_neither_a_home_nor_another_process(made, monkeypatch, tmp_path):
    (tmp_path / "home").write_text("a file, under which not even root can write")
    monkeypatch.setattr(assets, "_bundle_elsewhere", lambda: "")
    assert assets._Vega().text() == BUNDLE and made == ["here"]


def test_another_process_makes_the_real_bundle():
    assert assets._bundle_elsewhere() == assets.fetch_vega().text() != ""
