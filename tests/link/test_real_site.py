"""Late echoes, other senders and strong neighbours: what a real site adds to a channel."""

import numpy as np
import pytest
from gnuradio import zakotfs

from support.neighbours import beside
from support.packets import ONE_PATH, bursts, by_arrays, contents, on_air, payloads
from support.paper import noise

PROFILES = pytest.mark.parametrize("profile", ["paper", "5mhz", "20mhz"])


def overlapped(strong, weak, delay):
    """`weak` from `delay` samples after the start of `strong`, which may be negative."""
    room = len(weak)
    iq = np.pad(strong, room).astype(complex)
    iq[room + delay : 2 * room + delay] += np.exp(1j * delay) * weak
    return iq


@PROFILES
@pytest.mark.parametrize("sender", ["echo", "another"])
def test_the_stronger_burst_arrives_for_any_delay_of_a_weaker_one(link, profile, sender):
    link = zakotfs.Link(profile, waveform=link.waveform, mcs=4)
    sent = payloads(2, link.packet_size // 8)
    strong, other = bursts(link, sent)
    weak = 0.3 * (strong if sender == "echo" else other)
    steps = 30 if profile == "paper" else 8
    late = np.r_[np.geomspace(12, len(weak), steps), np.linspace(0.6, 1, steps // 2) * len(weak)]
    lost = []
    for seed, delay in enumerate(np.r_[-late, late].astype(int)):
        iq = zakotfs.emulate(link, overlapped(strong, weak, delay), "awgn", snr=25, seed=seed)
        if sent[0] not in contents(zakotfs.receive(link, iq)):
            lost.append(delay)
    assert lost == []


@pytest.mark.parametrize("delay", [10e-6, 30e-6, 400e-6])
def test_a_late_echo_is_no_detection(link, receive, delay):
    link = zakotfs.Link("20mhz", waveform=link.waveform)
    sent = payloads(4, 4000)
    iq = zakotfs.emulate(link, zakotfs.transmit(link, sent), [(1, 0, 0), (0.3, delay, 100)], snr=25)
    packets, counts = receive(link, iq)
    assert (contents(packets), counts["cut"], counts["crc_failures"]) == (sent, 0, 0)


def test_a_weaker_burst_that_gives_way_is_counted_as_cut(link):
    sent = payloads(2, 500)
    strong, weak = bursts(link, sent)
    iq = on_air(link, overlapped(strong, 0.3 * weak, len(weak) // 2), paths=ONE_PATH, snr_db=30)
    packets, counts = by_arrays(link, iq)
    assert (contents(packets), counts["detections"], counts["cut"]) == (sent[:1], 2, 1)


@pytest.mark.parametrize(("level_db", "snr_db"), [(-3, 3), (-12, 20), (-40, 55)])
def test_a_cut_burst_does_not_hide_a_weaker_one(link, level_db, snr_db):
    link = link.replace(mcs=0)
    victim, follower = bursts(link, [bytes(600), b"next"])
    cuts = range(600, 9000, 211)
    weak = 10 ** (level_db / 20) * follower
    iq = np.concatenate([part for cut in cuts for part in (victim[:cut], weak)])
    power = link._signal_power * link.sample_rate / link.signal_bandwidth / 10 ** (snr_db / 10)
    iq += noise(np.random.default_rng(0), len(iq), power)
    assert contents(zakotfs.receive(link, iq)) == [b"next"] * len(cuts)


@pytest.mark.parametrize("rise_db", [3, 6])
def test_noise_that_rises_after_a_cut_is_not_taken_for_the_cut_burst(link, rise_db):
    link = link.replace(mcs=0)
    victim, follower = bursts(link, [bytes(600), b"next"])
    rng = np.random.default_rng(0)
    # The follower is 6 dB weaker, at an SNR of -1 dB.
    power = link._signal_power * link.sample_rate / link.signal_bandwidth * 10 ** (-5 / 10)
    for cut in range(3000, 9000, 607):
        first = victim[:cut] + noise(rng, cut, power / 10 ** (rise_db / 10))
        second = np.pad(follower / 2, 3000) + noise(rng, len(follower) + 6000, power)
        assert contents(zakotfs.receive(link, np.r_[first, second])) == [b"next"]


def delivered_beside(link, neighbour, level_db, count=20):
    """`neighbour(samples)` has unit power."""
    sent = payloads(count, link.packet_size // 4)
    iq = np.pad(zakotfs.transmit(link, sent), (20000, 2000))
    iq = zakotfs.emulate(link, iq, "awgn", snr=25 + 10 * (link.mcs > 20), cfo=5e3)
    level = np.sqrt(link._signal_power) * 10 ** (level_db / 20)
    return len(set(contents(zakotfs.receive(link, iq + level * neighbour(len(iq))))) & set(sent))


@pytest.mark.parametrize("profile", ["paper", "5mhz"])
@pytest.mark.parametrize("edges", [(0.58, 0.8), (-0.95, -0.6)])
def test_real_recordings_30_db_stronger_beside_the_band(link, profile, edges, shared):
    link = zakotfs.Link(profile, waveform=link.waveform, mcs=13)
    files = [path for path in (shared / "captures").iterdir() if path.stat().st_size > 1e5]
    assert len(files) >= 5
    for path in sorted(files):
        recording = zakotfs.open_capture(path).read()
        heard = delivered_beside(link, lambda n, x=recording: beside(link, x, n, *edges), 30)
        assert heard >= 19, path.name


@pytest.mark.parametrize("waveform", ["zak", "ofdm", "zak-over-ofdm"])
@pytest.mark.parametrize("rate", [None, 4e6])
@pytest.mark.parametrize("kind", ["tone", "noise", "bursts"])
def test_every_waveform_stands_the_same_neighbours_at_every_level(waveform, rate, kind):
    link = zakotfs.Link(waveform=waveform, mcs=16)
    link = link.replace(sample_rate=rate or link.native_rate)

    def neighbour(count):
        if kind == "tone":
            return np.exp(2j * np.pi * 500e3 / link.sample_rate * np.arange(count))
        hiss = noise(np.random.default_rng(1), 9000, 1)
        hiss *= np.arange(9000) % 900 < (900 if kind == "noise" else 100)
        return beside(link, hiss, count, 0.6, 0.9)

    assert [delivered_beside(link, neighbour, db, 8) for db in range(0, 50, 10)] == [8] * 5


def test_the_filter_leaves_room_for_the_highest_mcs_of_table_1(link, instruction_set):
    link = link.replace(mcs=28)
    hiss = noise(np.random.default_rng(1), 9000, 1)
    assert delivered_beside(link, lambda n: beside(link, hiss, n, 0.65, 0.9), 20, 8) == 8


def test_the_cuts_of_a_stream_change_nothing_beside_a_neighbour(link):
    iq = on_air(link, zakotfs.transmit(link, payloads(3, 120)))
    iq += 10 * iq.std() * beside(link, noise(np.random.default_rng(1), 900, 1), len(iq), 0.6, 0.9)
    whole, counts = by_arrays(link, iq)
    receiver = zakotfs.Receiver(link)
    pieces = np.split(iq, range(37, len(iq), 37))
    packets = [packet for piece in pieces for packet in receiver.push(piece)] + receiver.finish()
    assert (len(whole), packets, receiver.counts()) == (3, whole, counts)
