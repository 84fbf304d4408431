"""CP-OFDM packets from `transmit` to `receive`, across the independent channel."""

import numpy as np
import pytest
from gnuradio import zakotfs

from support import independent_channel


def delivered(link, packets, snr_db, size=500, **channel):
    """Each packet crosses its own draw of Veh-A at the link's limits, with all offsets."""
    limits = {"delay_spread": link.delay_spread, "max_doppler": link.max_doppler}
    payloads, captures = [], []
    for seed in range(packets):
        rng = np.random.default_rng(seed)
        payloads.append(rng.bytes(size))
        offsets = {
            "cfo": rng.uniform(-1, 1) * link.max_cfo,
            "clock_ppm": rng.uniform(-50, 50),
            "lead": int(rng.integers(500, 1500)),
        }
        iq = independent_channel.apply(
            zakotfs.transmit(link, payloads[-1:]),
            link.sample_rate,
            rng,
            snr_db=snr_db,
            bandwidth=link.signal_bandwidth,
            **limits | offsets | channel,
        )
        captures.append(iq)
    arrived = [packet.payload for packet in zakotfs.receive(link, np.concatenate(captures))]
    assert set(arrived) <= set(payloads)
    return len(arrived)


def ofdm(**options):
    return zakotfs.Link(**{"waveform": "ofdm", "mcs": 4} | options)


@pytest.mark.parametrize("receiver", ["paper", "best"])
def test_packets_cross_800_hz(receiver):
    assert delivered(ofdm(receiver=receiver), 100, 20, max_doppler=800) >= 98


@pytest.mark.parametrize("waveform", ["ofdm", "zak-over-ofdm"])
def test_the_best_receiver_crosses_2_khz(waveform):
    assert delivered(ofdm(waveform=waveform), 100, 20) >= 95


def test_the_best_receiver_halves_the_papers_losses():
    def lost(receiver):
        return 60 - delivered(ofdm(receiver=receiver, mcs=7), 60, 7, max_doppler=800)

    paper = lost("paper")
    assert 12 <= paper <= 30
    assert lost("best") <= paper / 2


@pytest.mark.parametrize(
    "options",
    [
        {"scs": "30k", "delay_spread": 2.3e-6, "dmrs_symbols": 2, "max_doppler": 800},
        {"scs": "60k", "delay_spread": 1.15e-6, "dmrs_symbols": 1, "max_doppler": 100},
        {"scs": "60k", "extended_cp": True, "delay_spread": 4.13e-6, "dmrs_type": 1},
        {"prbs": 1, "max_doppler": 400, "max_cfo": 5e3},
        {"prbs": 11, "dmrs_boost": 6, "waveform": "zak-over-ofdm"},
        {"profile": "5mhz", "mcs": 9},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_other_numerologies_cross_their_limits(options):
    assert delivered(ofdm(**options), 10, 25, size=1000) >= 9


@pytest.mark.parametrize(("table", "mcs"), [(1, 28), (2, 27)])
def test_the_highest_rates_cross_a_cable(table, mcs):
    assert delivered(ofdm(mcs_table=table, mcs=mcs), 10, 35, size=3000, paths=[(1, 0, 0)]) == 10


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("waveform", ["ofdm", "zak-over-ofdm"])
@pytest.mark.parametrize(
    "options",
    [
        {"dmrs_symbols": 1, "mcs_table": 2, "mcs": 27},
        {"dmrs_symbols": 1, "mcs_table": 2, "mcs": 22, "prbs": 3, "extended_cp": True},
        {"receiver": "paper", "prbs": 1, "dmrs_symbols": 1, "mcs": 24},
        {"receiver": "paper", "prbs": 1, "dmrs_type": 1, "mcs": 27, "scs": "60k"},
        {"receiver": "paper", "prbs": 11, "extended_cp": True, "mcs_table": 2, "mcs": 23},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_high_rates_with_few_dmrs_cross_a_perfect_channel(options, waveform):
    link, rng = ofdm(waveform=waveform, **options), np.random.default_rng(0)
    sent = [rng.bytes(1500) for _ in range(10)]
    received = zakotfs.receive(link, zakotfs.transmit(link, sent))
    assert [packet.payload for packet in received] == sent


@pytest.mark.parametrize("clock_ppm", [-50, 50])
def test_the_longest_packet_survives_a_clock_offset(clock_ppm):
    link = ofdm(mcs=9, max_doppler=800)
    assert delivered(link, 1, 25, size=65535, clock_ppm=clock_ppm) == 1


def test_one_delay_bin_gives_plain_cp_ofdms_frames():
    """Only the header differs, since it names the waveform."""
    plain, precoded = ofdm(), ofdm(waveform="zak-over-ofdm", grid="1x48")
    bursts = [zakotfs.transmit(link, [bytes(range(250))]) for link in (plain, precoded)]
    slots = 2 * plain._layout.step
    np.testing.assert_array_equal(bursts[0][-slots:], bursts[1][-slots:])


def test_strong_paths_at_both_doppler_limits_seldom_need_feedback():
    link = zakotfs.Link(waveform="ofdm", mcs=9, feedback_rounds=0)
    rng = np.random.default_rng(3)
    sent = [rng.bytes(500) for _ in range(20)]
    iq = independent_channel.apply(
        zakotfs.transmit(link, sent),
        link.sample_rate,
        rng,
        snr_db=20,
        bandwidth=link.signal_bandwidth,
        paths=[(0.72, 0, 1900), (0.64, 0.6e-6, -1900), (0.25, 1.3e-6, 300)],
    )
    assert len(list(zakotfs.receive(link, iq))) >= 15
