"""Finds the SNR at which a tenth of the payloads fail, and the bursts lost before their payload.

    ./run python tools/sync_margin.py

It prints the table of docs/synchronization.md.
"""

from __future__ import annotations

import argparse

from gnuradio import zakotfs

CHANNELS: dict[str, dict] = {
    "AWGN": {"channel": "awgn"},
    "Veh-A, 20 Hz": {"channel_doppler": 20},
    "Veh-A, 2 kHz": {"channel_doppler": 2e3},
    "One Rayleigh tap, 20 Hz": {"channel_doppler": 20, "channel_delay_spread": 0},
}


def at_a_tenth(link: zakotfs.Link, size: int, count: int, channel: dict) -> str:
    iq = zakotfs.transmit(link, [bytes(size)] * count)
    low, high, verdict = -8.0, 16.0, "not reached"
    while high - low > 0.5:
        snr = (low + high) / 2
        receiver = zakotfs.Receiver(link)
        receiver.push(zakotfs.emulate(link, iq, snr=snr, cfo=17e3, clock_ppm=-40, **channel))
        receiver.finish()
        counts = receiver.counts()
        reached = counts["packets"] + counts["crc_failures"]
        if counts["crc_failures"] >= 0.1 * reached:
            low, verdict = snr, f"{100 - 100 * reached / count:.1f} % at {snr:.1f} dB"
        else:
            high = snr
    return verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bursts", type=int, default=500, help="short ones; a fifth as many long")
    count = parser.parse_args().bursts
    for name, channel in CHANNELS.items():
        cells = [
            at_a_tenth(zakotfs.Link(waveform=waveform, mcs=2), size, bursts, channel)
            for waveform in ("zak", "ofdm")
            for size, bursts in ((20, count), (500, count // 5))
        ]
        print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
