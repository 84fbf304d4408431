"""The whole link on easy, ordinary and awkward channels."""

import numpy as np
import pytest
from gnuradio import zakotfs

from support.packets import ONE_PATH, by_arrays, delivered, payloads

OFFSETS = {"cfo": -19e3, "clock_ppm": 45, "dc": 0.5 - 0.5j, "gain": 3e-3}


def test_veh_a_with_every_offset_at_once(link):
    assert delivered(link, payloads(100, 200), **OFFSETS) >= 98


@pytest.mark.parametrize("profile", ["paper", "5mhz", "20mhz"])
def test_256_qam_at_40_db_with_every_offset(link, profile):
    link = zakotfs.Link(profile, waveform=link.waveform, mcs=27, mcs_table=2)
    sent = payloads(8, 3 * link.packet_size)
    assert delivered(link, sent, paths=[(1, 0.3e-6, 0)], snr_db=40, **OFFSETS) == 8


AWKWARD = {
    "one tap at the Doppler limit": [(1j, 0, 2e3)],
    "line of sight": [(0.95, 0, 1400), (0.2j, 1e-6, -2e3), (0.1, 4.7e-6, 300)],
    "weak first path": [(0.3, 0, -500), (0.95, 4.5e-6, 500)],
    "faint first path": [(0.14, 0, 0), (1, 4.5e-6, 100)],
    "equal paths far apart": [(0.7, 0, 1000), (0.7, 4.5e-6, -1000)],
    "lopsided Doppler": [(0.95, 0, 1900), (0.3, 2e-6, -1900)],
}


@pytest.mark.parametrize("paths", AWKWARD.values(), ids=AWKWARD)
def test_awkward_channels_carry_16_qam(link, paths):
    assert (
        delivered(link.replace(mcs=12), payloads(10, 600), paths=paths, snr_db=25, **OFFSETS) == 10
    )


def test_slow_fading_does_not_lead_the_clock_astray(link):
    sent = payloads(6, 6000)
    assert delivered(link, sent, max_doppler=15, snr_db=30, **OFFSETS) == len(sent)


def losses(link, iq, count, **channel):
    """The shares of bursts lost in the payload, and before it."""
    packets, counts = by_arrays(link, zakotfs.emulate(link, iq, cfo=17e3, clock_ppm=-40, **channel))
    reached = len(packets) + counts["crc_failures"]
    return counts["crc_failures"] / reached, 1 - reached / count


@pytest.mark.parametrize(("size", "count"), [(20, 300), (600, 100)])
@pytest.mark.parametrize(
    ("channel", "doppler", "first_snr"), [("awgn", 0, -1), ("veh-a", 20, 4), ("veh-a", 2e3, 3)]
)
def test_synchronization_is_not_the_weak_link(link, size, count, channel, doppler, first_snr):
    link = link.replace(mcs=2, feedback_rounds=1)
    iq = zakotfs.transmit(link, payloads(count, size))
    for snr in np.arange(first_snr, -9, -1.5):
        payload, sync = losses(link, iq, count, channel=channel, channel_doppler=doppler, snr=snr)
        if payload >= 0.1:
            break
    assert payload >= 0.1
    assert sync < 0.02


def test_preamble_header_and_padding_take_under_a_tenth_of_the_air_time(link):
    link = link.replace(mcs=7)
    iq = zakotfs.transmit(link, [bytes(1500)])
    (packet,) = zakotfs.receive(link, iq)
    frames = packet.meta["frames"]
    step = link.frame_time + link.guard_time if link.waveform == "zak" else 1e-3
    assert frames * step > 0.9 * len(iq) / link.sample_rate


def test_a_tone_in_the_band_10_db_down_does_no_harm(link):
    sent = payloads(10, 100)
    iq = zakotfs.emulate(link, zakotfs.transmit(link, sent), ONE_PATH)
    tone = np.sqrt(0.1 * link._signal_power) * np.exp(0.37j * np.arange(len(iq)))
    assert len(zakotfs.receive(link, iq + tone)) == 10
