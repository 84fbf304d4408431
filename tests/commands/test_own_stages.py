"""--estimator, --equalizer and --detector in each command that receives."""

import pytest
from gnuradio.zakotfs import jobs

from support.command import ROOT, refusal, report, run
from support.manual import snippets
from support.simulated_radio import address

(TUTORIAL,) = (code for *_, code in snippets(ROOT / "docs/add-a-detector.md") if "lsmr(" in code)
FAULTY = """
import numpy as np
def raises(frame):
    raise ValueError("mine is broken")
def short(frame, taps, qm):
    return np.ones(3)
def deaf(frame, taps, link):
    return np.ones(link.data_symbols, complex), 1.0
def exhausted(frame):
    return next(iter(()))
"""
TALKING = """
from tutorial import equalize as quiet
def equalize(frame, taps):
    print("a frame")
    return quiet(frame, taps)
"""
USERS = ("--users", ROOT / "examples" / "four_users.yml")


def radio(action):
    return "usrp", action, "--args", address(), "--freq", "915M"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stages")
    (folder / "tutorial.py").write_text(TUTORIAL)
    (folder / "faulty.py").write_text(FAULTY)
    (folder / "talking.py").write_text(TALKING)
    (folder / "message").write_bytes(bytes(range(200)) * 5)
    jobs.tx(folder / "message", folder / "air.sigmf-data", mcs=4)
    jobs.tx(folder / "message", folder / "cell.sigmf-data", users=USERS[1])
    return folder


def test_the_tutorials_equalizer_runs_unchanged_in_rx(folder):
    words = ("rx", "air.sigmf-data", "--output", "copy", "--equalizer", "tutorial.py:equalize")
    assert report(*words, cwd=folder)["stages"] == {"equalizer": "tutorial.py:equalize"}
    assert (folder / "copy").read_bytes() == (folder / "message").read_bytes()


@pytest.mark.parametrize(
    ("stage", "served", "received"),
    [
        (("tutorial.py:equalize",), "zak", {"zak": 2, "ofdm": 2}),
        (("faulty.py:deaf", "--stages-for", "ofdm"), "ofdm", {"zak": 2, "ofdm": 0}),
    ],
)
def test_a_comparison_gives_the_stage_to_one_waveform(folder, stage, served, received):
    words = (*radio("compare"), "--mcs", 4, "--packets", 2, "--frames", 2, "--equalizer", *stage)
    result = report(*words, cwd=folder)
    assert result["stages_for"] == [served]
    assert {point["waveform"]: point["received"] for point in result["points"]} == received


@pytest.mark.parametrize(
    "words",
    [
        ("loopback",),
        ("loopback", *USERS),
        ("rx", "air.sigmf-data"),
        ("rx", "cell.sigmf-data", "--user", "car"),
        (*radio("loopback"), "--packets", 3),
    ],
    ids=["loopback", "loopback of users", "rx", "rx of a user", "usrp"],
)
def test_an_exception_ends_the_command_with_its_traceback_and_no_file(folder, words):
    result = run(*words, "--estimator", "faulty.py:raises", "--output", "got-{user}", cwd=folder)
    assert (result.returncode, result.stdout) == (1, "")
    assert 'faulty.py", line 4, in raises' in result.stderr
    assert "ValueError: mine is broken" in result.stderr
    assert result.stderr.count('  File "') == 1, "only the user's own line"
    assert not list(folder.glob("*got-*"))


@pytest.mark.parametrize("words", [("rx", "air.sigmf-data"), ("simulate", "--workers", 1)])
def test_a_stop_iteration_keeps_its_traceback(folder, words):
    result = run(*words, "--estimator", "faulty.py:exhausted", cwd=folder)
    assert result.returncode == 1
    assert 'faulty.py", line 10, in exhausted' in result.stderr


def test_what_a_stage_prints_stays_out_of_the_data(folder):
    words = ("rx", "air.sigmf-data", "--output", "-", "--equalizer", "talking.py:equalize")
    result = run(*words, cwd=folder, text=False)
    assert result.stdout == (folder / "message").read_bytes()
    assert b"a frame\n" in result.stderr


def test_a_wrong_shape_gets_one_line(folder):
    line = refusal("sense", "air.sigmf-data", "--detector", "faulty.py:short", cwd=folder)
    assert "faulty.py:short" in line


def test_a_stage_that_loses_every_packet_is_named_in_the_hint(folder):
    stage = f"{folder}/faulty.py:deaf"
    for job in (jobs.rx, jobs.sense):
        assert "equalizer faulty.py:deaf" in job(folder / "air.sigmf-data", equalizer=stage)["hint"]
    with pytest.raises(ValueError, match="is also the input"):
        jobs.loopback(equalizer=stage, output=folder / "faulty.py")
