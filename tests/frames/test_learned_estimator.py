"""The example runs, and what it learns is worth having."""

import subprocess
import sys

from support.command import ROOT


def test_it_beats_the_papers_estimator_and_comes_near_the_best(tmp_path):
    script = ROOT / "examples" / "python" / "learned_estimator.py"
    words = [sys.executable, script, "--train", "1500", "--frames", "30"]
    result = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert result.returncode == 0, result.stderr
    rows = [line.split() for line in result.stdout.splitlines()[1:]]
    errors = {
        (receiver, name): float(error) for receiver, name, snr, error, _ in rows if snr == "10"
    }
    assert errors["paper", "learned"] < errors["paper", "built-in"] - 2
    assert errors["best", "learned"] < errors["best", "built-in"] + 1.5
    assert (tmp_path / "learned_estimator.png").read_bytes().startswith(b"\x89PNG")
