"""Several antennas in captures, over ZMQ, among users and on the simulated USRP."""

import threading

import numpy as np
import pytest
import scipy.io
import sigmf
from gnuradio import blocks, gr, zakotfs, zeromq
from gnuradio.zakotfs import jobs

from support import command
from support.capture_files import sigmf_pair
from support.simulated_radio import address
from support.sockets import ANY_PORT, free_endpoint, running, wait_until

LINK = zakotfs.Link(antennas=2)
PAYLOADS = [bytes([n]) * 80 for n in range(6)]


@pytest.fixture(scope="module")
def iq():
    """Each antenna hears half of the bursts, so only both together give them all."""
    bursts = [zakotfs.Transmitter(LINK, n).burst(payload) for n, payload in enumerate(PAYLOADS)]
    rows = [np.concatenate([b * (n % 2 == a) for n, b in enumerate(bursts)]) for a in range(2)]
    noise = np.random.default_rng(0).standard_normal((2, 2 * len(rows[0]))).view(complex)
    return (rows + 0.003 * noise).astype(np.complex64)


def saved(form, iq, folder):
    """The source and the options with which `rx` reads it."""
    fields = {"core:datatype": "cf32_le", "core:num_channels": len(iq)}
    if form == "sigmf":
        return sigmf_pair(folder, iq.T.tobytes(), fields), {}
    if form in ("rows.npy", "columns.npy"):
        np.save(folder / form, iq if form == "rows.npy" else iq.T.copy())
    elif form == "matrix.mat":
        scipy.io.savemat(folder / form, {"rx": iq.T})
    elif form == "apart.mat":
        scipy.io.savemat(folder / form, {"rx0": iq[0], "rx1": iq[1]})
        return folder / form, {"select": "rx0,rx1"}
    elif form == "turns.cf32":
        iq.T.tofile(folder / form)
        return folder / form, {"interleaved": True}
    else:
        for name, row in zip("ab", iq, strict=True):
            row.tofile(folder / f"{name}.cf32")
        return f"{folder}/a.cf32,{folder}/b.cf32", {}
    return folder / form, {}


FORMS = ["sigmf", "rows.npy", "columns.npy", "matrix.mat", "apart.mat", "turns.cf32", "files"]


@pytest.mark.parametrize("form", FORMS)
def test_a_capture_gives_its_antennas(form, iq, tmp_path):
    source, options = saved(form, iq, tmp_path)
    capture = zakotfs.open_capture(source, antennas=2, **options)
    assert (capture.antennas, capture.samples) == iq.shape
    assert np.array_equal(np.hstack(list(capture.chunks(7001))), iq)
    assert jobs.rx(source, antennas=2, **options)["packets"] == len(PAYLOADS)


@pytest.mark.parametrize("form", FORMS)
def test_too_few_channels_get_one_message(form, iq, tmp_path):
    source, options = saved(form, iq, tmp_path)
    options.pop("interleaved", None)
    with pytest.raises(zakotfs.InputError, match=r"channels?\b.* 3 antennas"):
        jobs.rx(source, antennas=3, **options)


@pytest.mark.parametrize("form", ["apart.mat", "files"])
def test_channels_of_unequal_length_get_one_message(form, iq, tmp_path):
    source, options = saved(form, [iq[0], iq[1, :-5]], tmp_path)
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    lengths = f"{iq.shape[1]:,} and {iq.shape[1] - 5:,} samples"
    assert f"unequal length, {lengths}" in command.refusal("rx", source, "--antennas", 2, *flags)


@pytest.mark.parametrize("form", ["sigmf", "rows.npy"])
def test_a_cut_recording_opens_with_one_warning(form, iq, tmp_path):
    saved(form, iq, tmp_path)
    data = max(tmp_path.iterdir(), key=lambda path: path.stat().st_size)
    data.write_bytes(data.read_bytes()[:-8])
    with pytest.warns(zakotfs.LinkWarning, match="cut short") as caught:
        samples = zakotfs.open_capture(data, antennas=2).read()
    assert len(caught) == 1
    assert np.array_equal(samples, iq[:, :-1])


def test_channel_writes_sigmf_that_others_read_and_rx_needs_no_flag(tmp_path):
    sent, heard = tmp_path / "sent.sigmf-data", tmp_path / "heard.sigmf-data"
    (tmp_path / "file").write_bytes(bytes(1500))
    jobs.tx(tmp_path / "file", sent)
    jobs.channel(sent, heard, antennas=2, channel="awgn", snr=20, antenna_imbalance=6)
    theirs = sigmf.sigmffile.fromfile(str(heard)).read_samples()
    assert np.array_equal(theirs.T, zakotfs.open_capture(heard).read())
    result = jobs.rx(heard)
    assert result["packets"] == 3
    assert result["antenna_snr_db"] == pytest.approx([20, 14], abs=1)
    assert jobs.rx(heard, capture_channel=1)["snr_db"] == pytest.approx(14, abs=1)


def test_a_tuned_and_resampled_capture_keeps_its_antennas(iq, tmp_path):
    moved = iq * np.exp(2j * np.pi * 150e3 / LINK.sample_rate * np.arange(iq.shape[1])) + [[0], [1]]
    fields = {"core:datatype": "cf32_le", "core:num_channels": 2}
    captures = [
        {"core:sample_start": 0, "zakotfs:sample_rate": LINK.sample_rate},
        {"core:sample_start": iq.shape[1] - 9, "zakotfs:sample_rate": 2e6},
    ]
    path = sigmf_pair(tmp_path, moved.T.astype(np.complex64).tobytes(), fields, captures)
    assert jobs.rx(path, antennas=2, frequency_offset=150e3)["packets"] == len(PAYLOADS)


@pytest.mark.parametrize("tags", [False, True])
def test_a_stock_zmq_sink_of_vectors_feeds_each_antenna(tags, iq):
    sink = zeromq.push_sink(8, 2, ANY_PORT, 100, tags)
    source = zakotfs.zmq_source(sink.last_endpoint(), idle_timeout=1, antennas=2)
    graph, stores = gr.top_block(), [blocks.vector_sink_c() for _ in range(2)]
    for port, store in enumerate(stores):
        graph.connect((source, port), store)
    graph.start()
    with running(blocks.vector_source_c(iq.T.ravel(), False, 2), sink):
        wait_until(lambda: source.counts()["samples"] == iq.shape[1])
    graph.wait()
    assert np.array_equal([store.data() for store in stores], iq)
    assert source.counts()["gaps"] == 0


def test_replay_into_record_keeps_the_antennas(iq, tmp_path):
    source, endpoint = saved("rows.npy", iq, tmp_path)[0], free_endpoint()
    options = {"antennas": 2, "zmq_tags": True}
    replay = threading.Thread(target=jobs.replay, args=(source, endpoint), kwargs=options)
    replay.start()
    jobs.record(endpoint, tmp_path / "copy", samples=iq.shape[1], sample_rate=1e6, **options)
    replay.join()
    assert np.array_equal(zakotfs.open_capture(tmp_path / "copy").read(), iq)


def test_users_share_the_antennas():
    users = zakotfs.Users({"users": {"a": {}, "b": {}}}, antennas=2, snr=18, guard_band="50k")
    sent = {"a": PAYLOADS[:2], "b": PAYLOADS[2:4]}
    iq = zakotfs.transmit_users(users, sent, emulate=True)
    heard = zakotfs.receive_users(users, iq)
    assert {name: [packet.payload for packet in heard[name]] for name in heard} == sent
    assert jobs.loopback(users=users, packets=2)["received"] == 4
    with pytest.raises(zakotfs.InputError, match="the whole band"):
        zakotfs.Users({"users": {"a": {"antennas": 2}, "b": {}}})


RADIO = ("--freq", "915M", "--antennas")


@pytest.mark.parametrize("model", ["b200", "x310"])
def test_both_channels_of_a_simulated_usrp_stay_aligned_through_overflows(model):
    args = address(f"model={model},noise=-72,imbalance=6,overflow_every=0.2")
    flags = ("--args", args, *RADIO, 2, "--lead", 1.5, "--packets", 40)
    result = command.report("usrp", "loopback", *flags)
    assert result["overflows"] > 0
    assert result["received"] >= 36
    first, second = result["antenna_snr_db"]
    assert first - second == pytest.approx(6, abs=1)


@pytest.mark.parametrize(
    ("model", "flags", "message"),
    [
        ("n210", (2,), "does not have 2 receive channels"),
        ("b200", (3,), "does not have 3 receive channels"),
        ("b200", (2, "--sample-rate", "40M"), "up to 30.72 MS/s"),
    ],
)
def test_a_radio_with_too_few_channels_is_refused(model, flags, message):
    args = address(f"model={model}")
    assert message in command.refusal("usrp", "rx", "--args", args, *RADIO, *flags, "--duration", 1)
