"""The links that the study found best on the air with the best receivers, for `plan`.

`zakotfs study --receiver best` writes the table, as recommendations.csv.
"""

from __future__ import annotations

import csv
from collections.abc import Collection
from pathlib import Path

from .._link.link import Link
from .._units import format_quantity
from .candidates import SEARCHED, variant

COLUMNS = ("delay_spread", "max_doppler", "waveform", *SEARCHED["zak"], *SEARCHED["ofdm"], "mcs")

# The table holds only for links that have these as the `paper` profile does.
_ASSUMED = {
    "zak": ("receiver", "bandwidth", "frame_time", "pilot", "roll_off", "doppler_roll_off"),
    "ofdm": ("receiver", "prbs", "dmrs_type"),
}
_TABLE = Path(__file__).with_name("recommendations.csv")


def look_up(link: Link, given: Collection[str]) -> tuple[Link, str] | None:
    """The choice for the mildest studied channel that is at least as harsh as the link's."""
    chosen, studied = SEARCHED.get(link.waveform, ()), Link()
    if not chosen or any(name in given for name in (*chosen, "grid")):
        return None
    if any(getattr(link, name) != getattr(studied, name) for name in _ASSUMED[link.waveform]):
        return None
    for row in csv.DictReader(_TABLE.read_text().splitlines()):
        delay, doppler = float(row["delay_spread"]), float(row["max_doppler"])
        if row["waveform"] != link.waveform or link.delay_spread > delay * (1 + 1e-9):
            continue
        choice = variant(link, {name: row[name] for name in chosen})
        if link.max_doppler <= doppler and choice.crystallized:
            cell = f"{format_quantity(delay, 's')} and {format_quantity(doppler, 'Hz')}"
            return choice, f"the study's best on the air at {cell} (MCS {row['mcs']} at 12 dB)"
    return None
