"""Joint equalization in the simulator, against closed forms and dense algebra."""

import math

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._native import native
from gnuradio.zakotfs._study.scenario import Scenario, Simulator
from scipy.special import erfc

RECEIVERS = [(w, r) for w in ("zak", "ofdm", "zak-over-ofdm") for r in ("paper", "best")]


def outcomes(link, model, frames, true_channel=False, **options):
    scenario = Scenario(link, zakotfs.Channel(link, model, **options), true_channel=true_channel)
    return Simulator(scenario).outcomes(np.arange(frames), link.mcs)


def quiet_link(**options):
    return zakotfs.Link._untested("paper", **options)


def mrc_error_rate(bit_snr, antennas):
    """Gray QPSK on independent Rayleigh branches (Proakis, Digital Communications)."""
    p = (1 - math.sqrt(bit_snr / (1 + bit_snr))) / 2
    return p**antennas * sum(math.comb(antennas - 1 + k, k) * (1 - p) ** k for k in range(antennas))


@pytest.mark.parametrize("antennas", [1, 2, 4])
@pytest.mark.parametrize(("waveform", "receiver"), RECEIVERS)
def test_flat_fading_meets_the_closed_form_of_maximum_ratio_combining(waveform, receiver, antennas):
    # The closed form is that of orthogonal pulses, which Gauss-sinc ones are only nearly.
    options = {"mcs": 0, "feedback_rounds": 0, "pulse": "sinc"}
    link = quiet_link(waveform=waveform, receiver=receiver, antennas=antennas, **options)
    frame = (zakotfs.ZakFrame if waveform == "zak" else zakotfs.OfdmFrame)(link)
    snr, count = 6 - 10 * math.log10(antennas), 600
    bit_snr = frame.data_amplitude**2 * 10 ** (snr / 10) / 2
    errors = outcomes(link, "awgn", count, True, fading="rayleigh", snr=snr)["uncoded_errors"]
    rates = errors / (2 * link.data_symbols)
    assert abs(rates.mean() - mrc_error_rate(bit_snr, antennas)) < 4 * rates.std() / count**0.5
    # Given the gains that were drawn, only the noise is left to chance.
    channel = zakotfs.Channel(link, "awgn", fading="rayleigh")
    config = channel._native_config(1.0)
    powers = [sum(abs(config.draw(n, a)[0][0]) ** 2 for a in range(antennas)) for n in range(count)]
    expected = erfc(np.sqrt(bit_snr * np.array(powers))).mean() / 2
    assert rates.mean() == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(("waveform", "receiver"), RECEIVERS)
def test_a_weak_antenna_does_no_harm_and_an_equal_one_helps(waveform, receiver):
    def wrong(antennas, imbalance=0):
        link = quiet_link(
            waveform=waveform, receiver=receiver, antennas=antennas, mcs=4, feedback_rounds=0
        )
        made = outcomes(link, "veh-a", 60, snr=6, antenna_imbalance=imbalance)
        return made["uncoded_errors"].sum()

    # The first antenna has the same paths and noise in each run.
    alone = wrong(1)
    for imbalance in (200, 20, 12):
        assert wrong(2, imbalance) <= 1.01 * alone
    assert wrong(2) < 0.7 * alone


@pytest.mark.parametrize("waveform", ["zak", "ofdm", "zak-over-ofdm"])
def test_feedback_uses_all_antennas(waveform):
    def failed(**options):
        link = quiet_link(waveform=waveform, mcs=12, **options)
        return outcomes(link, "veh-a", 60, snr=7)["failed"].sum()

    assert failed(antennas=2) < failed(antennas=2, feedback_rounds=0)
    assert failed(antennas=2) < failed() / 2


@pytest.mark.parametrize("waveform", ["dft-s-ofdm", "afdm", "mc-otfs"])
def test_the_other_waveforms_gain_from_a_second_antenna(waveform):
    links = [quiet_link(waveform=waveform, antennas=n, mcs=4, feedback_rounds=0) for n in (1, 2)]
    alone, both = (outcomes(link, "veh-a", 20, snr=6)["uncoded_errors"].sum() for link in links)
    assert both < 0.7 * alone
    iq = zakotfs.emulate(links[1], zakotfs.transmit(links[1], [b"two"]), "awgn", snr=15)
    assert zakotfs.receive(links[1], iq * [[0], [1]])[0].payload == b"two"


@pytest.mark.parametrize("grid", ["56x12", "112x48"])
@pytest.mark.parametrize("receiver", ["paper", "best"])
def test_zak_is_the_joint_mmse_solution_with_unequal_noise(receiver, grid, instruction_set):
    """Two paths with opposite signs: each antenna alone has deep nulls, and together none."""
    link = quiet_link(grid=grid, pulse="sinc", receiver=receiver, antennas=2, feedback_rounds=0)
    frame, stages = zakotfs.ZakFrame(link), native.FrameStages(link)
    rng, noises = np.random.default_rng(1), np.array([0.01, 0.04], np.float32)
    sent = np.exp(0.5j * np.pi * (rng.integers(4, size=link.data_symbols) + 0.5))
    parts = []
    for sign, noise in zip((1, -1), noises, strict=True):
        paths = [(0.7, 0, 0), (0.7 * sign, 2 / link.bandwidth, 0)]
        window = frame.modulate(sent)
        window = 0.7 * (window + sign * np.roll(window, 4))
        window += np.sqrt(noise) * rng.standard_normal(2 * len(window)).view(complex)
        parts.append((*stages.demodulate(window), stages.true_taps(paths)))
    symbols, variances = stages.equalize(*map(np.concatenate, zip(*parts, strict=True)), noises)
    turns = np.exp(2j * np.pi * np.arange(256) / 256)
    snr = sum(0.49 * abs(1 + s * turns) ** 2 / n for s, n in zip((1, -1), noises, strict=True))
    error = np.mean(1 / (1 + frame.data_amplitude**2 * snr))
    assert np.mean(abs(symbols - sent) ** 2) == pytest.approx(error / (1 - error), rel=0.3)
    assert variances.mean() == pytest.approx(error / (1 - error), rel=0.2)


@pytest.mark.parametrize("spectrum", ["shift", "jakes"])
@pytest.mark.parametrize(
    ("level", "outermost"), [("low", 0), (0.3, 0.3), ("medium", 0.9), ("high", 0.9)]
)
def test_the_fading_has_the_standards_correlation(level, outermost, spectrum):
    link = quiet_link(antennas=4)
    options = {"fading": "rayleigh", "correlation": level, "doppler_spectrum": spectrum}
    config = zakotfs.Channel(link, "awgn", **options)._native_config(1.0)
    gains = np.array(
        [[sum(path[0] for path in config.draw(n, a)) for n in range(1200)] for a in range(4)]
    )
    apart = np.subtract.outer(range(4), range(4)) / 3
    assert abs(gains @ gains.conj().T / 1200 - outermost ** (apart**2)).max() < 4 / 1200**0.5


def test_the_first_antenna_is_the_lone_one():
    one, two = (next(zakotfs.frames(antennas=n, snr=10, channel="tdla30")) for n in (1, 2))
    assert two.received.shape == (2, *one.received.shape)
    for name in ("received", "channel", "unfolded"):
        assert np.array_equal(two[name][0], one[name])
        assert not np.allclose(two[name][1], one[name])
    assert zakotfs.Link(antennas=1) == zakotfs.Link()
    assert "antennas" not in zakotfs.Link().to_dict()


def test_python_stages_see_the_antenna_axis():
    link = quiet_link(waveform="ofdm", antennas=2, mcs=4)
    layout = zakotfs.OfdmFrame(link)

    def estimator(frame, true_taps):
        assert frame.grid.shape == true_taps.shape == (2, *layout.pilot.shape)
        assert frame.unfolded.shape[0] == 2
        return true_taps, frame.noise * [1, 2]

    def equalizer(frame, taps):
        assert frame.noise[1] == 2 * frame.noise[0]
        gains = layout.data_amplitude * taps[:, layout.data_mask]
        power = (abs(gains) ** 2).sum(axis=0)
        matched = (gains.conj() * frame.grid[:, layout.data_mask]).sum(axis=0)
        return matched / power, frame.noise[0] / power

    options = {"snr": 3, "frames": 20, "workers": 1, "channel_doppler": 0}
    own = zakotfs.simulate(
        link, estimator=estimator, equalizer=equalizer, no_bounds=True, **options
    )
    built_in = zakotfs.simulate(link, **options)["bounds"]["true_channel"]
    assert own["uncoded_ber"] == pytest.approx(built_in["uncoded_ber"], rel=0.01)
    with pytest.raises(zakotfs.InputError, match=r"shape \(2, 14, 48\)"):
        zakotfs.simulate(link, estimator=lambda frame: (frame.grid[0], 1), **options)
