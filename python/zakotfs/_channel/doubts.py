"""Warnings for paths or a response that may mean something other than how it is read."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from .._errors import LinkWarning
from .._units import format_quantity

_SUMMARY = re.compile(
    r"(?i)\W*(grand|sub)?\W*(totale?s?|sum|summe|suma|somme|summary|gesamt|overall|mean|average|"
    r"avg|median|rms|std|stdev|max|min|maximum|minimum|count|σ|∑)"
    r"(\W+(of\W+)?(all\W+)?(paths|taps|power|gain|delay\W+spread|db|\d+))*\W*"
    r"|\W*(grand\W*|sub\W*)?(totale?s?|sum|summe|gesamt|overall)\b.*"
)


def is_summary(labels: Iterable[Any], place: str) -> bool:
    """Whether a row is a spreadsheet's total or mean, by the text in it. It is then left out."""
    for label in labels:
        if isinstance(label, str) and len(label) < 60 and _SUMMARY.fullmatch(label):
            _warn(f"{place}, {label!r}, is left out as a summary; if it is a path, rename it")
            return True
    return False


def doubt_gains(gains: Sequence[float], heading: str) -> None:
    """For gains that have no unit, and are read as dB.

    A profile in dB falls below -1 somewhere, and amplitudes or powers do not.
    """
    if len(set(gains)) > 1 and min(gains) >= -1:
        shown = ", ".join(f"{gain:g}" for gain in gains[:4]) + ", ..." * (len(gains) > 4)
        _warn(
            f"{heading} has no unit, and its values {shown} are read as dB; name it gain_db, or "
            "if they are linear, amplitude or power_linear"
        )


def doubt_phases(phases: Sequence[float]) -> None:
    """For a column of phases that has no unit, and is read as degrees."""
    if max(map(abs, phases)) < 2 * math.pi + 0.01 and any(phase % 1 for phase in phases):
        _warn(
            "the phases are all within 2 pi, but are read as degrees; if not, name them phase_rad"
        )


def doubt_last_row(rows: Sequence[Sequence[float]]) -> None:
    """Warns of an unlabelled row of totals. Two columns must add up, as one may by chance."""
    sums = [
        math.isclose(sum(column[:-1]), column[-1], rel_tol=1e-3)
        for column in zip(*rows, strict=True)
        if sum(map(bool, column[:-1])) > 1
    ]
    if len(sums) > 1 and all(sums):
        _warn("the last path is the total of those above it; if it is not a path, delete it")


def doubt_first_delay(name: str, first: float, last: float) -> None:
    """A ray tracer's delays may include the time of flight, which a synchronizer would remove."""
    if first > max(1e-6, last / 4):
        _warn(
            f"the first path of {name} arrives at {format_quantity(first, 's', 3)}, which counts "
            "as delay spread and uses up guards and prefixes; if that is the time of flight, "
            "subtract it from the delays"
        )


def _warn(message: str) -> None:
    warnings.warn(message, LinkWarning, stacklevel=2)
