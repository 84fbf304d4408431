"""A link's modulation and code rate: an MCS of the standard, or a pair of its own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._errors import InputError
from .._native import native
from .._options import quantity
from .._units import parse_quantity

# Bits in a symbol, and the name in a report.
MODULATIONS = {
    "qpsk": (2, "QPSK"),
    "16qam": (4, "16-QAM"),
    "64qam": (6, "64-QAM"),
    "256qam": (8, "256-QAM"),
}
OWN_MCS, TABLED_MCS = ("modulation", "code_rate"), ("mcs", "mcs_table")
# The header's MCS table that stands for the link's own pair.
OWN_TABLE = 0


def code_rate(value: object, name: str) -> float:
    """From a number, a fraction such as "490/1024", or a percentage."""
    if isinstance(value, str):
        top, slash, bottom = value.replace("%", "/100").partition("/")
        if slash and (divisor := parse_quantity(bottom, "", name)):
            value = parse_quantity(top, "", name) / divisor
    # Above this the LDPC code has too few parity bits left to recover its punctured columns.
    return float(quantity("", 0.005, 0.95)(value, name))


def merge_coding(stated: dict[str, Any], given: Mapping[str, Any]) -> None:
    """Leaves both or neither of the link's own pair in `stated`. A new MCS replaces an old pair."""
    if given.keys().isdisjoint(OWN_MCS) and not given.keys().isdisjoint(TABLED_MCS):
        stated.update(dict.fromkeys(OWN_MCS))
    if (stated["modulation"] is None) != (stated["code_rate"] is None):
        raise InputError(
            "modulation and code-rate replace an MCS together; give both, "
            "as in --modulation 16qam --code-rate 1/2"
        )


def resolved_coding(stated: Mapping[str, Any]) -> dict[str, Any]:
    """The pair that follows from an MCS, or else the header's fields for the link's own pair."""
    if stated["modulation"]:
        qm = MODULATIONS[stated["modulation"]][0]
        return {"mcs_table": OWN_TABLE, "mcs": native.nr.own_index(qm, stated["code_rate"])}
    table, index = stated["mcs_table"], stated["mcs"]
    if index > (highest := 27 if table == 2 else 28):
        raise InputError(f"mcs {index} is not in table {table}; the nearest is {highest}")
    qm, rate = native.nr.mcs(table, index)
    return {"modulation": modulation_of(qm), "code_rate": rate}


def modulation_of(qm: int) -> str:
    return next(name for name, (bits, _) in MODULATIONS.items() if bits == qm)
