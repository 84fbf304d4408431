"""One capture holds every user, and each receiver gives only its own."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zakotfs
from gnuradio.zakotfs import InputError, Users, receive_users, transmit_users
from gnuradio.zakotfs._users.numbering import OwnBursts, sequence_on_air

from support import independent_channel
from support.command import ROOT
from support.sockets import wait_until

FOUR = Users(ROOT / "examples" / "four_users.yml")


def payloads_for(users, count):
    rng = np.random.default_rng(1)
    return {u.name: [rng.bytes(u.link.packet_size) for _ in range(count)] for u in users}


def payloads_of(received):
    return {name: [packet.payload for packet in packets] for name, packets in received.items()}


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_four_adjacent_users_cross_independent_channels(waveform):
    users, rng = FOUR.replace(waveform=waveform), np.random.default_rng(2)
    sent, parts = payloads_for(users, 10), []
    for user, cfo in zip(users, (300, -500, 0, 800), strict=True):
        iq = transmit_users(users, {user.name: sent[user.name]})
        spreads = {"delay_spread": user.link.delay_spread, "max_doppler": user.link.max_doppler}
        # Four shares of noise add up to 16 dB.
        noise = {"snr_db": 22, "bandwidth": user.link.signal_bandwidth}
        faded = independent_channel.apply(iq, users.sample_rate, rng, cfo=cfo, **spreads, **noise)
        parts.append(faded)
    total = sum(np.pad(part, (0, max(map(len, parts)) - len(part))) for part in parts)
    for name, packets in receive_users(users, 1e-3 * (total + 0.1)).items():
        assert len(packets) >= 9
        assert all(p.payload == sent[name][p.meta["sequence"]] for p in packets)
        assert {p.meta["user"] for p in packets} == {name}


def test_each_user_keeps_to_its_region_and_the_peak_within_1():
    sent, times = payloads_for(FOUR, 1), {}
    assert abs(transmit_users(FOUR, payloads_for(FOUR, 5))).max() <= 1
    for user in FOUR:
        iq = transmit_users(FOUR, {user.name: sent[user.name]})
        power, frequencies = abs(np.fft.fft(iq)) ** 2, np.fft.fftfreq(len(iq), 1 / FOUR.sample_rate)
        inside = (user.edges[0] <= frequencies) & (frequencies <= user.edges[1])
        assert power[inside].sum() > 0.95 * power.sum()
        energy = np.cumsum(abs(iq) ** 2)
        times[user.name] = np.searchsorted(energy, energy[-1] * np.array([1e-3, 1 - 1e-3]))
    assert max(times["walker"][1], times["car"][1]) < min(times["train"][0], times["plane"][0])


def test_cp_ofdm_users_of_unlike_widths_share_one_fft():
    """One plain FFT of the band finds each user's QPSK on its own sub-carriers, and 0 beside."""
    users = Users([{"prbs": 2}, {"prbs": 7}, {"prbs": 3}], waveform="ofdm", mcs=0, packet_size=90)
    size = round(users.sample_rate / 15e3)
    sent = payloads_for(users, 1)
    iq = transmit_users(users, {name: sent[name] for name in ("user1", "user2")})
    lowest = users[0].edges[0] + 7.5e3
    iq = iq * np.exp(-2j * np.pi * lowest / users.sample_rate * np.arange(len(iq)))
    windows = np.lib.stride_tricks.sliding_window_view(iq[: 60 * size], size)[::4]
    cells = abs(np.fft.fft(windows))
    used, beside = cells[:, :108], cells[:, 108:144]
    ripple = used.std(axis=1) / (used.mean(axis=1) + 1e-9) + (used.mean(axis=1) < 1e-3)
    best = ripple.argmin()
    assert ripple[best] < 0.02
    assert beside[best].max() < 0.02 * used[best].mean()


def test_a_neighbour_with_the_same_link_is_heard_but_never_delivered():
    users = Users([{"slot": 0}, {"slot": 1}], packet_size=60)
    sent = payloads_for(users, 3)
    iq = transmit_users(users, {"user2": sent["user2"]})
    assert len(zakotfs.receive(users["user1"].link, iq)) == 3
    assert payloads_of(receive_users(users, iq)) == {"user1": [], "user2": sent["user2"]}


def test_sequence_numbers_count_on_past_what_a_header_holds():
    own = OwnBursts(FOUR["car"])
    counts = [0, 1, 500, 1000, 1023, 1024, 1500, 2000, 2050, 0, 1]
    claimed = [own.claim(sequence_on_air(FOUR["car"], count), True) for count in counts]
    assert [meta["sequence"] for meta in claimed] == counts
    assert own.claim(sequence_on_air(FOUR["train"], 2), True) is None


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_each_user_measures_its_own_snr_and_carrier_and_not_its_neighbours(waveform):
    listed = [{"snr": 10, "cfo": 600}, {"snr": 13, "cfo": -900}]
    users = Users(listed, waveform=waveform, channel="awgn", mcs=2, packet_size=200)
    received = receive_users(users, transmit_users(users, payloads_for(users, 12), emulate=True))
    for user in users:
        metas = [packet.meta for packet in received[user.name]]
        assert np.mean([m["snr_db"] for m in metas]) == pytest.approx(user.channel.snr, abs=1)
        assert np.mean([m["cfo_hz"] for m in metas]) == pytest.approx(user.channel.cfo, abs=100)


def test_what_cannot_be_sent_is_refused():
    with pytest.raises(InputError, match="201 bytes does not fit the region of user 'car'"):
        transmit_users(FOUR, {"car": [bytes(201)]})
    with pytest.raises(InputError, match="unknown user 'cat'; the nearest is 'car'"):
        transmit_users(FOUR, {"cat": [b"x"]})
    with pytest.raises(InputError, match="a list of bytes for each name"):
        transmit_users(FOUR, {"car": b"x"})
    with pytest.raises(InputError, match="give snr to all or to none"):
        transmit_users(Users([{"snr": "off"}, {}]), {}, emulate=True)


def test_the_blocks_carry_each_users_packets():
    users = Users([{"slot": 0}, {"slot": 1}, {"waveform": "ofdm"}], mcs=2, packet_size=80)
    sent, graph = payloads_for(users, 4), gr.top_block()
    transmitter = zakotfs.users_transmitter(users)
    receivers = [zakotfs.user_receiver(users, user.name) for user in users]
    sinks = [blocks.message_debug() for _ in users]
    for receiver, sink in zip(receivers, sinks, strict=True):
        graph.connect(transmitter, receiver)
        graph.msg_connect(receiver, "pdus", sink, "store")
    for name, payloads in sent.items():
        for payload in payloads:
            transmitter.send(name, payload)
    transmitter.finish()
    graph.run()
    for user, receiver, sink in zip(users, receivers, sinks, strict=True):
        pdus = [sink.get_message(n) for n in range(sink.num_messages())]
        store = pmt.intern("store")
        pdus += [sink.delete_head_nowait(store) for _ in range(sink.nmsgs(store))]
        assert [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus] == sent[user.name]
        assert pmt.to_python(pmt.car(pdus[-1]))["user"] == user.name
        assert receiver.counts()["packets"] == 4
    assert receivers[0].counts()["foreign"] == 4


def test_a_pdu_goes_to_the_user_that_it_names_and_a_bad_one_is_dropped():
    graph, port = gr.top_block(), pmt.intern("out")
    source = gr.basic_block("source", None, None)
    source.message_port_register_out(port)
    transmitter, receiver = zakotfs.users_transmitter(FOUR), zakotfs.user_receiver(FOUR, "plane")
    graph.msg_connect(source, "out", transmitter, "pdus")
    graph.connect(transmitter, receiver)
    graph.start()
    try:
        for user, size in (("nobody", 9), ("plane", 201), ("plane", 9)):
            meta = pmt.to_pmt({"user": user})
            source.message_port_pub(port, pmt.cons(meta, pmt.make_u8vector(size, 7)))
        wait_until(lambda: receiver.counts()["packets"] == 1)
    finally:
        graph.stop()
        graph.wait()
    assert transmitter.dropped() == 2


def test_adjacent_cp_ofdm_users_stay_orthogonal_at_the_highest_mcs():
    users = Users([{"waveform": "ofdm", "prbs": 2, "mcs_table": 2, "mcs": 27}] * 3)
    sent = payloads_for(users, 4)
    assert payloads_of(receive_users(users, transmit_users(users, sent))) == sent
