"""A radio's faults in `simulate`."""

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._channel.faults import amplified
from gnuradio.zakotfs._study.scenario import Scenario, Simulator

from support.command import run
from support.tones import error_db

QUICK = {"receiver": "paper", "frames": 20, "workers": 1, "no_bounds": True}
CLEAN = {"channel": "awgn", "snr": 30, "mcs": 22, "delay_spread": 0, "max_doppler": 100, **QUICK}


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
@pytest.mark.parametrize(
    ("fault", "mild", "harsh", "in_bursts"),
    [
        ("backoff", 35, -3, False),
        ("phase_noise", 0.1, 3e3, False),
        ("iq_gain", 0.1, 8, False),
        ("iq_phase", 0.5, 40, False),
        ("cfo", 15e3, 300e3, True),
        ("cfo_rate", 100, 5e6, True),
        ("clock_ppm", 20, 1e4, True),
    ],
)
def test_a_mild_fault_costs_no_frame_and_a_harsh_one_all(waveform, fault, mild, harsh, in_bursts):
    points = zakotfs.simulate(waveform=waveform, **CLEAN, **{fault: [mild, harsh]})["points"]
    assert [point["errors"] for point in points] == [0, 20]
    assert [point["whole_bursts"] for point in points] == [in_bursts] * 2
    assert fault != "cfo" or [point["missed_bursts"] for point in points] == [0, 20]


def test_the_synchronizer_takes_out_dc_and_gain_and_serves_a_whole_sweep():
    points = zakotfs.simulate(dc=[0, 2], channel_gain=[0, -60], **CLEAN)["points"]
    assert [(point["errors"], point["whole_bursts"]) for point in points] == [(0, True)] * 4


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_whole_bursts_fail_as_often_as_the_modem_does(waveform):
    link = zakotfs.Link(waveform=waveform, receiver="paper", max_doppler=400)
    faults, count = {"snr": 4, "cfo": 7e3, "clock_ppm": 20, "dc": 0.2}, 400
    result = zakotfs.simulate(link, "veh-a", **QUICK | {"frames": count}, **faults)
    size = result["information_bits"] // 8 - 6  # which fills one frame, with both CRCs
    air = zakotfs.emulate(link, zakotfs.transmit(link, [bytes(size)] * count), "veh-a", **faults)
    lost = 1 - len(zakotfs.receive(link, air)) / count
    assert 0.1 < lost < 0.9
    assert result["bler"] == pytest.approx(lost, abs=3 * (2 * lost * (1 - lost) / count) ** 0.5)


def test_a_bursts_fate_depends_on_its_index_alone():
    link = zakotfs.Link(receiver="paper")
    channel = zakotfs.Channel(
        link, snr=8, cfo=2e3, cfo_rate=1e3, clock_ppm=9, phase_noise=5, backoff=9
    )
    simulator, frames = Simulator(Scenario(link, channel)), np.arange(12)
    forward = simulator.outcomes(frames, link.mcs)
    np.testing.assert_array_equal(simulator.outcomes(frames[::-1], link.mcs)[::-1], forward)


def test_the_outage_bound_is_the_channels_whatever_the_synchronizer_measures():
    single, bursts = (
        zakotfs.simulate(snr=0, whole_bursts=whole, **QUICK)["bounds"] for whole in (False, True)
    )
    assert bursts["outage"] == pytest.approx(single["outage"], rel=1e-5)


def test_the_bound_has_ideal_radios():
    options = CLEAN | {"no_bounds": False, "snr": 15}
    faulty, ideal = (
        zakotfs.simulate(**options, **more) for more in ({"backoff": 0, "cfo": 9e3}, {})
    )
    assert faulty["bounds"]["true_channel"] == ideal["bounds"]["true_channel"]
    assert faulty["uncoded_ber"] > 1.5 * ideal["uncoded_ber"]


def test_a_data_sets_frames_cross_the_amplifier():
    link = zakotfs.Link(waveform="ofdm")
    (frame,) = zakotfs.frames(link, "none", frames=1, backoff=2, amplifier="polynomial")
    modem = link._spec.frame()
    bent = amplified(modem.modulate(zakotfs.nr.map_bits(frame.bits, 2)), 2, "polynomial")
    assert error_db(frame.received, modem.demodulate(bent)) < -35
    assert error_db(frame.received, frame.sent) > -20


def test_the_command_says_when_it_runs_whole_bursts():
    flags = ("simulate", "--receiver", "paper", "--frames", 4, "--workers", 1, "--no-bounds")
    single = run(*flags, "--cfo", "1k", "--phase-noise", "tr38.803", "--freq", "28G").stdout
    assert "carrier offset 1 kHz, TR 38.803" in single and "whole bursts" in single
    assert "whole bursts" in run(*flags, "--clock-ppm", "0,10").stdout


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_less_noise_never_hurts_behind_a_compressed_amplifier(waveform):
    # Distortion 25 dB down leaves 64-QAM at rate 0.55 ample room, once the gain is known.
    options = {"mcs": 20, "backoff": 7, "frames": 40, "workers": 1, "no_bounds": True}
    points = zakotfs.simulate(waveform=waveform, snr=[30, 45], **options)["points"]
    assert all(point["bler"] <= 0.1 for point in points)
