"""`frames` and `dataset`: true labels, the simulator's own frames, and whole files."""

import itertools
import json
import os
import resource
import tracemalloc

import h5py
import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._native import native

from support import paper
from support.command import refusal, report, run

NAMES = ("bits", "sent", "received", "channel", "noise", "payload")


def test_zak_frames_are_their_taps_on_their_grids_plus_the_stated_noise():
    link = zakotfs.Link(mcs=12)
    frame, errors = zakotfs.ZakFrame(link), []
    for item in zakotfs.frames(link, "veh-a", snr=10, frames=8):
        data = frame.data_amplitude * zakotfs.nr.map_bits(item.bits, 4)
        np.testing.assert_allclose((item.sent - frame.pilot)[frame.data_mask], data, atol=1e-6)
        clean = paper.twisted_convolution(item.channel, frame.delays, frame.dopplers, item.sent)
        errors.append(abs(item["received"] - clean) ** 2 / item.noise)
    assert np.mean(errors) == pytest.approx(1, rel=0.07)


@pytest.mark.parametrize("waveform", ["ofdm", "zak-over-ofdm"])
def test_ofdm_cells_are_gain_times_cell_plus_the_stated_noise(waveform):
    options = {"waveform": waveform, "channel_doppler": 100, "snr": 10}
    (batch,) = zakotfs.frames(frames=8, batch=8, **options)
    error = abs(batch.received - batch.channel * batch.sent) ** 2
    assert np.mean(error) == pytest.approx(0.1, rel=0.07)
    np.testing.assert_allclose(batch.noise, 0.1, rtol=1e-6)


def test_they_are_the_frames_that_simulate_sends():
    """The paper's estimator is a plain read of the strip, so its error can be repeated here."""
    link, options = zakotfs.Link(receiver="paper"), {"snr": 8, "seed": 9, "frames": 12}
    stages, error, energy = native.FrameStages(link), 0, 0
    for item in zakotfs.frames(link, **options):
        taps, _ = stages.estimate(item.received, item.unfolded, item.noise)
        error += np.sum(abs(taps - item.channel.ravel()) ** 2)
        energy += np.sum(abs(item.channel) ** 2)
    simulated = zakotfs.simulate(link, workers=1, no_bounds=True, **options)
    assert 10 * np.log10(error / energy) == pytest.approx(simulated["estimate_error_db"], abs=1e-3)


def test_a_frame_depends_on_its_index_and_its_turn_in_a_sweep_alone():
    mixed = list(itertools.islice(zakotfs.frames(snr="0:10:5"), 5))
    assert [float(item.noise) for item in mixed] == pytest.approx(
        10 ** -np.array([0, 0.5, 1, 0, 0.5])
    )
    (alone,) = zakotfs.frames(snr=5, first=4, frames=1)
    assert all(np.array_equal(alone[name], mixed[4][name]) for name in alone)
    assert [len(batch.bits) for batch in zakotfs.frames(frames=5, batch=2)] == [2, 2, 1]


@pytest.mark.parametrize("name", ["set.npz", "set.H5"])
def test_the_file_holds_those_frames_and_says_how_they_were_made(name, tmp_path):
    words = ("--frames", 300, "--seed", 4, "--snr", "3,9", "--mcs", 11, "--first", 2)
    assert report("dataset", tmp_path / name, *words)["frames"] == 300
    with np.load(tmp_path / name) if "npz" in name else h5py.File(tmp_path / name) as file:
        arrays = {key: file[key][:] for key in NAMES}
        stored = json.loads(str(file["metadata"] if "npz" in name else file.attrs["metadata"]))
    assert (stored["format"], stored["version"]) == ("zakotfs-dataset", 1)
    link = zakotfs.Link(stored["link"])
    channels = [zakotfs.Channel(link, **options) for options in stored["channels"]]
    (made,) = zakotfs.frames(link, channels, first=stored["first"], frames=300, batch=300)
    for key in NAMES:
        np.testing.assert_array_equal(arrays[key], made[key], strict=True)
    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize("name", ["set.npz", "set.h5"])
def test_memory_does_not_grow_with_the_file(name, tmp_path):
    tracemalloc.start()
    try:
        written = zakotfs.dataset(tmp_path / name, "5mhz", "awgn", frames=800)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20e6 < written["bytes"] / 2


@pytest.mark.parametrize("name", ["set.npz", "set.h5"])
def test_a_failed_write_leaves_the_old_file(name, tmp_path):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    (tmp_path / name).write_text("old")
    result = run("dataset", tmp_path / name, "--frames", 200, preexec_fn=small_files)
    assert result.returncode == 1 and result.stderr.count("\n") == 1 and name in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("set.csv", {"frames": 1}, r"\.npz or \.h5"),
        ("set.npz", {}, "needs a number of frames"),
        ("set.npz", {"frames": 10**10}, "that its disk has free"),
        ("set.npz", {"frames": 1, "mcs": [1, 2]}, "one link"),
        ("set.npz", {"frames": 1, "mcs": "best"}, "a number for mcs"),
        ("set.npz", {"frames": 1, "cfo": 100}, "takes no cfo"),
        ("set.npz", {"frames": 1, "sed": 1}, "'seed'"),
    ],
)
def test_a_bad_request_is_refused_before_any_file_is_made(name, options, cause, tmp_path):
    with pytest.raises(zakotfs.InputError, match=cause):
        zakotfs.dataset(tmp_path / name, **options)
    assert os.listdir(tmp_path) == []


def test_the_command_keeps_its_own_input(tmp_path):
    (tmp_path / "link.h5").write_text("mcs: 3")
    words = ("dataset", tmp_path / "link.h5", "--frames", 1, "--profile", tmp_path / "link.h5")
    assert "also the input" in refusal(*words)
