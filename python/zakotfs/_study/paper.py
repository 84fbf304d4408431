"""What arXiv 2601.15602 varies, and the results that it tabulates."""

from __future__ import annotations

from typing import NamedTuple

SNR = 12.0
TARGET_BLER = 0.1

DELAY_SPREADS = (0.0, 1.15e-6, 2.3e-6, 4.13e-6, 4.7e-6)
MAX_DOPPLERS = (0.0, 100.0, 400.0, 800.0, 1200.0, 1600.0, 2000.0)

Cell = tuple[float, float]  # delay spread in s, largest Doppler shift in Hz


class Published(NamedTuple):
    mcs: int
    overhead: float
    bler: float
    se: float
    spacing: float  # the Doppler period or the sub-carrier spacing, Hz


# Tables II and III: for each cell, Zak-OTFS and then CP-OFDM.
_TABLES = {
    (1.15e-6, 100.0): ((7, 0.010, 0.10, 0.92, 2e3), (7, 0.088, 0.09, 0.85, 30e3)),
    (1.15e-6, 400.0): ((8, 0.126, 0.09, 0.93, 12e3), (7, 0.110, 0.10, 0.82, 30e3)),
    (1.15e-6, 800.0): ((8, 0.0605, 0.09, 1.00, 8e3), (7, 0.110, 0.09, 0.83, 30e3)),
    (1.15e-6, 1600.0): ((9, 0.126, 0.10, 1.04, 12e3), (7, 0.132, 0.07, 0.82, 30e3)),
    (4.7e-6, 100.0): ((8, 0.037, 0.10, 1.02, 2e3), (7, 0.133, 0.10, 0.80, 15e3)),
    (4.7e-6, 400.0): ((8, 0.120, 0.10, 0.93, 6e3), (7, 0.133, 0.09, 0.81, 15e3)),
    (4.7e-6, 800.0): ((8, 0.102, 0.09, 0.96, 6e3), (6, 0.155, 0.10, 0.67, 15e3)),
    (4.7e-6, 1600.0): ((9, 0.200, 0.10, 0.95, 12e3), (3, 0.155, 0.08, 0.38, 15e3)),
}
TABLES = {
    cell: {"zak": Published(*zak), "ofdm": Published(*ofdm)}
    for cell, (zak, ofdm) in _TABLES.items()
}
