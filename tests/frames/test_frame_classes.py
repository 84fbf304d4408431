"""ZakFrame and OfdmFrame in batches and across the emulator, against plain NumPy."""

import pickle

import numpy as np
import pytest
from gnuradio import zakotfs

from support import paper

KINDS = {"zak": zakotfs.ZakFrame, "ofdm": zakotfs.OfdmFrame, "zak-over-ofdm": zakotfs.OfdmFrame}
SLOW = {"channel_doppler": 50, "channel_delay_spread": 2e-6}


def frame_of(waveform, **options):
    return KINDS[waveform](zakotfs.Link(waveform=waveform, **options))


def symbols_for(frame, *batch):
    return paper.qpsk(np.random.default_rng(1), (*batch, frame.link.data_symbols))


def through(frame, taps, sent):
    if isinstance(frame, zakotfs.ZakFrame):
        return paper.twisted_convolution(taps, frame.delays, frame.dopplers, sent)
    return taps * sent


@pytest.mark.parametrize("waveform", KINDS)
def test_a_batch_is_its_frames_one_by_one(waveform):
    frame = pickle.loads(pickle.dumps(frame_of(waveform)))
    symbols = symbols_for(frame, 2, 3)
    samples = frame.modulate(symbols)
    assert samples.shape == (2, 3, len(frame.times))
    np.testing.assert_array_equal(samples[1, 2], frame.modulate(symbols[1, 2]))
    np.testing.assert_array_equal(frame.demodulate(samples)[1, 0], frame.demodulate(samples[1, 0]))
    assert frame.grid(symbols).shape == (2, 3, *frame.data_mask.shape)
    assert frame.modulate(symbols[:1, 0]).shape == (1, len(frame.times))
    assert frame.demodulate(frame.modulate(symbols[:0, 0])).shape == (0, *frame.pilot.shape)


def test_a_slot_is_the_sum_of_its_sub_carriers():
    frame = frame_of("ofdm", extended_cp=True, dmrs_boost=3)
    symbols, spacing = symbols_for(frame), frame.link.scs
    sent = frame.pilot.astype(complex)
    sent[frame.data_mask] = frame.data_amplitude * symbols
    inside = (frame.times >= 0) & (frame.times < 15 / spacing - 1e-9)
    symbol, within = np.divmod(frame.times[inside] * spacing + 1e-9, 1.25)
    tones = np.exp(2j * np.pi * np.outer(within - 0.25, np.arange(48) - 24))
    expected = (sent[symbol.astype(int)] * tones).sum(1) / np.sqrt(48)
    assert paper.error_db(frame.modulate(symbols)[inside], expected) < -80
    assert paper.error_db(frame.grid(symbols), sent) < -80


@pytest.mark.parametrize("rate", [None, 3e6])
@pytest.mark.parametrize("waveform", KINDS)
def test_a_frame_that_crossed_the_emulator_is_its_taps_on_its_grid(waveform, rate):
    frame = frame_of(waveform, sample_rate=rate)
    channel = zakotfs.Channel(frame.link, "veh-a", snr="off", **({} if waveform == "zak" else SLOW))
    symbols = symbols_for(frame)
    arrived = zakotfs.emulate(frame.link, frame.modulate(symbols), channel, draw=5)
    expected = through(frame, frame.taps(channel.paths(5)), frame.grid(symbols))
    assert paper.error_db(frame.demodulate(arrived), expected) < -25


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_an_emulated_frame_has_the_stated_snr_and_each_its_own_noise(waveform):
    frame = frame_of(waveform)
    samples = frame.modulate(symbols_for(frame, 20))
    arrived = zakotfs.emulate(frame.link, samples, "awgn", snr=10)
    noise = frame.demodulate(arrived) - frame.demodulate(samples)
    assert np.mean(abs(noise) ** 2) == pytest.approx(0.1, rel=0.05)
    assert abs(np.mean(noise[1:] * noise[:-1].conj())) < 0.01


def test_a_batch_crosses_one_draw_after_another():
    frame = frame_of("zak")
    samples = frame.modulate(symbols_for(frame, 4))
    batch = zakotfs.emulate(frame.link, samples, snr="off", renew=2)
    np.testing.assert_array_equal(
        batch[3], zakotfs.emulate(frame.link, samples[3], snr="off", draw=1)
    )
    assert frame.demodulate(zakotfs.emulate(frame.link, samples[0], "none", clock_ppm=1e4)).any()


def test_a_chosen_draw_holds_for_every_burst():
    link = zakotfs.Link()
    iq, channel = zakotfs.transmit(link, [b"a", b"b"]), zakotfs.Channel(link, snr="off", seed=3)
    # Listed paths are scaled to a total power of 1.
    gain = np.linalg.norm([path[0] for path in channel.paths(7)])
    listed = gain * zakotfs.emulate(link, iq, channel.paths(7), snr="off")
    assert paper.error_db(zakotfs.emulate(link, iq, channel, draw=7), listed) < -80
    noisy = [zakotfs.emulate(link, iq, "awgn", draw=draw) for draw in (None, 0, 1)]
    assert np.array_equal(noisy[0], noisy[1]) and not np.array_equal(noisy[0], noisy[2])
    with pytest.raises(zakotfs.InputError, match="draw -1 is outside"):
        zakotfs.emulate(link, iq, draw=-1)


def test_wrong_shapes_are_named():
    frame = frame_of("ofdm")
    with pytest.raises(zakotfs.InputError, match=r"608 values on the last axis.*\(2, 7\)"):
        frame.modulate(np.ones((2, 7)))
    with pytest.raises(zakotfs.InputError, match=f"a frame has {len(frame.times)} samples"):
        frame.demodulate(np.ones(100))
    with pytest.raises(zakotfs.InputError, match="finite"):
        frame.taps([(1, np.nan, 0)])
