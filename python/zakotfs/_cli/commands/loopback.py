"""Sends packets through the transmitter, the channel emulator and the receiver, in one flowgraph.

  zakotfs loopback
  zakotfs loopback --waveform ofdm --mcs 13 --snr 12 --cfo 5k --packets 50
  zakotfs loopback --input photo.jpg --output copy.jpg --channel awgn --snr 15

By default it sends 200 packets over Veh-A at 4.7 µs, 2 kHz and 20 dB. The receiver is told nothing
about the channel. Goodput is the correct payload over the air time of all that was sent.
"""

from __future__ import annotations

import argparse

from ..._jobs.loopback import OPTIONS, loopback
from ..._link.link import Link
from ..flags import add_option_flags, request_from
from ..link_facts import band_text, channel_row, coding_row
from ..outcomes import DELIVERED, delivery_rows, report_of
from ..report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_option_flags(parser, OPTIONS)


def run(args: argparse.Namespace) -> Report:
    outcome = loopback(request_from(args))
    rows, member = [], outcome.band.members[0]
    if member.channel and not outcome.band.users:
        rows += [("link", _link_text(member.link)), coding_row(member.link, outcome.largest)]
        rows.append(channel_row(member.channel))
    return report_of(args, outcome, rows + delivery_rows(outcome.data), DELIVERED)


def _link_text(link: Link) -> str:
    return f"{link._spec.label}, {link._spec.size_text}, {band_text(link)}, {link._mcs_text}"
