import json
import subprocess
import sys

from support.command import ROOT


def test_a_short_soak_loses_only_what_was_touched_or_faded(link):
    command = [sys.executable, ROOT / "tools" / "soak.py", "--packets=2000"]
    result = subprocess.run(
        [*command, f"--waveform={link.waveform}"], capture_output=True, text=True, check=False
    )
    assert result.stdout, result.stderr
    report = json.loads(result.stdout)
    assert (report["wrong"], report["lost_otherwise"]) == (0, 0)
    assert report["lost_touched"] > 0
    assert report["delivered"] > 1850
    # So short a run has hardly warmed up.
    assert report["memory_growth"] < 0.15
