"""`zakotfs.sense` against channels whose paths are known."""

import itertools
import os

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._sensing.sensor import Sensor
from hypothesis import given, settings
from hypothesis import strategies as st

from support import independent_channel

WAVEFORMS = ("zak", "ofdm")
BURSTS = int(os.environ.get("ZAKOTFS_SENSED_BURSTS", "15"))
OFFSETS = {"cfo": -17e3, "clock_ppm": 45, "dc": 0.5, "gain": 1e-3}


def echo(link, rng, bins=1.6, doppler=730, gain_db=-8):
    gain = 10 ** (gain_db / 20) * np.exp(2j * np.pi * rng.random())
    return [(1, 0, 0), (gain, bins / link.signal_bandwidth, doppler)]


def capture(link, rng, paths, snr_db=25, packets=1, **faults):
    sent = zakotfs.transmit(link, [rng.bytes(link.packet_size) for _ in range(packets)])
    band = link.signal_bandwidth
    return independent_channel.apply(
        sent, link.sample_rate, rng, snr_db=snr_db, bandwidth=band, paths=paths, **faults
    )


def errors(link, burst, paths):
    """The worst in delay (bins), Doppler (Hz) and gain (dB), with paths paired by delay."""
    gain, delay, doppler = max(paths, key=lambda path: abs(path[0]))
    true = [(d - delay, f - doppler, 20 * np.log10(abs(g / gain))) for g, d, f in paths]
    found = [(path["delay"], path["doppler"], path["gain_db"]) for path in burst["paths"]]
    assert len(found) == len(true), found
    return np.abs(np.subtract(sorted(found), sorted(true))).max(0) * [link.signal_bandwidth, 1, 1]


def assert_found(link, iq, paths, within=(0.02, 5, 0.2), **options):
    (burst,) = zakotfs.sense(link, iq, **options)
    assert (errors(link, burst, paths) < within).all(), burst
    return burst


@pytest.mark.parametrize("offsets", [False, True])
@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_an_off_grid_echo_is_found_and_no_other(waveform, offsets):
    link, rng = zakotfs.Link(waveform=waveform), np.random.default_rng(offsets)
    found = []
    for _ in range(BURSTS):
        paths = echo(link, rng, rng.uniform(0.5, 3.1), rng.uniform(-2e3, 2e3))
        faults = {"cfo": rng.uniform(-18e3, 18e3), "clock_ppm": rng.uniform(-50, 50)}
        bursts = zakotfs.sense(link, capture(link, rng, paths, **faults if offsets else {}))
        found += [errors(link, burst, paths) for burst in bursts if len(burst["paths"]) == 2]
    worst = np.max(found, axis=0)
    print(f"{waveform}, {offsets=}: {len(found)} of {BURSTS}; worst bins, Hz and dB {worst}")
    assert len(found) >= 0.99 * BURSTS
    assert (worst < (0.05, 20, 0.5)).all()


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_all_six_paths_of_veh_a_and_the_offsets_are_found(waveform):
    link, rng = zakotfs.Link(waveform=waveform, mcs=4), np.random.default_rng(1)
    paths = independent_channel.veh_a(rng, 4.7e-6, 2e3)
    burst = assert_found(link, capture(link, rng, paths, **OFFSETS), paths, (0.05, 5, 0.5))
    assert burst["paths"][0] == {"delay": 0, "doppler": 0, "gain_db": 0}
    assert burst["cfo_hz"] == pytest.approx(OFFSETS["cfo"] + paths[0][2], abs=2)
    assert burst["clock_ppm"] == pytest.approx(OFFSETS["clock_ppm"], abs=1)
    assert burst["residual_db"] == pytest.approx(-25, abs=1.5)


@pytest.mark.parametrize(
    "options",
    [
        {"packet_size": 1},
        {"packet_size": 20_000},
        {"sample_rate": 800e3},
        {"sample_rate": 5e6, "waveform": "ofdm"},
        {"waveform": "zak-over-ofdm"},
        {"pulse": "sinc", "mcs": 20},
        {"profile": "5mhz"},
        {"profile": "20mhz", "waveform": "ofdm"},
    ],
    ids=str,
)
def test_any_link_senses_and_invents_nothing_without_noise(options):
    link, rng = zakotfs.Link(**options), np.random.default_rng(2)
    paths = echo(link, rng)
    burst = assert_found(link, capture(link, rng, paths, None, **OFFSETS), paths, (2e-3, 1, 0.02))
    assert burst["duration"] < 0.025


@pytest.mark.parametrize(("bins", "doppler"), [(0.3, 0), (0.2, 30), (0.01, 60)])
def test_paths_well_within_one_bin_are_told_apart(bins, doppler):
    link, rng = zakotfs.Link(), np.random.default_rng(3)
    paths = echo(link, rng, bins, doppler)
    assert_found(link, capture(link, rng, paths, 30), paths, (0.05, 5, 1.5))


def test_an_echo_before_the_strongest_path_has_a_negative_delay():
    link, rng = zakotfs.Link(), np.random.default_rng(4)
    paths = echo(link, rng, 2.7, -1500, gain_db=12)
    assert assert_found(link, capture(link, rng, paths), paths)["paths"][1]["delay"] < 0


def test_the_search_reaches_as_far_as_it_is_told():
    link, rng = zakotfs.Link(), np.random.default_rng(5)
    paths = echo(link, rng, 100.3, 9100, gain_db=-25)
    iq = capture(link, rng, paths)
    assert_found(link, iq, paths[:1])
    assert_found(link, iq, paths, (0.05, 5, 0.5), search_delay="200us", search_doppler="10k")


@pytest.mark.parametrize("options", [{"dynamic_range": 15}, {"max_paths": 2}])
def test_the_weakest_path_is_left_out_when_asked(options):
    link, rng = zakotfs.Link(), np.random.default_rng(6)
    paths = [*echo(link, rng), (0.1, 4e-6, -900)]
    assert_found(link, capture(link, rng, paths), paths[:2], **options)


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize(
    "fault",
    [{"phase_noise": 30}, {"cfo_rate": 2e3}, {"iq_gain": 1, "iq_phase": 5}, {"backoff": 6}],
    ids=str,
)
def test_a_radios_faults_make_no_path(waveform, fault):
    link, rng = zakotfs.Link(waveform=waveform, mcs=4), np.random.default_rng(7)
    paths, sent = echo(link, rng), zakotfs.transmit(link, [rng.bytes(500)])
    assert_found(link, zakotfs.emulate(link, sent, paths, snr=45, cfo=300, **fault), paths)


def test_a_damaged_capture_makes_no_path():
    link, rng = zakotfs.Link(mcs=2), np.random.default_rng(13)
    paths = echo(link, rng)
    late = capture(link, rng, paths, lead=0)[25:]
    late += 0.05 * np.exp(0.3j * np.arange(len(late)))
    late[9000], late[12000] = 50, np.nan
    assert_found(link, late, paths, search_delay=0, search_doppler=0)


def test_noise_makes_false_paths_at_no_more_than_the_stated_rate():
    link, rng = zakotfs.Link(packet_size=40, mcs=2), np.random.default_rng(8)
    bursts = zakotfs.sense(link, capture(link, rng, [(1, 0, 0)], 8, packets=200), false_alarm=0.3)
    assert len(bursts) == 200
    rate = np.mean([len(burst["paths"]) > 1 for burst in bursts])
    print(f"a false path in {rate:.1%} of the bursts")
    assert 0.05 < rate < 0.33


def test_each_burst_is_rebuilt_with_the_mcs_of_its_own_header():
    link, rng = zakotfs.Link(), np.random.default_rng(9)
    others = [link.replace(mcs=2), link.replace(mcs=12, mcs_table=2)]
    sent = np.concatenate([zakotfs.Transmitter(x, 65535).burst(rng.bytes(300)) for x in others])
    paths = echo(link, rng)
    bursts = zakotfs.sense(link, zakotfs.emulate(link, sent, paths, snr=30))
    assert len(bursts) == 2
    assert all((errors(link, burst, paths) < (0.02, 5, 0.2)).all() for burst in bursts)


def test_a_burst_whose_crc_fails_is_counted_and_not_sensed():
    link, rng = zakotfs.Link(mcs=28), np.random.default_rng(10)
    sensor = Sensor(link)
    assert not [*sensor.push(capture(link, rng, echo(link, rng), 8)), *sensor.finish()]
    assert (sensor.counts()["crc_failures"], sensor.counts()["sensed"]) == (1, 0)


def test_an_interval_skips_bursts():
    link, rng = zakotfs.Link(), np.random.default_rng(11)
    bursts = zakotfs.sense(link, capture(link, rng, [(1, 0, 0)], packets=5), interval="15ms")
    assert [burst["sequence"] for burst in bursts] == [0, 2, 4]


@settings(max_examples=6)
@given(st.lists(st.integers(0, 20_000), max_size=12), st.sampled_from([1.344e6, 2e6]))
def test_the_cuts_of_a_stream_change_nothing(cuts, sample_rate):
    link, rng = zakotfs.Link(packet_size=100, sample_rate=sample_rate), np.random.default_rng(12)
    iq, sensor = capture(link, rng, echo(link, rng), packets=2, lead=0), Sensor(link)
    edges = itertools.pairwise([0, *sorted(cuts), None])
    bursts = [burst for start, stop in edges for burst in sensor.push(iq[start:stop])]
    assert len(bursts) == 2
    assert bursts == zakotfs.sense(link, iq)


@pytest.mark.parametrize("iq", [[], np.zeros(9000), np.full(9000, np.nan)], ids=len)
def test_no_signal_gives_no_burst(iq):
    assert zakotfs.sense(zakotfs.Link(), iq) == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"false_alarm": 0}, "outside"),
        ({"search_delay": "1s"}, "limit of 3.04762 ms"),
        ({"max_path": 3}, "nearest is 'max_paths'"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(zakotfs.InputError, match=cause):
        zakotfs.sense(zakotfs.Link(), [], **options)
