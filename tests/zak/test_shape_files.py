"""Pulse and pilot files that a link file, a users file or a capture names."""

import json
import os

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs import jobs

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.zakotfs.LinkWarning")

BINS = np.arange(-24, 25) / 2
PULSE = np.sinc(BINS) * np.exp(-0.05 * BINS**2)
PILOT = np.outer(np.arange(56) == 28, np.arange(12) == 6).astype(float)
SHAPES = {"pulse": PULSE, "doppler-pulse": PULSE, "pilot": PILOT}


@pytest.fixture(params=SHAPES)
def key(request, tmp_path):
    np.savetxt(tmp_path / "own.txt", SHAPES[request.param])
    (tmp_path / "link.yml").write_text(f"{request.param}: own.txt\n")
    (tmp_path / "users.yml").write_text(f"users:\n  a:\n    {request.param}: own.txt\n")
    (tmp_path / "nested.yml").write_text("users:\n  a:\n    profile: link.yml\n")
    return request.param


def test_they_are_found_beside_the_file_that_names_them(key, tmp_path):
    wanted = zakotfs.Link(**{key: SHAPES[key]})
    assert zakotfs.Link(tmp_path / "link.yml") == wanted
    for name in ("users.yml", "nested.yml"):
        link = zakotfs.Users(tmp_path / name)["a"].link
        assert link.replace(sample_rate=wanted.sample_rate) == wanted


def test_a_built_in_name_wins_over_a_file_of_that_name(tmp_path):
    np.savetxt(tmp_path / "gauss", PULSE)
    (tmp_path / "link.yml").write_text("pulse: gauss\n")
    assert zakotfs.Link(tmp_path / "link.yml").pulse == "gauss"


@pytest.mark.usefixtures("key")
@pytest.mark.parametrize(
    "source", [{"profile": "link.yml"}, {"users": "users.yml"}, {"users": "nested.yml"}], ids=str
)
def test_no_output_replaces_them(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(zakotfs.InputError, match="is also the input"):
        jobs.loopback(packets=1, log="own.txt", **source)


@pytest.mark.parametrize("users", [None, [{"name": "a"}]])
def test_a_capture_cannot_have_one_read(key, users, tmp_path):
    jobs.tx(tmp_path / "link.yml", tmp_path / "air.sigmf-data", users=users)
    metadata = json.loads((tmp_path / "air.sigmf-meta").read_text())
    fields = metadata["global"]
    link = fields["zakotfs:users"]["users"][0] if users else fields["zakotfs:link"]
    link[key.replace("-", "_")] = os.fspath(tmp_path / "own.txt")
    (tmp_path / "air.sigmf-meta").write_text(json.dumps(metadata))
    with pytest.raises(zakotfs.InputError, match="names a file"):
        jobs.rx(tmp_path / "air.sigmf-data")
