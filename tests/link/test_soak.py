import json
import subprocess
import sys

import pytest

from support.command import ROOT


@pytest.mark.parametrize("seed", range(3))
def test_a_short_soak_loses_only_what_was_touched_or_faded(link, seed):
    """The criterion is the long soak's, for every waveform and seed: no packet is wrong, and none
    is lost unless a fault hit it or it lay in a fade. Any other has at least 8 dB of SNR all along,
    and MCS 4 needs about 0 dB in white noise, so its loss would be the receiver's doing.
    """
    command = [sys.executable, ROOT / "tools" / "soak.py", "--packets=2000", f"--seed={seed}"]
    result = subprocess.run(
        [*command, f"--waveform={link.waveform}"], capture_output=True, text=True, check=False
    )
    assert result.stdout, result.stderr
    report = json.loads(result.stdout)
    assert (report["wrong"], report["lost_otherwise"]) == (0, 0)
    # The faults must bite, and must leave most packets for the criterion to judge.
    assert report["lost_touched"] > 0
    assert report["touched"] + report["faded"] < report["sent"] / 4
    # So short a run has hardly warmed up.
    assert report["memory_growth"] < 0.15
