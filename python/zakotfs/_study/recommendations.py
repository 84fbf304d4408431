"""The links that the study found best on the air with the best receivers, for `plan`.

`zakotfs study --receiver best` writes the table, as recommendations.csv.
"""

from __future__ import annotations

import csv
from collections.abc import Collection
from pathlib import Path

from .._link.link import Link
from .._units import format_quantity
from ..waveforms import _SPECS

_STUDIED = [spec for spec in _SPECS.values() if spec.studied_at]
SEARCHED = tuple(dict.fromkeys(name for spec in _STUDIED for name in spec.searched))
COLUMNS = ("delay_spread", "max_doppler", "waveform", *SEARCHED, "mcs")
_TABLE = Path(__file__).with_name("recommendations.csv")


def look_up(link: Link, given: Collection[str]) -> tuple[Link, str] | None:
    """The choice for the mildest studied channel that is at least as harsh as the link's."""
    chosen, studied = link._spec.searched, Link()
    if any(name in given for name in (*chosen, "grid")):
        return None
    assumed = ("receiver", *link._spec.studied_at)
    if any(getattr(link, name) != getattr(studied, name) for name in assumed):
        return None
    for row in csv.DictReader(_TABLE.read_text().splitlines()):
        delay, doppler = float(row["delay_spread"]), float(row["max_doppler"])
        if row["waveform"] != link.waveform or link.delay_spread > delay * (1 + 1e-9):
            continue
        choice = link._variant(**{name: row[name] for name in chosen})
        if link.max_doppler <= doppler and choice.crystallized:
            cell = f"{format_quantity(delay, 's')} and {format_quantity(doppler, 'Hz')}"
            return choice, f"the study's best on the air at {cell} (MCS {row['mcs']} at 12 dB)"
    return None
