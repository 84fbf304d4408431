"""What goes wrong with modems in the field, on arrays and in a flowgraph alike."""

import numpy as np
import pytest
from gnuradio import zakotfs

from support.packets import (
    ONE_PATH,
    bursts,
    by_arrays,
    by_blocks,
    contents,
    on_air,
    payloads,
)
from support.paper import noise

SENT = payloads(6, 120)
OFFSETS = {"cfo": 13e3, "clock_ppm": -30, "dc": 0.3j}
ENDINGS = ("header_failures", "foreign", "cut", "crc_failures", "packets")


def capture(link, **faults):
    return on_air(link, zakotfs.transmit(link, SENT), **(OFFSETS | faults))


@pytest.mark.parametrize("rate", [None, 2.5e6])
def test_the_cuts_of_a_stream_change_nothing(link, rate):
    link = link.replace(sample_rate=rate or link.native_rate)
    iq = on_air(link, zakotfs.transmit(link, SENT[:2]), **OFFSETS)
    whole, counts = by_arrays(link, iq)
    assert contents(whole) == SENT[:2]
    rng = np.random.default_rng(1)
    random_cuts = np.sort(rng.integers(0, len(iq), 40))
    for cuts in (random_cuts, *(range(size, len(iq), size) for size in (1, 7, 4096))):
        receiver = zakotfs.Receiver(link)
        packets = [packet for piece in np.split(iq, cuts) for packet in receiver.push(piece)]
        assert (packets + receiver.finish(), receiver.counts()) == (whole, counts)


@pytest.mark.parametrize("most_items", [1, 7, 4096])
def test_the_scheduler_changes_nothing(link, most_items):
    iq = on_air(link, zakotfs.transmit(link, SENT[:2]), **OFFSETS)
    assert by_blocks(link, iq, most_items) == by_arrays(link, iq)


def test_a_capture_may_start_and_end_with_its_signal(link, receive):
    assert contents(receive(link, np.trim_zeros(zakotfs.transmit(link, SENT)))[0]) == SENT


@pytest.mark.parametrize("size", [1, 120])
@pytest.mark.parametrize("rate", [None, 1e6, 10e6])
def test_a_burst_comes_out_with_no_sample_after_it(link, size, rate):
    link = link.replace(sample_rate=rate or link.native_rate)
    receiver = zakotfs.Receiver(link)
    sent = payloads(12, size)
    for n, burst in enumerate(bursts(link, sent)):
        assert contents(receiver.push(np.r_[np.zeros(97 * n), burst])) == [sent[n]]


def test_bursts_with_no_gap_all_arrive(link, receive):
    sent = payloads(200, 20)
    iq = np.concatenate([np.trim_zeros(burst) for burst in bursts(link, sent)])
    packets, counts = receive(link, on_air(link, iq, paths=ONE_PATH, **OFFSETS))
    assert contents(packets) == sent
    assert counts["detections"] == 200


def test_one_byte_too_many_is_refused_and_the_link_goes_on(link):
    transmitter = zakotfs.Transmitter(link)
    for size in (0, 65536):
        with pytest.raises(zakotfs.InputError, match=f"1 to 65,535 bytes, not {size:,}"):
            transmitter.burst(bytes(size))
    (packet,) = zakotfs.receive(link, transmitter.burst(b"next"))
    assert (packet.payload, packet.meta["sequence"]) == (b"next", 0)


LONGEST = payloads(1, 65535)


@pytest.mark.parametrize("profile", ["paper", "5mhz", "20mhz"])
def test_the_longest_packet_survives_each_offset_and_both(link, profile):
    link = zakotfs.Link(profile, waveform=link.waveform, mcs=9)
    iq = zakotfs.transmit(link, LONGEST)
    offsets = [(20e3, 0), (-20e3, 0), (0, 50), (0, -50), (20e3, -50), (-20e3, 50)]
    for seed, (cfo, ppm) in enumerate(offsets):
        faults = {"cfo": cfo, "clock_ppm": ppm, "channel_doppler": 800, "seed": seed}
        packets = zakotfs.receive(link, zakotfs.emulate(link, iq, fading="phase", **faults))
        assert contents(packets) == LONGEST, faults
        assert packets[0].meta["clock_ppm"] == pytest.approx(ppm, abs=2)


@pytest.mark.parametrize(("profile", "sign"), [("paper", 1), ("5mhz", -1), ("20mhz", 1)])
def test_the_longest_packet_fits_through_a_flowgraph(link, profile, sign):
    link = zakotfs.Link(profile, waveform=link.waveform, mcs=9)
    offsets = {"cfo": sign * 20e3, "clock_ppm": sign * 50, "max_doppler": 800}
    iq = on_air(link, zakotfs.transmit(link, LONGEST), **offsets)
    assert contents(by_blocks(link, iq)[0]) == LONGEST


def no_signal():
    n = np.arange(200_000)
    hiss = noise(np.random.default_rng(0), len(n), 1)
    sweep = np.exp(1j * np.pi * (n % 224 - 112) ** 2 / 448)
    return np.concatenate(
        [0 * n, 1 + 0 * n, np.exp(0.3j * n), hiss, hiss * (n % 3000 < 500), sweep, n % 1376 == 0]
    )


def test_silence_dc_tones_noise_sweeps_and_clicks_are_no_burst(link, receive):
    packets, counts = receive(link, no_signal())
    assert (packets, counts["detections"]) == ([], 0)


def test_other_systems_give_no_packet(link, receive, shared):
    files = [path for path in (shared / "captures").iterdir() if path.stat().st_size > 1e5]
    assert len(files) >= 5
    iq = np.concatenate([zakotfs.open_capture(path).read() for path in sorted(files)])
    packets, counts = receive(link, iq)
    assert packets == []
    assert counts["detections"] == counts["header_failures"] <= 2


def test_the_other_waveform_is_counted_as_foreign(receive):
    iq = zakotfs.transmit(zakotfs.Link(waveform="zak-over-ofdm"), SENT)
    packets, counts = receive(zakotfs.Link(waveform="ofdm"), iq)
    assert (packets, counts["foreign"]) == ([], len(SENT))


@pytest.mark.parametrize("dc", [1, -10j])
def test_dc_as_strong_as_the_signal_and_stronger(link, receive, dc):
    assert contents(receive(link, capture(link, dc=dc, lead=0))[0]) == SENT


def test_gain_changes_nothing(link, receive):
    iq = capture(link, snr_db=12)
    usual, counts = receive(link, iq)
    assert contents(usual) == SENT
    for gain in (1e-8, 1e-4, 1e4, 1e8):
        packets, scaled_counts = receive(link, gain * iq)
        assert (contents(packets), scaled_counts) == (SENT, counts)
        for packet, other in zip(packets, usual, strict=True):
            assert packet.meta == pytest.approx(other.meta, abs=0.5)


@pytest.mark.parametrize("scaled", ["everything", "signal"])
def test_steps_of_40_db_between_bursts_with_dc(link, receive, scaled):
    sent = payloads(24, 40)
    pieces = []
    for n, burst in enumerate(bursts(link, sent)):
        gain = 100 ** (n % 2)
        faults = (
            {"dc": 1} if scaled == "everything" else {"dc": 1 / gain, "snr_db": 20 + n % 2 * 40}
        )
        iq = on_air(link, burst, n, paths=ONE_PATH, cfo=-9e3, gain=gain, lead=0, **faults)
        pieces.append(iq[: len(burst)])
    assert contents(receive(link, np.concatenate(pieces))[0]) == sent


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38, 9e11])
def test_wild_samples_cost_only_the_bursts_that_they_touch(link, receive, value):
    pieces = [
        on_air(link, burst, n, paths=ONE_PATH, **OFFSETS)
        for n, burst in enumerate(bursts(link, SENT))
    ]
    pieces[0][:300] = value
    pieces[1][1000:2500] = value
    pieces[3][5000:-500] = value
    packets, counts = receive(link, np.concatenate(pieces))
    assert {SENT[n] for n in (0, 2, 4, 5)} <= set(contents(packets)) <= set(SENT)
    assert counts["detections"] == sum(counts[ending] for ending in ENDINGS)


def test_a_burst_cut_anywhere_does_not_swallow_the_next(link, receive):
    victim, follower = bursts(link, [bytes(2000), b"next"])
    cuts = [*range(50, 3200, 23), 5000, 9000]
    iq = np.concatenate([part for cut in cuts for part in (victim[:cut], follower)])
    packets, counts = receive(link, on_air(link, iq, paths=ONE_PATH, **OFFSETS))
    assert contents(packets) == [b"next"] * len(cuts)
    assert counts["detections"] == sum(counts[ending] for ending in ENDINGS)


def test_lost_samples_cost_only_their_burst(link, receive):
    iq = capture(link, lead=0)
    length = len(iq) // len(SENT)
    iq = np.delete(iq, np.r_[length + 3000 : length + 5000, 4 * length : 4 * length + 2000])
    assert contents(receive(link, iq)[0]) == [SENT[n] for n in (0, 2, 3, 5)]


def test_a_stream_that_ends_inside_a_burst_counts_it_as_cut(link, receive):
    packets, counts = receive(link, zakotfs.transmit(link, [b"whole", bytes(3000)])[:30_000])
    assert (contents(packets), counts["cut"]) == ([b"whole"], 1)


def test_no_corrupt_packet_is_delivered_where_half_fail(link, receive):
    link = link.replace(mcs=9)
    sent = payloads(300, 78)
    iq = zakotfs.emulate(link, zakotfs.transmit(link, sent), snr=4, channel_doppler=300)
    packets, counts = receive(link, iq)
    assert counts["crc_failures"] > 60 < len(packets)
    assert all(packet.payload == sent[packet.meta["sequence"]] for packet in packets)


@pytest.mark.parametrize("profile", ["paper", "5mhz", "20mhz", "leo"])
def test_the_peak_stays_within_one_with_next_to_no_clipping(link, profile):
    for options in ({"mcs": 0}, {"mcs": 27, "mcs_table": 2}, {"sample_rate": 40e6}):
        link = zakotfs.Link(profile, waveform=link.waveform, **options)
        levels = abs(zakotfs.transmit(link, [bytes(900), b"\xff" * 900, *payloads(1, 900)]))
        assert 0.8 < levels.max() <= 1
        assert np.mean(levels > 0.999) < 3e-4


def test_an_inverted_spectrum_is_no_burst_until_it_is_turned_back(link):
    swapped = 1j * capture(link).conj()
    assert zakotfs.receive(link, swapped) == []
    assert contents(zakotfs.receive(link, swapped.conj())) == SENT


def test_a_burst_with_both_chirps_in_fades_arrives():
    """Paths that beat at the chirps' spacing fade both, and leave the header between them."""
    link = zakotfs.Link(mcs=4)
    burst = zakotfs.transmit(link, SENT[:1])
    for start in (44, 44 + 2 * 688):
        burst[start : start + 2 * 112] *= 0.1
    assert contents(by_arrays(link, on_air(link, burst, paths=ONE_PATH))[0]) == SENT[:1]


def test_short_bursts_without_a_first_chirp_arrive_beside_a_tone():
    """The tone hides the silence that tells a second chirp from a first."""
    link = zakotfs.Link(grid="16x8", max_doppler=100, delay_spread=1e-6, mcs=4)
    sent = payloads(9, 2)
    pieces = np.split(zakotfs.transmit(link, sent), len(sent))
    for piece in pieces[::2]:
        piece[: 44 + 2 * 112] = 0
    iq = on_air(link, np.concatenate(pieces))
    iq += 2.5 * iq.std() * np.exp(2j * np.pi * 0.46 * np.arange(len(iq)))
    assert contents(by_arrays(link, iq)[0]) == sent
