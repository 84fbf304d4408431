"""Several slots in a frame, DMRS symbols without data, and windowing."""

import numpy as np
import pytest
from gnuradio import zakotfs
from scipy import signal

from support import independent_channel

QUICK = {"workers": 1, "no_bounds": True}
NR_DMRS = {"dmrs_type": 1, "dmrs_cdm_groups": 2, "dmrs_boost": 3}


def test_a_plain_link_is_stored_as_in_version_1():
    plain = zakotfs.Link(waveform="ofdm", slots=1, dmrs_cdm_groups=1, ofdm_window=0)
    assert plain == zakotfs.Link(waveform="ofdm")
    assert "slots" not in plain.to_dict()
    assert (plain.slots, plain.dmrs_cdm_groups, plain.ofdm_window) == (1, 1, 0)
    longer = plain._variant(slots=2)
    assert zakotfs.Link._untested(longer.to_dict()).data_symbols == 2 * plain.data_symbols


@pytest.mark.parametrize("waveform", ["ofdm", "zak-over-ofdm"])
@pytest.mark.parametrize(
    "options", [{"scs": "30k", "slots": 2}, {"slots": 6}, NR_DMRS, {"ofdm_window": 0.4}], ids=str
)
def test_packets_cross_an_independent_channel(waveform, options):
    link = zakotfs.Link._untested("paper", waveform=waveform, delay_spread=2e-6, **options)
    rng, payloads = np.random.default_rng(0), [bytes([n]) * 300 for n in range(6)]
    received = independent_channel.apply(
        zakotfs.transmit(link, payloads),
        link.sample_rate,
        rng,
        snr_db=20,
        bandwidth=link.signal_bandwidth,
        paths=independent_channel.veh_a(rng, 2e-6, 800),
        cfo=3e3,
    )
    assert [packet.payload for packet in zakotfs.receive(link, received)] == payloads


def test_the_estimate_spans_the_slots_of_a_frame():
    # On a still channel four slots hold four times the DMRS, which is worth 6 dB at most.
    options = {"waveform": "ofdm", "max_doppler": 0, "snr": 10, "frames": 100, **QUICK}
    one, four = zakotfs.simulate(slots=[1, 4], **options)["points"]
    assert 4 < one["estimate_error_db"] - four["estimate_error_db"] < 7


def test_feedback_serves_a_long_frame_on_a_fast_channel():
    options = {"waveform": "ofdm", "slots": 6, "mcs": 13, "snr": 16, "frames": 30, **QUICK}
    without, with_feedback = zakotfs.simulate(feedback_rounds=[0, 8], **options)["points"]
    assert with_feedback["errors"] < without["errors"] / 2


def test_the_standards_dmrs_give_every_symbol_the_same_power():
    frame = zakotfs.OfdmFrame(zakotfs.Link._untested("paper", waveform="ofdm", **NR_DMRS))
    assert frame.data_mask.sum() == 10 * 48
    powers = np.mean(abs(frame.grid(np.ones(480))) ** 2, axis=1)
    np.testing.assert_allclose(powers, 1, atol=0.003)


def test_a_window_lowers_the_leakage_and_keeps_the_power():
    def spectrum(share):
        link = zakotfs.Link._untested("5mhz", waveform="ofdm", delay_spread=0, ofdm_window=share)
        symbols = zakotfs.nr.map_bits(np.random.default_rng(0).integers(0, 2, 60 * 3192), 2)
        frames = zakotfs.OfdmFrame(link).modulate(symbols.reshape(30, -1))
        assert np.sum(abs(frames) ** 2) / (30 * 7680) == pytest.approx(1, abs=0.004)
        f, power = signal.welch(frames, link.sample_rate, nperseg=2048, return_onesided=False)
        return 10 * np.log10(power[:, abs(f) > 2.5e6].sum() / power.sum())

    assert spectrum(0.5) < spectrum(0) - 20


def test_a_window_that_eats_the_delay_spread_is_named():
    with pytest.warns(zakotfs.LinkWarning, match="ofdm-window leaves 2.08 µs"):
        zakotfs.Link(waveform="ofdm", ofdm_window=0.5)
