"""CP-OFDM's options, and their values in each profile."""

from __future__ import annotations

from typing import Any

from ..._options import Option, boolean, integer, quantity
from .._spec import BaseLink


class OfdmLink(BaseLink):
    scs: float
    prbs: int
    extended_cp: bool
    dmrs_symbols: int
    dmrs_type: int
    dmrs_boost: float
    dmrs_cdm_groups: int
    slots: int
    ofdm_window: float


# With an FFT of 128 to 8,192 points, these keep the sample rate within a link's limits.
SPACINGS = (8, 1.2e6)
_GROUP = "CP-OFDM"

OPTIONS = (
    Option(
        "scs",
        _GROUP,
        quantity("Hz", *SPACINGS),
        "sub-carrier spacing: NR's 15 to 960 kHz, or any other",
    ),
    Option("prbs", _GROUP, integer(1, 275), "number of resource blocks of 12 sub-carriers"),
    Option(
        "extended_cp", _GROUP, boolean, "use the extended cyclic prefix, with 12 symbols per slot"
    ),
    Option("dmrs_symbols", _GROUP, integer(1, 4), "symbols per slot that carry DMRS pilots"),
    Option("dmrs_type", _GROUP, integer(1, 2), "DMRS configuration type"),
    Option(
        "dmrs_boost",
        _GROUP,
        quantity("dB", -20, 20),
        "power of a DMRS cell relative to a data cell",
    ),
    Option(
        "dmrs_cdm_groups",
        _GROUP,
        integer(1, 2),
        "number of DMRS CDM groups without data (default: 1)",
        unstored_default=1,
    ),
    Option(
        "slots",
        _GROUP,
        integer(1, 16),
        "slots per frame, which is coded and estimated as a whole (default: 1)",
        unstored_default=1,
    ),
    Option(
        "ofdm_window",
        _GROUP,
        quantity("", 0, 1),
        "overlap of adjacent symbols for windowing, as a share of the cyclic prefix (default: 0)",
        unstored_default=0.0,
    ),
)

_PAPER: dict[str, Any] = {
    "scs": 15e3,
    "prbs": 4,
    "extended_cp": False,
    "dmrs_symbols": 4,
    "dmrs_type": 2,
    "dmrs_boost": 0.0,
    **{option.name: None for option in OPTIONS if option.unstored_default is not None},
}
PROFILES = {
    "paper": _PAPER,
    "5mhz": _PAPER | {"prbs": 21},
    "20mhz": _PAPER | {"prbs": 85},
    "40mhz": _PAPER | {"prbs": 170},
}

# What arXiv 2601.15602 varies.
PAPER_PILOTS = {"dmrs_symbols": (1, 2, 3, 4), "dmrs_boost": (-6.0, -4.0, -2.0, 0.0, 2.0, 4.0, 6.0)}
