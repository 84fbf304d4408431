"""The examples that measure a receiver run, and the detector among them is right."""

import os
import runpy
import subprocess
import sys

import matplotlib.image
import numpy as np
import pytest
from gnuradio import zakotfs

from support.command import ROOT

EXAMPLES = ROOT / "examples" / "python"
DETECTOR = f"{EXAMPLES / 'message_passing.py'}:MessagePassing"


@pytest.mark.parametrize(("name", "curves"), [("bler_curve", 2), ("message_passing", 4)])
def test_an_example_ends_in_a_figure_of_falling_curves(name, curves, tmp_path):
    words = [sys.executable, EXAMPLES / f"{name}.py", "--frames=12", "--output", tmp_path / "a.png"]
    environment = os.environ | {"MPLBACKEND": "Agg"}
    printed = subprocess.check_output(words, text=True, env=environment).splitlines()
    rates = np.array([line.split(":")[1].split() for line in printed[1:]], float)
    assert len(rates) == curves
    assert (rates[:, 0] > rates[:, -1]).all()
    assert matplotlib.image.imread(tmp_path / "a.png").std() > 0


def test_the_detectors_matrix_is_the_channel_that_acts_on_the_samples():
    link, random = zakotfs.Link(), np.random.default_rng(1)
    detector = runpy.run_path(EXAMPLES / "message_passing.py")["MessagePassing"](link)
    zak, n = detector.zak, np.arange(np.prod(link.grid))
    taps, grid = (
        random.normal(size=(*shape, 2)) @ [1, 1j] for shape in (zak.taps_shape, link.grid)
    )
    samples = sum(
        np.roll(
            zakotfs.idzt(grid) * (row @ np.exp(2j * np.pi * np.outer(zak.dopplers, n) / n.size)), k
        )
        for k, row in zip(zak.delays, taps, strict=True)
    )
    expected = zakotfs.dzt(samples, *link.grid).ravel()
    np.testing.assert_allclose(detector.channel_matrix(taps, n) @ grid.ravel(), expected, atol=1e-3)


@pytest.mark.parametrize("mcs", [4, 12])
def test_the_detector_receives_packets_through_a_fading_channel(mcs):
    link, payloads = zakotfs.Link(mcs=mcs), [bytes([n]) * 100 for n in range(4)]
    heard = zakotfs.emulate(link, zakotfs.transmit(link, payloads), "veh-a", snr=25)
    assert [p.payload for p in zakotfs.receive(link, heard, detector=DETECTOR)] == payloads
