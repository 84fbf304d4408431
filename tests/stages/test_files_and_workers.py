"""Stages named as FILE.py:FUNCTION, and stages that must reach another process."""

import json
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._stages import Stages

from support.command import ROOT, refusal, report, run
from support.manual import snippets
from support.stages import OneTap

(TUTORIAL,) = (code for *_, code in snippets(ROOT / "docs/add-a-detector.md") if "lsmr(" in code)
# More frames than one job holds, so that both workers have some.
JOB = {"mcs": 4, "snr": 4, "frames": 130, "no_bounds": True}
FLAGS = ("--mcs=4", "--snr=4", "--frames=130", "--no-bounds")


def test_the_tutorials_equalizer_runs_unchanged_on_two_workers(tmp_path):
    """As a function of the running script, and as a file on the command line."""
    (tmp_path / "mine.py").write_text(TUTORIAL)
    last = f"print(json.dumps(zakotfs.simulate(equalizer=equalize, workers=2, **{JOB})))"
    script = [sys.executable, "-c", f"{TUTORIAL}\nimport json\n{last}"]
    printed = subprocess.run(script, check=True, stdout=subprocess.PIPE, text=True).stdout
    from_script = json.loads(printed.splitlines()[-1])
    named = f"{tmp_path / 'mine.py'}:equalize"
    from_file = report("simulate", *FLAGS, "--equalizer", named, "--workers=2")
    here = zakotfs.simulate(equalizer=named, workers=1, **JOB)
    assert 0 < here["errors"] < 65
    assert from_file == here
    assert from_script == here | {"stages": {"equalizer": "equalize"}}


def test_an_error_on_a_worker_keeps_its_traceback_and_is_no_bad_input(tmp_path):
    (tmp_path / "helper.py").write_text("def fail():\n    raise ValueError('my mistake')\n")
    (tmp_path / "mine.py").write_text("import helper\ndef estimate(frame):\n    helper.fail()\n")
    result = run("simulate", "--estimator", f"{tmp_path}/mine.py:estimate", "--workers=2")
    assert (result.returncode, result.stdout) == (1, "")
    assert 'mine.py", line 3, in estimate' in result.stderr
    assert result.stderr.count("ValueError: my mistake") == 1


@pytest.mark.filterwarnings("error:Large object")
def test_a_model_of_megabytes_reaches_the_workers_and_its_wrong_result_is_named():
    weights = np.arange(1_000_000.0)

    def detect(frame, taps, qm):
        return np.ones(int(weights[-1]) % 10)

    with pytest.raises(zakotfs.InputError, match=r"detector detect must return .* not \(9,\)"):
        zakotfs.simulate(detector=detect, workers=2)


def test_a_scripts_objects_and_cached_functions_survive_the_journey():
    script = """
import functools, pickle, sys
from gnuradio.zakotfs._stages import Stages
@functools.cache
def gain(): return 3
class Scaled:
    def __init__(self, by): self.by = by
    def __call__(self, frame): return frame * self.by * gain()
sys.stdout.buffer.write(pickle.dumps(Stages.given(Scaled(2))))
"""
    sent = subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.PIPE)
    assert pickle.loads(sent.stdout).estimator(7) == 42


def test_a_stage_that_cannot_be_pickled_stays_here_unless_workers_are_asked_for():
    link, lock = zakotfs.Link(waveform="ofdm"), threading.Lock()

    def equalize(frame, taps):
        with lock:
            return OneTap(link)(frame, taps)

    assert zakotfs.simulate(link, "awgn", frames=3, equalizer=equalize)["errors"] == 0
    with pytest.raises(zakotfs.InputError, match="equalizer equalize cannot be sent to a worker"):
        zakotfs.simulate(link, frames=3, equalizer=equalize, workers=2)


def test_other_code_or_data_has_another_digest(tmp_path):
    def of_file(text):
        (tmp_path / "mine.py").write_text(text)
        return Stages.given(f"{tmp_path}/mine.py:f")

    def scaled(by):
        return Stages.given(lambda frame: by * frame)

    old = of_file("f = lambda frame: 1")
    assert old.digest == of_file("f = lambda frame: 1").digest
    every = [old, of_file("f = lambda frame: 2"), scaled(1), scaled(2), Stages(None, old.estimator)]
    assert len({stages.digest for stages in every}) == len(every)
    # The file has changed since, and a worker still gets the code that the run began with.
    assert pickle.loads(pickle.dumps(old)).estimator.load()(None) == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_loads_as_editors_save_it(tmp_path, encoding):
    text = "def f(frame):\r\n    return '4.7 µs'\r\nif __name__ == '__main__':\r\n    1 / 0\r\n"
    (tmp_path / "my, stage.py").write_bytes(text.encode(encoding))
    assert Stages.given(f"{tmp_path}/my, stage.py:f").estimator.load()(None) == "4.7 µs"


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        ("def equalize(frame, taps): pass", "mine.py", "must be a function or FILE.py:FUNCTION"),
        ("def equalize(frame, taps): pass", "other.py:equalize", "other.py: cannot be read"),
        ("def equalize(frame, taps): pass", "mine.py:equalise", "the nearest is 'equalize'"),
        ("equalize = 3", "mine.py:equalize", "equalize is int, not a function"),
        ("\ndef equalize(:", "mine.py:equalize", "mine.py: line 2 is not Python"),
    ],
)
def test_a_file_that_gives_no_stage_gets_one_message(tmp_path, monkeypatch, text, name, words):
    (tmp_path / "mine.py").write_text(text)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(zakotfs.InputError, match=words):
        zakotfs.simulate(equalizer=name)


def test_the_commands_name_a_stage_label_a_bound_and_spare_its_file(tmp_path):
    (tmp_path / "mine.py").write_text("def told(frame, true_taps): return true_taps, frame.noise")
    flags = ("--estimator", "builtin,mine.py:told", "--frames=5")
    assert "mine.py:told; given the true channel" in run("simulate", *flags, cwd=tmp_path).stdout
    flags = ("--estimator=mine.py:told", "--output=mine.py")
    assert "is also the input" in refusal("optimize", *flags, cwd=tmp_path)


def test_no_link_or_users_file_loads_code(tmp_path):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\nf = print")
    (tmp_path / "link.yml").write_text(f"equalizer: {tmp_path}/mine.py:f\n")
    (tmp_path / "users.yml").write_text(f"users:\n- equalizer: {tmp_path}/mine.py:f\n")
    for simulate, name in ((zakotfs.simulate, "link.yml"), (zakotfs.simulate_users, "users.yml")):
        with pytest.raises(zakotfs.InputError, match="unknown .*'equalizer'"):
            simulate(tmp_path / name, frames=1)
    assert not (tmp_path / "ran").exists()
