"""`compare`: equal terms, a fair verdict, and results that `simulate` reproduces."""

import contextlib
import csv
import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._study.comparison import tables, trial
from gnuradio.zakotfs._study.comparison.common_band import BandJob
from gnuradio.zakotfs._study.comparison.emission import Emission
from gnuradio.zakotfs._study.comparison.entrant import sized
from gnuradio.zakotfs._study.comparison.plan import read_cases, stand_ins
from gnuradio.zakotfs._study.comparison.tuning import Tuner
from gnuradio.zakotfs._study.comparison.verdict import verdict
from scipy import signal

from support.command import report
from support.plug_ins import own_registry

CHEAP = {"receiver": "paper", "quick": True, "workers": 1}
TERMS = {"bandwidth": 400e3, "frame_time": 1e-3, "payload_bits": 200}
CASE = {"delay_spread": 2e-6, "max_doppler": 200, "seed": 3}
FLAT = {"channel": "awgn", "delay_spread": 0, "max_doppler": 0, "snr_only": True}


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compare") / "<b>"
    return folder, zakotfs.compare(**TERMS, **CASE, **CHEAP, no_bounds=True, output=folder)


def on_the_air(link):
    """The 99 % band and the frame period, from two transmitted packets of many frames."""
    short, long = (
        zakotfs.transmit(link, [np.random.default_rng(0).bytes(link.packet_capacity(frames))])
        for frames in (20, 220)
    )
    frames = long[len(short) :]
    frequencies, density = signal.periodogram(
        frames, link.sample_rate, "hann", return_onesided=False
    )
    order = np.argsort(frequencies)
    shares = np.cumsum(density[order], dtype=float) / density.sum(dtype=float)
    low, high = np.interp((0.005, 0.995), shares, frequencies[order])
    return high - low, len(frames) / 200 / link.sample_rate


def test_the_transmitted_samples_have_one_band_and_one_period(compared):
    results = compared[1]["results"]
    bands, periods = np.array([on_the_air(zakotfs.Link(each["link"])) for each in results]).T
    assert bands.max() < 1.03 * bands.min()
    assert bands.max() < 0.97 * TERMS["bandwidth"], "two PRBs cannot fill it"
    assert periods == pytest.approx(1e-3, rel=0.005)
    assert bands == pytest.approx([each["occupied_bandwidth"] for each in results], rel=0.015)
    assert [each["payload_bits"] for each in results] == [200, 200]


def test_each_link_file_gives_its_figure_again(compared):
    folder, comparison = compared
    for each in comparison["results"]:
        link = folder / "links" / f"{each['waveform']}.json"
        again = zakotfs.simulate(link, snr="required", seed=3, errors=5, no_bounds=True, workers=1)
        assert again["required_snr_interval"] == pytest.approx(each["required_snr_interval"])
        assert again["required_snr_interval"][1] - again["required_snr"] <= 0.15


def test_equal_snr_is_equal_energy_for_each_bit_over_the_noise_density(compared):
    for each in compared[1]["results"]:
        link = zakotfs.Link(each["link"])
        short, long = (zakotfs.transmit(link, [bytes(link.packet_capacity(n))]) for n in (1, 201))
        energy = (np.sum(abs(long) ** 2) - np.sum(abs(short) ** 2)) / 200 / link.sample_rate
        noise = zakotfs.emulate(link, np.zeros(100_000), "awgn", snr=10)
        density = np.mean(abs(noise) ** 2) / link.sample_rate
        assert 10 * math.log10(energy / density / 400) == pytest.approx(10, abs=0.1)
        assert each["required_ebn0"] - each["required_snr"] == pytest.approx(3.01, abs=0.03)


def test_the_folder_has_each_figure_in_each_format_and_text_stays_text(compared):
    folder, comparison = compared
    for name in ("required-snr", "bler", "papr", "spectrum", "trade-offs"):
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert ElementTree.parse(folder / f"{name}.svg").getroot().get("width") in (
            "252pt",
            "515.52pt",
        )
        rows = list(csv.DictReader((folder / f"{name}.csv").read_text().splitlines()))
        assert len({row["waveform"] for row in rows}) == 2
    page = (folder / "report.html").read_text()
    assert "&lt;b&gt;" in page and "<b>" not in page
    assert json.loads((folder / "compare.json").read_text())["results"] == comparison["results"]


def test_the_same_request_resumes_and_another_seed_does_not(compared, monkeypatch):
    folder, comparison = compared
    monkeypatch.setattr(trial.Trial, "__call__", lambda _: pytest.fail("it ran again"))
    monkeypatch.setattr("gnuradio.zakotfs._study.comparison.report.write_report", lambda *_: None)
    options = TERMS | CASE | CHEAP | {"no_bounds": True, "output": folder}
    assert zakotfs.compare(**options) == comparison
    with pytest.raises(pytest.fail.Exception):
        zakotfs.compare(**options | {"seed": 4})


def test_the_net_gain_is_the_power_gained_less_the_snr_lost(compared):
    first, second = compared[1]["results"]
    gained = second["output_power_db"] - first["output_power_db"]
    lost = second["required_snr"] - first["required_snr"]
    assert (first["net_gain_db"], second["net_gain_db"]) == pytest.approx((0, gained - lost))


def test_cp_ofdms_peaks_and_headroom_are_those_of_gaussian_noise():
    def emission(modulation):
        link = zakotfs.Link._untested(
            "paper", waveform="ofdm", modulation=modulation, code_rate=0.5
        )
        return Emission(link, 720e3)

    # A Gaussian signal's power passes x times its mean with the probability exp(-x).
    assert emission("qpsk").figures()["papr_db"] == pytest.approx(
        10 * np.log10(np.log(1e4)), abs=0.4
    )
    low, high = (emission(name).most_power("rapp") for name in ("qpsk", "256qam"))
    assert (low["limited_by"], high["limited_by"]) == ("aclr", "evm")
    assert high["output_power_db"] < low["output_power_db"] < -3


@pytest.mark.parametrize(
    ("bandwidth", "frame_time", "delay_spread"),
    [(1.5e6, 1e-3, 1e-6), (3e3, 0.6, 2e-3), (5e6, 0.5e-3, 0.3e-6)],
)
def test_every_shape_that_is_admitted_meets_the_terms(bandwidth, frame_time, delay_spread):
    terms = {"bandwidth": bandwidth, "frame_time": frame_time, "delay_spread": delay_spread}
    (case,), _ = read_cases(terms | CHEAP | {"max_doppler": 0.5 / frame_time, "se": 0.5})
    band = BandJob(case.entrants, case.duel_frames)()
    assert 0.6 * bandwidth < band < 1.02 * bandwidth
    for entrant in case.entrants:
        filling, links = entrant.filling(band), []
        for shape in filling.shapes():
            with contextlib.suppress(zakotfs.InputError):
                links.append(entrant.coded(sized(filling, filling.start(shape)), "qpsk"))
        assert links
        for link in links[:2]:
            assert Emission(link, band).figures()["occupied_bandwidth"] == pytest.approx(
                band, rel=0.015
            )
            assert link._layout.step / link.native_rate == pytest.approx(frame_time, rel=0.005)


def test_a_waveform_that_cannot_meet_the_terms_is_named_and_the_other_runs():
    with pytest.warns(zakotfs.LinkWarning, match="CP-OFDM cannot meet the terms: one PRB"):
        result = zakotfs.compare(bandwidth=100e3, **FLAT, **CHEAP)
    assert result["winner"] == "zak"
    assert result["results"][1]["required_snr"] is None
    # Shannon's limit for 1 bit/s/Hz is 0 dB.
    assert 0 < result["results"][0]["required_snr"] < 6


def test_a_lead_wins_only_if_it_is_sure_and_matters():
    def trials(*snrs, error):
        noise = np.eye(len(snrs)) * error
        return [
            {
                "waveform": f"w{n}",
                "required_snr": snr,
                "frames": 1,
                "influence": trial._packed(noise[n]),
            }
            for n, snr in enumerate(snrs)
        ]

    assert verdict(trials(5.5, 5, 6, error=0.05))["winner"] == "w1"
    assert verdict(trials(5.5, 5, 6, error=0.2))["tied"] == ["w0", "w1"]
    assert verdict(trials(5.05, 5, error=0.001))["winner"] is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"snr": 10}, "leave out snr"),
        ({"mcs": 4}, "payload sets the code rate"),
        ({"se": 1, "payload_bits": 99}, "only one"),
        ({"se": 9}, r"Zak-OTFS cannot meet the terms: 6,480 bits do not fit.*CP-OFDM cannot"),
        ({"waveform": "zak,odfm"}, "nearest is 'ofdm'"),
    ],
)
def test_bad_terms_are_named(options, cause):
    with pytest.raises(zakotfs.InputError, match=cause):
        zakotfs.compare(**options, **CHEAP)


def test_a_renamed_copy_of_a_waveform_ties_with_it(tmp_path):
    (plugin := tmp_path / "twin.py").write_text(
        "from gnuradio import zakotfs\nclass Twin(zakotfs.waveforms.Afdm):\n    name = 'twin'\n"
    )
    flags = ("--bandwidth", "150k", "--channel", "awgn", "--max-doppler", 0, "--delay-spread", 0)
    more = ("--pdr", -10, "--afdm-guard", 0, "--roll-off", 0.1, "--quick", "--snr-only")
    more += ("--workers", 1)
    result = report("compare", "--plugin", plugin, "--waveform", "afdm,twin", *flags, *more)
    assert (result["winner"], result["tied"]) == (None, ["afdm", "twin"])
    assert result["results"][1]["occupied_bandwidth"] == pytest.approx(150e3, rel=0.015)


def test_tuning_takes_the_receiver_that_needs_less_snr():
    # An extended prefix holds a fifth of the energy, so it matters whether a receiver uses it.
    link = {"waveform": "ofdm", "extended_cp": True, "ofdm_window": 0, "modulation": "qpsk"}
    link |= {"dmrs_symbols": 1, "dmrs_type": 1, "dmrs_boost": 0, "scs": 15e3}
    (case,), _ = read_cases(link | FLAT | {"bandwidth": 300e3, "se": 0.4})
    (entrant,) = case.entrants
    tuned = Tuner(entrant).best(entrant.filling(297e3)).link
    options = {"snr": -1, "frames": 400, "no_bounds": True, "workers": 1}
    errors = {
        name: zakotfs.simulate(tuned, "awgn", receiver=name, **options)["bler"]
        for name in ("best", "generic")
    }
    assert errors[tuned.receiver] <= min(errors.values()) + 0.02


def test_a_rival_has_the_pulses_and_the_pilot_powers_that_zak_otfs_has():
    (case,), _ = read_cases({"waveform": "zak,afdm"})
    zak, afdm = (entrant.filling(720e3) for entrant in case.entrants)
    assert {"roll_off": 0} in afdm.shapes()
    assert min(afdm.axes({})["pdr"]) <= min(zak.axes({})["pdr"])


def test_a_plug_in_may_list_its_pilot_powers_as_text():
    with own_registry():
        own = {"name": "worded", "search": {"pdr": ("-5dB", "-10dB")}}
        type("Worded", (zakotfs.waveforms.Afdm,), own)
        (case,), _ = read_cases({"waveform": "worded"})
        assert case.entrants[0].filling(720e3).axes({}) == {"pdr": ["-5dB", "-10dB"]}


def test_the_common_band_is_found_again_once_a_plug_in_of_whole_prbs_is_edited():
    def key(edition):
        with own_registry():
            type("Edited", (zakotfs.waveforms.DftSOfdm,), {"name": "edited", "edition": edition})
            (case,), _ = read_cases({"waveform": "zak,edited"})
            return BandJob(case.entrants, case.duel_frames).key

    assert key(1) != key(2)


@pytest.mark.parametrize(
    "request_",
    [{"receiver": "best"}, {"bandwidth": 5e6}, {"equalizer": print}, {"waveform": "afdm"}],
)
def test_the_receiver_stays_if_it_is_named_or_slow_or_has_own_stages_or_no_rival(request_):
    def others(options):
        (case,), _ = read_cases({"waveform": "ofdm"} | options)
        return case.entrants[0].other_receivers(stand_ins(case.entrants)[0])

    assert (others({}), others(request_)) == (["generic"], [])


def test_a_sweep_names_every_receiver_that_a_waveform_has():
    points = [
        {"results": [{"waveform": name, "link": {"receiver": r}} for name in ("ofdm", "afdm")]}
        for r in ("best", "generic")
    ]
    assert tables.receivers_text(*points) == "CP-OFDM: best or generic; AFDM: generic"
