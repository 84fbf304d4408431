"""tx, rx, loopback and simulate with --users."""

import json

import numpy as np
import pytest

from support.command import ROOT, refusal, report, run

FOUR = ROOT / "examples" / "four_users.yml"
SIZES = {"walker": 1000, "car": 250, "train": 0, "plane": 601}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("users"), np.random.default_rng(0)
    for name, size in SIZES.items():
        (folder / f"in-{name}").write_bytes(rng.bytes(size))
    sent = report("tx", "--users", FOUR, "in-{user}", "air.sigmf-data", cwd=folder)
    assert [user["packets"] for user in sent["users"].values()] == [5, 2, 0, 4]
    assert (sent["packets"], sent["bytes"]) == (11, sum(SIZES.values()))
    return folder


def test_rx_needs_no_flags_and_writes_each_users_file(folder):
    got = report("rx", "air.sigmf-data", "--output", "out-{user}", "--annotate", cwd=folder)
    for name in SIZES:
        assert (folder / f"out-{name}").read_bytes() == (folder / f"in-{name}").read_bytes()
    assert (got["packets"], got["missing"], got["crc_failures"]) == (11, 0, 0)
    assert "only others' bursts" in got["users"]["train"]["hint"]
    metadata = json.loads((folder / "air.sigmf-meta").read_text())
    bands = {a["core:label"]: a["core:freq_lower_edge"] for a in metadata["annotations"]}
    assert bands == {"walker packet": -720e3, "car packet": 0, "plane packet": 0}
    assert not {"channel", "seed", "snr"} & set(metadata["global"]["zakotfs:users"]["users"][0])


def test_one_user_is_picked_from_raw_samples(folder):
    samples = (folder / "air.sigmf-data").read_bytes()
    words = ("rx", "-", "--users", FOUR, "--user", "Plane", "--output", "-")
    assert run(*words, input=samples, text=False).stdout == (folder / "in-plane").read_bytes()


def test_a_capture_cannot_name_a_file_to_read(folder, tmp_path):
    metadata = json.loads((folder / "air.sigmf-meta").read_text())
    metadata["global"]["zakotfs:users"]["users"][0]["profile"] = "link.yml"
    (tmp_path / "x.sigmf-meta").write_text(json.dumps(metadata))
    (tmp_path / "x.sigmf-data").symlink_to(folder / "air.sigmf-data")
    assert "'profile' is not a key" in refusal("rx", tmp_path / "x.sigmf-data")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("rx", "air.sigmf-data", "--output", "all"), "would mix several users"),
        (("loopback", "--users", FOUR, "--input=in-{user}", "--output=in-{user}"), "the input"),
        (("tx", "--users", FOUR, "-", "x.cf32"), "cannot all read the stream"),
        (("simulate", "--guard-band", "10k"), "--guard-band needs --users"),
    ],
)
def test_bad_flags_get_one_line(folder, words, message):
    assert message in refusal(*words, cwd=folder)


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_loopback_reports_each_user(waveform):
    result = report("loopback", "--users", FOUR, "--packets", 10, "--waveform", waveform)
    assert (result["sent"], result["wrong"]) == (40, 0)
    assert result["received"] == sum(user["received"] for user in result["users"].values()) >= 38
    assert list(result["users"]) == list(SIZES)


def test_a_user_gets_pictures_of_its_own(folder):
    report("rx", "air.sigmf-data", "--user", "car", "--plot", "plots", cwd=folder)
    assert len(list((folder / "plots" / "car").glob("*.png"))) == 4


def test_simulate_prints_a_line_for_each_user_and_point():
    text = run("simulate", "--users", FOUR, "--frames", 3, "--guard-band", "0,30k").stdout
    cells = [line.split()[:2] for line in text.splitlines()[1:]]
    assert cells == [[guard, name] for guard in ("0", "30000") for name in (*SIZES, "(all)")]
