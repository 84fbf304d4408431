"""Time-varying responses in other tools' layouts, against a direct evaluation."""

import functools
import json
import pickle

import h5py
import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs import Channel, InputError, Link, emulate
from gnuradio.zakotfs._channel.responses import response
from scipy.io import savemat

from support.command import ROOT
from support.tones import Tones, error_db

LINK = Link()
RATE, SNAPSHOT_RATE = LINK.sample_rate, 8e3
TONES, TIMES = Tones(LINK.bandwidth), np.arange(13_000) / RATE
SNAPSHOTS = np.arange(80) / SNAPSHOT_RATE
DELAYS = np.array([0.0, 0.4e-6, 1.3e-6, 3.1e-6])
AMPLITUDES = np.array([0.8, 0.4j, -0.4, 0.2])
SHIFTS = np.array([900, -1500, 300, 2400])
WIFI = ROOT.parent / "shared" / "channels" / "wifi_csi.npz"
QUICK = {"frames": 20, "workers": 1}


def gains(times):
    return AMPLITUDES * np.exp(2j * np.pi * np.outer(times, SHIFTS))


def drifting(times):
    return DELAYS + np.outer(times, [5e-5, 0, -1e-4, 1e-4])


@functools.cache
def direct(drifts):
    delays = np.broadcast_to(drifting(TIMES) if drifts else DELAYS, (len(TIMES), 4))
    return sum(gains(TIMES)[:, p] * TONES(TIMES - delays[:, p]) for p in range(4))


def replayed(source, **options):
    return emulate(LINK, TONES(TIMES), source, 1, snr="off", **options)[: len(TIMES)]


def with_antennas(array, *shape):
    """The array for the first of each pair of antennas, and noise for the others."""
    whole = np.random.default_rng(0).normal(size=shape + array.shape).astype(array.dtype)
    whole[(0,) * len(shape)] = array
    return whole


def layouts():
    a, rate = gains(SNAPSHOTS), {"snapshot_rate": SNAPSHOT_RATE}
    fast, band = np.arange(20_000) / 2e6, np.arange(-32, 32) * 30e3
    uneven = np.arange(400) / 4e4 + 8e-6 * np.sin(np.arange(400) ** 2)
    unused = np.vstack([a.T, np.zeros(80)])
    across = np.exp(-2j * np.pi * np.outer(DELAYS, band))
    yield (
        "sionna",
        {"a": with_antennas(a.T, 1, 1, 2, 1, 2), "tau": DELAYS[None, None, None], **rate},
    )
    yield (
        "rt",
        {"a": with_antennas(unused, 2, 1, 1, 2), "tau": np.tile([*DELAYS, -1], (2, 1, 1)), **rate},
    )
    yield (
        "matlab",
        {
            "pathGains": np.moveaxis(with_antennas(a, 2, 2), (0, 1), (2, 3)),
            "PathDelays": DELAYS,
            "sampleTimes": SNAPSHOTS + 7,
        },
    )
    yield "each sample", {"pathGains": 50 * gains(fast), "PathDelays": DELAYS, "sampleTimes": fast}
    yield "uneven", {"gains": gains(uneven).T, "delays_ns": DELAYS * 1e9, "time_ms": uneven * 1e3}
    yield "quadriga", {"coeff": with_antennas(a.T, 2, 1), "delay": drifting(SNAPSHOTS).T, **rate}
    yield "taps", {"h": a @ np.eye(40)[[0, 4, 13, 31]], "fs_tau": 1e7, "fs_t": SNAPSHOT_RATE}
    yield "frequency", {"H": a @ across, "freq": band + 3.5e9, "t": SNAPSHOTS}
    pair = with_antennas(a.T, 1, 2, 1, 1)
    yield "rt pair", {"a": np.array([pair.real, pair.imag]), "tau": DELAYS[None, None], **rate}
    yield "parts", {"h_real": a.real, "h_imag": a.imag, "tau": DELAYS, **rate}
    taps = with_antennas(a @ np.eye(40)[[0, 4, 13, 31]], 1, 2, 1, 1)
    yield "sionna taps", {"taps": taps, "fs_tau": 1e7, **rate}
    cfr = with_antennas(a @ across, 1, 1, 2, 1, 1)
    yield "sionna frequency", {"h_freq": cfr, "frequencies": band, **rate}


LAYOUTS = dict(layouts())


def save(path, arrays):
    if path.name == "packed.npz":
        np.savez_compressed(path, **arrays)
    elif path.suffix == ".npz":
        np.savez(path, **arrays)
    elif path.name == "v5.mat":
        savemat(path, {"channel": arrays})
    else:
        is_matlab = path.suffix == ".mat"
        with h5py.File(path, "w", userblock_size=512 * is_matlab) as file:
            for name, array in arrays.items():
                stored = np.atleast_2d(array).T.copy() if is_matlab else np.asarray(array)
                if is_matlab and np.iscomplexobj(stored):
                    stored = stored.view([("real", float), ("imag", float)])
                file[name] = stored
                if is_matlab:
                    file[name].attrs["MATLAB_class"] = b"double"
    return path


@pytest.mark.parametrize("container", [None, "x.npz", "packed.npz", "v5.mat", "v73.mat", "x.h5"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_replayed_within_35_db(tmp_path, layout, container):
    source = save(tmp_path / container, LAYOUTS[layout]) if container else LAYOUTS[layout]
    assert error_db(replayed(source)[30:-30], direct(layout == "quadriga")[30:-30]) < -35


@pytest.mark.parametrize("layout", ["sionna", "quadriga", "each sample"])
def test_the_size_of_the_blocks_changes_nothing(monkeypatch, layout):
    whole = replayed(LAYOUTS[layout])
    monkeypatch.setattr(response, "_BLOCK_VALUES", 200)
    assert error_db(replayed(LAYOUTS[layout]), whole) < -70


def test_levels_are_kept_around_a_mean_of_1_and_a_replay_begins_again():
    level = np.linspace(1, 3, 50)
    arrays = {"h": level[:, None] + 0j, "fs_tau": 1e6, "fs_t": RATE / 100}
    out = emulate(LINK, np.ones(10_000), arrays, 1, snr="off")
    level /= np.mean(level**2) ** 0.5
    np.testing.assert_allclose(out[:5000:100], level, atol=2e-3)
    np.testing.assert_allclose(out[5600::100], level[3:47], atol=2e-3)
    drawn = [abs(Channel(LINK, arrays).paths(n)[0][0]) for n in range(100)]
    assert min(drawn) < 0.55 and max(drawn) > 1.1


def test_incoherent_snapshots_and_batches_are_separate_draws():
    values = np.exp(2j * np.pi * np.random.default_rng(1).random(200))
    bursts = np.tile(np.r_[np.ones(4000), np.zeros(100)], 3)
    turning = np.exp(2j * np.pi * 100 * np.arange(4000) / RATE)
    batch = values[:, None] * np.exp(2j * np.pi * 100 * SNAPSHOTS)
    for source, options, within in (
        ({"h": values[:, None], "fs_tau": 1e6}, {}, np.ones(4000)),
        (
            (batch.reshape(200, 1, 1, 1, 1, 1, 80), np.zeros((200, 1, 1, 1))),
            {"snapshot_rate": 8e3},
            turning,
        ),
    ):
        out = emulate(LINK, bursts, source, 1, snr="off", **options).reshape(3, -1)[:, :4000]
        assert error_db(out, values[:3, None] * within) < -50


def test_each_of_a_batch_has_its_own_delays():
    tau = np.array([0.3e-6, 2.2e-6]).reshape(2, 1, 1, 1)
    source = np.ones((2, 1, 1, 1, 1, 1, 1), complex), tau
    burst = np.r_[TONES(TIMES[:4000]), np.zeros(100)]
    out = emulate(LINK, np.tile(burst, 2), source, 1, snr="off")
    for n, delay in enumerate(tau.ravel()):
        assert error_db(out[4100 * n :][50:3950], TONES(TIMES[50:3950] - delay)) < -45


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_a_simulation_takes_its_link_and_its_true_taps_from_a_response(tmp_path, waveform):
    path = save(tmp_path / "x.npz", LAYOUTS["matlab"])
    result = zakotfs.simulate(channel=path, waveform=waveform, snr=30, **QUICK)
    assert result["link"]["delay_spread"] == pytest.approx(3.1e-6)
    assert 1500 < result["link"]["max_doppler"] < 3000
    assert result["bounds"]["true_channel"]["bler"] == 0
    link = Link._untested(result["link"])
    (first,) = zakotfs.frames(link, path, frames=1)
    turns = np.exp(2j * np.pi * SHIFTS * (DELAYS - link._layout.lead / link.native_rate))
    paths = list(zip(AMPLITUDES * turns, DELAYS, SHIFTS, strict=True))
    assert error_db(first.channel, link._spec.frame().taps(paths)) < -45
    channel = Channel(LINK, path)
    for copy in (
        Channel(LINK, **json.loads(json.dumps(channel.to_dict()))),
        pickle.loads(pickle.dumps(channel)),
    ):
        assert copy == channel and copy.paths(3) == channel.paths(3)


@pytest.mark.skipif(not WIFI.exists(), reason="the Wi-Fi measurement is not beside the project")
def test_a_measured_wifi_channel_runs_as_it_is():
    result = zakotfs.simulate("5mhz", WIFI, snr=25, no_bounds=True, **QUICK)
    assert result["largest_doppler"] == 0 and result["bler"] < 0.2


A = gains(SNAPSHOTS)


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"a": A.T, "tau": DELAYS}, "give --snapshot-rate"),
        ({"h": A, "fs_t": 1}, "nothing says what the axes"),
        ({"x": A, "y": A, "tau": DELAYS}, "holds the gains"),
        ({"a": A.T, "h": A, "tau": DELAYS}, "could be the gains"),
        ({"h": np.ones((3, 5, 4), complex), "tau": DELAYS}, "several ways"),
        ({"h": A, "tau": DELAYS[:3]}, "no way"),
        ({"h": A * [1, 1, np.nan, 1], "tau": DELAYS, "fs_t": 1}, "NaN"),
        ({"h": A, "tau": DELAYS * np.nan, "fs_t": 1}, "NaN"),
        ({"h": A * 0, "tau": DELAYS, "fs_t": 1}, "all zero"),
        ({"h": A, "tau": DELAYS * 1e9, "fs_t": 1}, "limit of 10 ms"),
        ({"h": A, "tau": DELAYS, "t": SNAPSHOTS[::-1]}, "must rise"),
        ({"h": A, "tau": DELAYS, "fs_t": 1e5}, "more snapshots"),
        ({"h": np.ones((2, 5000)), "fs_tau": 1e9}, "limit of 4,096"),
        ({"H": np.ones((1, 12)), "scs": 15e3}, "choose a narrower link"),
        ({"h": np.array([{"a": 1}]), "tau": DELAYS}, "pickles are not read"),
        ({"arr_0": A.T, "arr_1": DELAYS}, "have no names"),
        ({"AveragePathGains": -DELAYS, "PathDelays": DELAYS}, "as a path file"),
    ],
)
def test_a_bad_response_gets_one_message(tmp_path, arrays, cause):
    with pytest.raises(InputError, match=cause):
        zakotfs.simulate(LINK, save(tmp_path / "x.npz", arrays), **QUICK)


@pytest.mark.parametrize("name", ["x.npz", "packed.npz", "v5.mat", "x.h5"])
def test_a_cut_or_missing_file_is_named(tmp_path, name):
    with pytest.raises(InputError, match=f"{name}: cannot read it"):
        Channel(LINK, tmp_path / name)
    path = save(tmp_path / name, LAYOUTS["matlab"])
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match=f"{name}: it is damaged or cut"):
        Channel(LINK, path)


def test_gains_that_move_without_a_phase_are_doubted():
    with pytest.warns(zakotfs.LinkWarning, match="amplitudes with no phase"):
        Channel(LINK, {"h": A.real, "tau": DELAYS, "fs_t": SNAPSHOT_RATE})


def test_a_lone_array_is_pointed_to_savez(tmp_path):
    np.save(tmp_path / "a.npy", A)
    with pytest.raises(InputError, match="savez"):
        Channel(LINK, tmp_path / "a.npy")


def test_a_time_of_flight_in_the_delays_is_named():
    with pytest.warns(zakotfs.LinkWarning, match="first path .* at 15 µs") as caught:
        late = response.response_from({"h": A, "tau": DELAYS + 15e-6, "fs_t": SNAPSHOT_RATE})
        pickle.loads(pickle.dumps(late))
    assert len(caught) == 1


def test_the_default_result_of_sionna_rt_is_taken_as_it_is():
    pair = LAYOUTS["rt pair"]
    out = replayed((tuple(pair["a"]), pair["tau"]), snapshot_rate=SNAPSHOT_RATE)
    assert error_db(out[30:-30], direct(False)[30:-30]) < -35
