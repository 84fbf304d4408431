"""The description of a link, and what the array functions refuse."""

import copy
import json
import re

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs import InputError, Link, LinkWarning


def test_the_default_is_the_papers_universal_point():
    link = Link()
    assert (link.grid, link.bandwidth, link.doppler_period) == ((56, 12), 672e3, 12e3)
    assert (link.pulse, link.allocation, link.pdr, link.mcs) == ("gauss-sinc", 4, -5, 7)
    assert (link.sample_rate, link.data_symbols) == (1.344e6, (56 - 11) * 12)
    assert link.overhead == pytest.approx(1 - (1 - 11 / 56) / 1.0047)
    ofdm = Link(waveform="ofdm")
    assert (ofdm.sample_rate, ofdm.data_symbols) == (1.92e6, 14 * 48 - 4 * 16)


def test_options_are_read_as_people_write_them():
    typed = Link("PAPER", bandwidth="672 kHz", delay_spread="2.3µs", allocation="III", pulse="RRC")
    assert typed == Link(delay_spread=2.3e-6, allocation=3, pulse="rrc")
    assert Link(grid="112x6") == Link(doppler_period="6k") == Link(grid=(112, 6))


@pytest.mark.parametrize("profile", ["paper", "5mhz", "20mhz", "40mhz", "leo"])
@pytest.mark.parametrize("waveform", ["zak", "ofdm", "zak-over-ofdm"])
def test_a_link_survives_json_and_copying(profile, waveform):
    link = Link(profile, waveform=waveform, mcs=11)
    for twin in (Link(**json.loads(json.dumps(link.to_dict()))), Link(link), copy.deepcopy(link)):
        assert (twin, hash(twin)) == (link, hash(link))
    assert link != link.replace(mcs=12)


def test_a_link_is_immutable_and_what_follows_from_a_change_follows():
    link = Link()
    with pytest.raises(AttributeError, match="replace"):
        link.mcs = 3
    wider = link.replace(bandwidth=1344e3)
    assert (wider.grid, wider.sample_rate, link.grid) == ((112, 12), 2688e3, (56, 12))
    assert link.replace(pulse="sinc").guard_time < link.guard_time
    assert Link(sample_rate=4e6).replace(bandwidth=1344e3).sample_rate == 4e6


REFUSALS = [
    ({"doppler_period": 5e3}, "the nearest that fit are 4 and 6 kHz"),
    ({"grid": "8x84"}, "the nearest that works is Doppler period 56 kHz (grid 12x56)"),
    ({"grid": "56x12", "doppler_period": 6e3}, "contradicts"),
    ({"grid": "56"}, "such as 56x12"),
    ({"frame_time": 1}, "past the limit of 262,144"),
    ({"delay_spread": 1e-3}, "past the limit of 512"),
    ({"guard_time": 1}, "past the limit of four frames"),
    ({"mcs": 28, "mcs_table": 2}, "the nearest is 27"),
    ({"mcs": 4.5}, "mcs"),
    ({"max_cfo": 1e5}, "the nearest that works is 84 kHz"),
    ({"sample_rate": 6e5}, "must lie between 705.6 kHz"),
    ({"packet_size": 65536}, "65,535"),
    ({"pilots": 2, "pilot": "point"}, "need pilot 'interleaved'"),
    ({"pilots": 6}, "no data fits"),
    ({"bandwidth": float("nan")}, "bandwidth"),
    ({"delay_spread": "4 kHz"}, "4 kHz"),
    ({"scs": 2}, "outside 8 Hz to 1.2 MHz"),
    ({"profile": "papr"}, "paper"),
    ({"wavefrom": "zak"}, "waveform"),
]


@pytest.mark.parametrize(("options", "words"), REFUSALS)
def test_an_impossible_link_is_refused_in_one_line(options, words):
    with pytest.raises(InputError, match=re.escape(words)) as refusal:
        Link(**options)
    assert "\n" not in str(refusal.value)


def test_a_link_that_breaks_crystallization_warns_and_runs():
    with pytest.warns(LinkWarning, match="crystallization"):
        link = Link(doppler_period=2e3)
    assert not link.crystallized
    assert zakotfs.receive(link, zakotfs.transmit(link, [b"still"]))[0].payload == b"still"


def test_a_search_too_large_for_memory_is_refused():
    link = Link(bandwidth=1e4, grid="2000x4", delay_spread=0.01 - 1e-9, max_doppler=0)
    link = link.replace(bandwidth=5e4, max_cfo=6250)
    with pytest.raises(ValueError, match="lower max-cfo"):
        zakotfs.Receiver(link)


def test_the_array_functions_say_what_they_need():
    link = Link()
    assert zakotfs.transmit(link, []).dtype == np.complex64
    assert zakotfs.receive(link, []) == []
    for payloads in (b"hello", ["text"], [5], 5):
        with pytest.raises(InputError, match="bytes"):
            zakotfs.transmit(link, payloads)
    for samples in (np.zeros((100, 2)), ["a"], None):
        with pytest.raises(InputError, match="complex numbers"):
            zakotfs.receive(link, samples)
    with pytest.raises(InputError, match="Link"):
        zakotfs.receive(np.zeros(9), link)


def test_samples_of_any_numeric_type_and_layout_are_taken():
    link = Link()
    iq = zakotfs.transmit(link, [b"any"])
    for samples in (iq.astype(">c16"), np.repeat(iq, 2)[::2], iq[:, None], iq.tolist()):
        assert zakotfs.receive(link, samples)[0].payload == b"any"


def test_sequence_numbers_wrap():
    transmitter = zakotfs.Transmitter(Link(), sequence=65535)
    packets = zakotfs.receive(Link(), np.r_[transmitter.burst(b"a"), transmitter.burst(b"b")])
    assert [packet.meta["sequence"] for packet in packets] == [65535, 0]


@pytest.mark.parametrize("profile", ["paper", {"mcs": 4}])
@pytest.mark.parametrize(
    "name",
    [
        *("receiver", "transmitter", "pilot_acquisition", "lsmr_equalizer", "channel_emulator"),
        *("channel_sensor", "ZakFrame", "OfdmFrame"),
    ],
)
def test_a_profile_in_place_of_a_link_is_told_the_cure(name, profile):
    with pytest.raises(InputError, match=r"zakotfs\.Link\(profile\) makes one"):
        getattr(zakotfs, name)(profile)
