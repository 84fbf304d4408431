"""The standards' models by name, and what a speed or an rms spread does in each kind of job."""

import json
import pickle

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs import Channel, InputError, Link, LinkWarning, jobs
from gnuradio.zakotfs._channel.models import MODELS
from gnuradio.zakotfs._channel.spreads import Spreads
from gnuradio.zakotfs._cli.simulation import _sweep_text

from support.command import ROOT
from support.tones import error_db

LINK = Link()
QUICK = {"frames": 2, "no_bounds": True, "workers": 1}
TABLES = ROOT.parent / "shared" / "channels" / "models.json"


@pytest.mark.parametrize(
    ("name", "rms"),
    [("TDLA30", 30), ("TDL-B100", 100), ("tdlc300", 300), ("EPA", 43), ("EVA", 357), ("ETU", 991)],
)
def test_each_rms_spread_matches_its_name(name, rms):
    assert Spreads.of(Channel(LINK, name)).rms_delay_spread * 1e9 == pytest.approx(rms, abs=0.6)


@pytest.mark.parametrize("name", ["veh-a", "eva", *(name for name in MODELS if "tdl-" in name)])
def test_an_rms_spread_scales_a_model(name):
    channel = Channel(LINK, name, rms_delay_spread="300ns")
    assert Spreads.of(channel).rms_delay_spread == pytest.approx(300e-9, rel=0.01)
    if name == "tdl-c":
        assert channel.channel_delay_spread == pytest.approx(8.6523 * 300e-9)
    assert channel.replace(channel_delay_spread="1us").channel_delay_spread == 1e-6


@pytest.mark.skipif(not TABLES.exists(), reason="the reference tables are not beside the project")
def test_the_tables_are_the_references():
    tables = json.loads(TABLES.read_text())
    wanted = {
        name: (np.array(model.get("delays_ns") or model["normalised_delays"]), model["powers_db"])
        for group in ("ts_38_104", "ts_36_104", "tr_38_811")
        for name, model in tables[group].items()
        if isinstance(model, dict)
    }
    for name, case in tables["itu_r_f_1487"]["cases"].items():
        wanted[f"hf-{name}"] = np.array([0, case["delay_ms"] * 1e6]), [0, 0]
        assert Channel(LINK, f"hf-{name}").channel_doppler == case["spread_hz"]
    assert len(wanted) == 20
    for name, (delays, powers_db) in wanted.items():
        laws = Channel(LINK, name, rms_delay_spread=1e-9 if "NTN" in name else None)._laws()
        powers = 10 ** (np.array(powers_db) / 10)
        np.testing.assert_allclose([law.delay for law in laws], delays * 1e-9)
        np.testing.assert_allclose([law.gain**2 for law in laws], powers / powers.sum())


@pytest.mark.parametrize(
    ("typed", "name", "doppler"),
    [("TDLC300-100", "tdlc300-100", 100), ("EVA70", "eva-70", 70), ("epa 5Hz", "epa-5", 5)],
)
def test_a_name_may_end_in_its_doppler(typed, name, doppler):
    channel = Channel(LINK, typed)
    assert (channel.channel, channel.channel_doppler) == (name, doppler)
    assert channel.doppler_spectrum == "jakes"


@pytest.mark.parametrize(
    "options",
    [
        *({"channel": name} for name in ("tdlc300-0", "hf-mid-quiet", "ntn-tdl-c", "hst")),
        {"channel": "hst", "speed": 20, "freq": 1e9},
        {"channel": "tdl-b", "speed": 20, "freq": 1e9, "rms_delay_spread": 1e-7},
        {"channel": "eva", "doppler_spectrum": "shift"},
        {"channel": "awgn", "fading": "rayleigh", "doppler_spectrum": "flat"},
    ],
)
def test_a_channel_survives_its_dictionary(options):
    channel = Channel(LINK, **options)
    stored = Channel(LINK, **json.loads(json.dumps(channel.to_dict())))
    for copy in (stored, pickle.loads(pickle.dumps(channel)), eval(repr(channel))):
        assert copy == channel and copy.paths(5) == channel.paths(5)


def test_flat_fading_moves_only_with_a_spectrum():
    flat = Channel(LINK, "awgn", fading="rayleigh", channel_doppler=100)
    assert flat.paths()[0][2] == 0
    assert 99 < max(abs(path[2]) for path in flat.replace(doppler_spectrum="jakes").paths()) <= 100
    assert Channel(LINK, "awgn", fading="rayleigh", doppler_spectrum="flat").channel_doppler == 2e3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"speed": 3}, "needs the carrier frequency"),
        ({"speed": 3, "freq": 1e9, "channel_doppler": 5}, "give only one"),
        ({"rms_delay_spread": 1e-7, "channel_delay_spread": 1e-6}, "give only one"),
        ({"rms_delay_spread": "5ms"}, "past the limit of 10 ms"),
        ({"speed": "90km/s", "freq": 1e12}, "past the limit of 1 MHz"),
        ({"channel": "tdla300"}, "tdla30"),
        ({"channel": "eva-9999999"}, "past the limit"),
        ({"doppler_spectrum": "train"}, "doppler-spectrum"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        Channel(LINK, **options)


@pytest.mark.parametrize(
    ("options", "spreads"),
    [
        ({"channel": "tdlc300"}, (2.595e-6, 2e3)),
        ({"channel": "tdla30-10"}, (290e-9, 10)),
        ({"channel": "etu70", "delay_spread": 2e-6, "max_doppler": 90}, (2e-6, 90)),
        ({"channel": "tdl-c", "rms_delay_spread": 1e-7}, (8.6523e-7, 2e3)),
        ({"channel": "veh-a", "channel_delay_spread": 1e-6, "channel_doppler": 9}, (4.7e-6, 2e3)),
        ({"channel": "awgn"}, (4.7e-6, 2e3)),
        ({"channel": "hst"}, (0, 750)),
    ],
)
def test_the_simulators_link_follows_a_channels_own_spreads(options, spreads):
    link = zakotfs.simulate(**options, **QUICK)["link"]
    assert (link["delay_spread"], link["max_doppler"]) == pytest.approx(spreads)


@pytest.mark.parametrize("speeds", ["36,72km/h", "36km/h:72km/h:36km/h", "36:72:36kph", [10, 20]])
def test_a_speed_sweeps_as_a_doppler_does(speeds):
    points = zakotfs.simulate(speed=speeds, freq=2.99792458e9, **QUICK)["points"]
    for point, doppler in zip(points, (100, 200), strict=True):
        del point["swept"]
        assert point == zakotfs.simulate(max_doppler=doppler, **QUICK)


def test_a_data_set_takes_one_link_for_a_sweep_of_speeds():
    assert len(list(zakotfs.frames(channel="eva", speed=[1, 90], freq=3e9, frames=2))) == 2


def test_a_job_that_transmits_keeps_its_link_and_warns():
    with pytest.warns(LinkWarning, match="5 µs exceeds the link's 4.7 µs.*--delay-spread"):
        result = jobs.loopback(channel="etu", speed="120km/h", freq=3.5e9, snr=30, packets=5)
    assert result["link"] == LINK.to_dict() and result["received"] == 5
    assert result["largest_doppler"] == pytest.approx(389.16, abs=0.01)


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
@pytest.mark.parametrize("model", ["tdlc300-100", "eva-2000", "hst"])
def test_a_frames_true_taps_are_those_of_the_channels_rays(waveform, model):
    link = Link(waveform=waveform)
    frame, channel = link._spec.frame(), Channel(link, model, snr="off", seed=2)
    (made,) = zakotfs.frames(link, channel, frames=1, first=4)
    # The listed paths count time from the window's first sample, and a draw from the frame's.
    lead = link._layout.lead / link.native_rate
    paths = [(g * np.exp(-2j * np.pi * nu * lead), tau, nu) for g, tau, nu in channel.paths(4)]
    # A train's listed shift is that of the frame's start alone.
    assert error_db(made.channel, frame.taps(paths)) < (-40 if model == "hst" else -70)


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_the_true_channel_bound_holds_on_fading_taps(waveform):
    options = {"waveform": waveform, "snr": 35, "mcs": 16, "frames": 30, "workers": 1}
    assert (
        zakotfs.simulate(channel="tdlc300-1000", **options)["bounds"]["true_channel"]["bler"] == 0
    )


def test_a_path_that_turns_too_often_in_a_frame_is_refused():
    with pytest.raises(InputError, match="at most 128 Doppler cycles"):
        zakotfs.simulate(LINK, "eva-200000", **QUICK)


def test_a_sweep_s_table_gives_speeds_with_their_unit():
    sweep = zakotfs.simulate(speed="30,120km/h", freq="3.5G", frames=1, workers=1, no_bounds=True)
    assert [row.split("  ")[0] for row in _sweep_text(sweep).splitlines()[1:]] == [
        "30 km/h",
        "120 km/h",
    ]
