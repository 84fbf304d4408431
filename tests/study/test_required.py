"""The required SNR and its interval, against known quantiles and against plain Monte Carlo."""

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._study.required import SnrSearch, Thresholds
from scipy import integrate, optimize, stats

CHEAP = {"receiver": "paper", "max_doppler": 100, "mcs": 3, "workers": 1, "no_bounds": True}


class Model:
    """A frame passes above 3 dB, less a fade of second-order diversity, plus a Gaussian term."""

    def __init__(self, seed, receiver=0, floor=0.0):
        self.fades = 10 * np.log10(np.random.default_rng(seed).gamma(2, 0.5, 150_000))
        own = np.random.default_rng([seed, receiver])
        self.needs = 3 - self.fades + own.normal(0, 0.6, 150_000)
        self.needs[own.random(150_000) < floor] = np.inf

    def set_snr(self, snr):
        self.snr = snr

    def capacities(self, frames):
        return self.fades[frames]

    def failures(self, frames, _mcs):
        return self.needs[frames] > self.snr


def exact_snr():
    def bler(snr):
        def density(x):
            return stats.norm.pdf(x, 0, 0.6) * stats.gamma.cdf(
                10 ** ((3 + x - snr) / 10), 2, 0, 0.5
            )

        return integrate.fixed_quad(density, -4, 4, n=60)[0]

    return optimize.brentq(lambda snr: bler(snr) - 0.1, 0, 20)


def found(model):
    return SnrSearch(Thresholds(model, 0), 0.1, guess=0).closely()


def test_intervals_and_paired_intervals_cover_as_claimed():
    truth = exact_snr()
    pairs = [(found(Model(seed)), found(Model(seed, receiver=1))) for seed in range(40)]
    assert max(first.margin for first, _ in pairs) <= 0.15
    # A true 95 % interval misses more than 6 times in 40 with a chance of 0.3 %.
    assert sum(abs(first.snr - truth) > first.margin for first, _ in pairs) <= 6
    gaps = [first.above(second)[1] for first, second in pairs]
    assert sum(not low <= 0 <= high for low, high in gaps) <= 6
    errors = np.array([(first.snr - truth) / first.margin for first, _ in pairs])
    assert 0.3 < errors.std() < 0.7, "neither too narrow nor too wide"
    unpaired = np.mean([np.hypot(first.margin, second.margin) for first, second in pairs])
    assert np.mean([high - low for low, high in gaps]) / 2 < 0.9 * unpaired


def test_an_error_floor_above_the_target_gives_no_snr():
    result = found(Model(1, floor=0.3))
    assert (result.snr, result.interval) == (None, None)
    assert result.floor == pytest.approx(0.3, abs=0.1)


@pytest.mark.parametrize(("channel", "target"), [("veh-a", 0.1), ("awgn", "30%")])
def test_plain_frames_of_another_seed_meet_the_target_there(channel, target):
    result = zakotfs.simulate(channel=channel, snr="Required", target_bler=target, **CHEAP)
    low, high = result["required_snr_interval"]
    assert low < result["required_snr"] == result["snr"] < high <= low + 0.3
    plain = zakotfs.simulate(channel=channel, snr=[low, high], seed=1, frames=2500, **CHEAP)
    worse, better = (point["bler_interval"] for point in plain["points"])
    assert better[0] < result["target_bler"] < worse[1]


def test_ebn0_is_the_snr_over_the_payload_bits_in_each_hertz_and_second():
    result = zakotfs.simulate(ebn0=7, frames=20, **CHEAP)
    bits = result["information_bits"] - 16
    assert result["snr"] == pytest.approx(7 + 10 * np.log10(bits / 672))
    assert result["ebn0"] == pytest.approx(7)


def test_a_stricter_target_takes_a_lower_mcs():
    options = CHEAP | {"mcs": "best", "frames": 400}
    loose, strict = zakotfs.simulate(target_bler=[0.3, 0.03], **options)["points"]
    assert strict["bler"] <= 0.03 < loose["bler"] <= 0.3
    assert strict["mcs"] < loose["mcs"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"snr": 3, "ebn0": 3}, "only one"),
        ({"snr": "required", "mcs": "best"}, "fixed MCS"),
        ({"target_bler": 10}, "0.1 or 10%"),
        ({"output": "table.xlsx"}, ".csv or .json"),
        ({"plot": "figure.jpg"}, ".png, .svg or .pdf"),
    ],
)
def test_bad_requests_are_named(options, cause):
    with pytest.raises(zakotfs.InputError, match=cause):
        zakotfs.simulate(**options)
