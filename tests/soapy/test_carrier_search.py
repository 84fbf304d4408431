"""A live receiver finds a carrier past --max-cfo, and loses nothing to the search."""

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._receiving import carrier_search
from gnuradio.zakotfs._receiving.carrier_search import CarrierSearch, Sought

PAYLOADS = [bytes([n]) * 200 for n in range(4)]


@pytest.fixture(autouse=True)
def any_host_is_fast_enough(monkeypatch):
    monkeypatch.setattr(carrier_search, "_CPU_SHARE", 1e3)


def burst_of(link, freq, ppm):
    sent = np.pad(zakotfs.transmit(link, PAYLOADS), 9000)
    return zakotfs.emulate(link, sent, "awgn", snr=12, cfo=1e-6 * ppm * freq, clock_ppm=ppm)


def searched(link, iq, reach):
    receiver, found, got = zakotfs.Receiver(link), [], []

    def on_found(offset):
        found.append(offset)
        return 0.0

    search = CarrierSearch([Sought(link)], reach, lambda: len(got), on_found)
    for chunk in search.centred(np.array_split(iq, len(iq) // 8000)):
        got += receiver.push(chunk)
    assert receiver.counts()["samples"] == len(iq)
    return [packet.payload for packet in got + receiver.finish()], found


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
@pytest.mark.parametrize(("freq", "ppm"), [(915e6, 100), (915e6, -30), (2.4e9, -100), (5.8e9, 41)])
def test_even_the_first_packet_arrives(waveform, freq, ppm):
    link = zakotfs.Link(waveform=waveform, sample_rate=2.4e6)
    payloads, found = searched(link, burst_of(link, freq, ppm), 1e-4 * freq)
    assert payloads == PAYLOADS
    assert found == [pytest.approx(1e-6 * ppm * freq, abs=200)]


def test_a_carrier_within_max_cfo_is_left_alone_and_no_reach_means_no_search():
    link = zakotfs.Link()
    assert searched(link, burst_of(link, 915e6, 15), 91.5e3) == (PAYLOADS, [])
    assert searched(link, burst_of(link, 915e6, 80), 0) == ([], [])


def test_a_second_sender_is_found_after_a_silence(monkeypatch):
    monkeypatch.setattr(carrier_search, "_SILENT_SECONDS", 0.05)
    link = zakotfs.Link()
    parts = [burst_of(link, 915e6, 60), np.zeros(100_000), burst_of(link, 915e6, -60)]
    payloads, found = searched(link, np.concatenate(parts, dtype=np.complex64), 91.5e3)
    assert payloads == 2 * PAYLOADS
    assert found == pytest.approx([54.9e3, -54.9e3], abs=200)
