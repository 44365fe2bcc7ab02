"""The binge drinking data: finding it, downloading it from a local server, and the paper's analysis."""

import hashlib
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest

import stochsens as ss
from stochsens._files import sources as download

COVARIATES = ["age", "female", "educationf", "bmi", "waisthip", "vigor", "smokenow", "smokeQuit", "bpRX"]
CONTENT = b"a published file"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves `server.folder` on this machine, and stands in for the published address and the cache."""
    pooch = pytest.importorskip("pooch", reason="needs the extra 'data'")
    folder, requests = tmp_path / "served", []
    folder.mkdir()
    (folder / "binge.rda").write_bytes(CONTENT)

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as local:
        url = f"http://127.0.0.1:{local.server_port}/binge.rda"
        local.folder, local.requests = folder, requests
        local.source = download.Source("binge.rda", url, hashlib.sha256(CONTENT).hexdigest())
        monkeypatch.setattr(download, "BINGE", download.BINGE._replace(url=url))
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache" / name)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("STOCHSENS_DATA", raising=False)
        threading.Thread(target=local.serve_forever, args=(0.01,), daemon=True).start()
        yield local
        local.shutdown()


def test_a_file_is_downloaded_once_and_again_if_damaged(server):
    path = download.locate(server.source)
    assert download.locate(server.source).read_bytes() == CONTENT
    assert len(server.requests) == 1
    path.write_bytes(b"damaged")
    assert download.locate(server.source).read_bytes() == CONTENT


def test_a_wrong_download_is_not_kept(server, tmp_path):
    with pytest.raises(ss.InputError, match="wrong checksum"):
        ss.datasets.binge()
    assert not list((tmp_path / "cache" / "stochsens").iterdir())


@pytest.mark.parametrize("fault", ["offline", "not found", "no pooch"])
def test_a_failed_download_says_what_to_get_and_where_to_put_it(server, monkeypatch, fault):
    if fault == "offline":
        server.shutdown()
        server.server_close()
    elif fault == "not found":
        (server.folder / "binge.rda").unlink()
    else:
        monkeypatch.setitem(sys.modules, "pooch", None)
    with pytest.raises(ss.InputError, match=f"{server.source.url}.*STOCHSENS_DATA"):
        ss.datasets.binge()


def test_a_named_folder_is_checked_and_never_leads_to_the_network(server, monkeypatch, tmp_path):
    monkeypatch.setenv("STOCHSENS_DATA", str(server.folder))
    assert download.locate(server.source) == server.folder / "binge.rda"
    with pytest.raises(ss.InputError, match="checksum differs"):
        ss.datasets.binge()
    monkeypatch.setenv("STOCHSENS_DATA", str(tmp_path / "absent"))
    with pytest.raises(ss.InputError, match=f"STOCHSENS_DATA.*Download {server.source.url}"):
        ss.datasets.binge()
    assert not server.requests


@pytest.fixture(scope="module")
def people(shared):
    pytest.importorskip("rdata", reason="needs the extra 'data'")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("STOCHSENS_DATA", str(shared / "data"))
        return ss.datasets.binge()


@pytest.fixture(scope="module")
def matched(people):
    return ss.match(
        people, treatment="z", covariates=COVARIATES, caliper=0.08, max_controls=10, n_controls=1176
    )


def test_the_people(people):
    assert people.z.value_counts().to_dict() == {0: 3919, 1: 206}
    assert list(people.educationf.cat.categories) == ["<9th", "9-11", "HS", "SomeCol", ">=BA"]
    assert people.educationf.cat.ordered


def test_the_download_gives_the_same_people(server, shared, people):
    (server.folder / "binge.rda").write_bytes((shared / "data" / "binge.rda").read_bytes())
    assert ss.datasets.binge().equals(people)


def test_the_match_is_balanced_and_nearly_that_of_optmatch(matched, shared):
    sizes = matched.data.groupby("matched_set").size() - 1
    assert (len(sizes), sizes.sum(), sizes.min(), sizes.max()) == (206, 1176, 1, 10)
    assert matched.balance().after.abs().max() < 0.2
    assert matched.data.SEQN.isin(pd.read_csv(shared / "data" / "binge_matched.csv").SEQN).mean() > 0.99


@pytest.mark.parametrize(
    "outcome, published",
    [
        ("bpSystolic", [2.10, 2.52, 3.42, 2.57, 3.74]),
        ("bpDiastolic", [2.26, 2.77, 3.91, 2.84, 4.38]),
        ("combined", [2.37, 2.94, 4.27, 3.02, 4.86]),
    ],
)
def test_table_1_from_the_raw_data(matched, outcome, published):
    data = matched.data.assign(combined=lambda d: d.bpDiastolic / 10.7 + d.bpSystolic / 14.7)
    study = ss.Study(data, outcome=outcome, treatment="z", matched_set="matched_set")
    assert study.sensitivity_value() == pytest.approx(published[0], abs=0.1)
    np.testing.assert_allclose(study.frontier([0.1, 0.2]).sensitivity_value, published[1:], rtol=0.08)
