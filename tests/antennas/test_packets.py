"""Several antennas through the synchronizer, on arrays and in a flowgraph."""

import numpy as np
import pytest
from gnuradio import blocks, gr, zakotfs
from gnuradio.zakotfs._native import native

RECEIVERS = [(w, r) for w in ("zak", "ofdm") for r in ("paper", "best")]
PAYLOADS = [bytes([n]) * 60 for n in range(24)]


def link_of(antennas, **options):
    return zakotfs.Link._untested("paper", antennas=antennas, **options)


def heard(link, model="veh-a", **options):
    return zakotfs.emulate(link, zakotfs.transmit(link, PAYLOADS), model, **options)


def payloads(link, iq):
    return [packet.payload for packet in zakotfs.receive(link, iq)]


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(2 * count).view(complex)


USELESS = {
    "zeros": lambda good: 0 * good,
    "NaN": lambda good: np.nan * good,
    "faint noise": lambda good: 1e-4 * noise(len(good)),
    "loud noise": lambda good: good + 30 * noise(len(good)),
    "a tone": lambda good: np.exp(0.3j * np.arange(len(good))),
    "a converter's last bit": lambda good: np.round(0.16 * noise(len(good))) / 2048,
}


@pytest.mark.parametrize("kind", USELESS)
@pytest.mark.parametrize(("waveform", "receiver"), RECEIVERS)
def test_a_useless_antenna_loses_no_packet_of_the_good_one(waveform, receiver, kind):
    one, two = (link_of(n, waveform=waveform, receiver=receiver, mcs=4) for n in (1, 2))
    good = heard(one, snr=2, cfo=3e3)
    alone = set(payloads(one, good))
    assert 4 < len(alone) < len(PAYLOADS)
    rows = [good, USELESS[kind](good)][:: 1 if waveform == "zak" else -1]
    assert set(payloads(two, rows)) >= alone


@pytest.mark.parametrize(("waveform", "receiver"), RECEIVERS)
def test_gain_phase_and_dc_of_an_antenna_make_no_difference(waveform, receiver):
    link = link_of(2, waveform=waveform, receiver=receiver, mcs=4)
    iq = heard(link, snr=0, cfo=-5e3, clock_ppm=20)
    usual = payloads(link, iq)
    assert len(usual) > len(payloads(link_of(1, waveform=waveform, receiver=receiver), iq[0])) + 4
    changed = payloads(link, [100 * iq[0], 0.2j * (iq[1] + 0.02)])
    assert len(set(changed) ^ set(usual)) <= 1


@pytest.mark.parametrize(("waveform", "receiver"), RECEIVERS)
def test_noise_that_the_preamble_does_not_show_costs_next_to_nothing(waveform, receiver):
    one, two = (link_of(n, waveform=waveform, receiver=receiver, mcs=4) for n in (1, 2))
    iq = heard(two, snr=5)
    places = np.arange(iq.shape[1]) % len(zakotfs.transmit(two, PAYLOADS[:1]))
    in_frames = places > native.burst_format(two, 60)["first_frame"]
    iq[1] += noise(iq.shape[1]) * in_frames
    assert len(payloads(two, iq)) >= len(payloads(one, iq[0])) - 1


def test_pulses_of_noise_do_not_bring_a_dead_antenna_back():
    one, two = (link_of(n, mcs=11) for n in (1, 2))
    good = zakotfs.emulate(one, zakotfs.transmit(one, PAYLOADS * 6), "veh-a", snr=11)
    pulses = noise(len(good)) * np.where(np.arange(len(good)) % 2700 < 900, 10, 1)
    assert len(payloads(two, [pulses, good])) >= len(payloads(one, good)) - 1


def test_four_antennas_find_bursts_that_none_finds_alone():
    link = link_of(4, mcs=0, mcs_table=3)
    iq = heard(link, "awgn", snr=-14)

    def headers(link, samples):
        receiver = zakotfs.Receiver(link)
        receiver.push(samples)
        receiver.finish()
        return receiver.counts()["packets"] + receiver.counts()["crc_failures"]

    lone = link_of(1, mcs=0, mcs_table=3)
    assert headers(link, iq) > 1.5 * max(headers(lone, row) for row in iq)


def test_each_antennas_snr_is_measured():
    link = link_of(3)
    iq = heard(link, "awgn", snr=20, antenna_imbalance=14) * [[1], [50], [0]]
    metas = [packet.meta for packet in zakotfs.receive(link, iq)]
    snrs = np.mean([meta["antenna_snr_db"] for meta in metas], axis=0)
    assert snrs == pytest.approx([20, 6, -30], abs=0.6)
    assert "antenna_snr_db" not in zakotfs.receive(link_of(1), iq[0])[0].meta


def test_an_antenna_that_comes_out_of_a_fade_is_used():
    link = link_of(2, mcs=4)
    sent = zakotfs.transmit(link, [bytes(2000)])
    late = np.arange(len(sent)) > len(sent) // 4
    iq = np.array([sent * ~late, sent * late]) + 0.01 * noise(2 * len(sent)).reshape(2, -1)
    iq[0] += 0.02 * sent
    assert not payloads(link_of(1), iq[0])
    assert payloads(link, iq) == [bytes(2000)]


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_the_blocks_give_what_the_functions_do(waveform):
    link = link_of(2, waveform=waveform, sample_rate=2e6)
    sent, options = zakotfs.transmit(link, PAYLOADS), {"snr": 7, "clock_ppm": 30, "cfo": 2e3}
    iq = zakotfs.emulate(link, sent, "veh-a", **options)
    graph, emulator = gr.top_block(), zakotfs.channel_emulator(link, "veh-a", **options)
    receiver, store = zakotfs.receiver(link), blocks.message_debug()
    sinks = [blocks.vector_sink_c() for _ in range(2)]
    graph.connect(blocks.vector_source_c(sent), emulator)
    for port, sink in enumerate(sinks):
        graph.connect((emulator, port), (receiver, port))
        graph.connect((emulator, port), sink)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.run()
    assert np.array_equal([sink.data() for sink in sinks], iq)
    assert receiver.counts()["packets"] == len(payloads(link, iq)) > 12


def test_the_pieces_of_a_stream_make_no_difference():
    link = link_of(2)
    iq, receiver = heard(link, snr=9), zakotfs.Receiver(link)
    cuts = np.sort(np.random.default_rng(0).integers(iq.shape[1], size=40))
    packets = [p for piece in np.split(iq, cuts, axis=1) for p in receiver.push(piece)]
    assert packets + receiver.finish() == zakotfs.receive(link, iq)


@pytest.mark.parametrize(
    ("antennas", "iq", "message"),
    [
        (2, np.ones(900), r"2 antennas, so samples must be .* \(2, samples\)"),
        (3, np.ones((2, 900)), "the link has 3 antennas"),
        (2, [np.ones(900), np.ones(800)], "900 and 800 samples"),
        (1, np.ones((2, 900)), "give the link antennas=2"),
    ],
)
def test_samples_of_another_shape_are_refused(antennas, iq, message):
    with pytest.raises(zakotfs.InputError, match=message):
        zakotfs.receive(link_of(antennas), iq)


@pytest.mark.parametrize("layout", ["sionna", "matlab", "quadriga", "taps"])
def test_a_response_brings_its_antennas(layout):
    link, times = link_of(2), np.arange(300) / 20e3
    delays = np.array([0, 3]) / link.sample_rate
    levels = np.array([[0.6, 0.8], [0, 0.3j], [1, 1]])
    shifts = np.array([[200, -300], [0, 450], [0, 0]])
    gains = levels * np.exp(2j * np.pi * shifts * times[:, None, None])  # time, antenna, path
    arrays = {
        "sionna": {"a": gains.transpose(1, 2, 0)[None, None, :, None, None], "tau": delays},
        "matlab": {"pathGains": gains.transpose(0, 2, 1)[:, :, None], "PathDelays": delays},
        "quadriga": {"coeff": gains.transpose(1, 2, 0)[:, None], "delay": delays},
        "taps": {"h": gains.transpose(0, 2, 1), "delays": delays},
    }[layout] | {"fs_t": np.array([20e3])}
    sent = np.exp(0.4j * np.arange(9000))
    iq = zakotfs.emulate(link, sent, arrays, 1, snr="off")[:, 100:9000]
    steps = np.arange(100, 9000)[:, None, None]
    terms = levels * np.exp(
        2j * np.pi * shifts * steps / link.sample_rate + 0.4j * (steps - [0, 3])
    )
    assert abs(iq - terms.sum(axis=2).T[:2]).max() < 0.02
    with pytest.raises(zakotfs.InputError, match="has 3 receive antennas, and the link 4"):
        zakotfs.emulate(link_of(4), sent, arrays, 1)
