"""Lists and ranges in place of single values."""

from __future__ import annotations

import itertools
import math
import os
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._errors import InputError, LinkWarning

MAX_POINTS = 10_000

Parse = Callable[[object], Any]


def swept_values(name: str, value: object, parse: Parse) -> list[Any] | None:
    """The values that a list ("0,4,8") or a range ("0:20:2") stands for; None for one value."""
    if isinstance(value, str):
        if not re.search("[,:]", value) or os.path.isfile(value):
            return None
        if re.search(r"\d,0\d\d(?!\d)", value):
            raise InputError(f"{name} {value!r:.60} reads as a list; write no thousands separator")
        parts = [part.strip() for part in value.split(",") if part.strip()]
        values = []
        for part in parts:
            values += _range(name, part, parse) if ":" in part else [parse(part)]
            _check_count(len(values))
    elif isinstance(value, list | tuple | range | np.ndarray) and not _is_grid(name, value):
        _check_count(len(value))
        values = [parse(item.item() if isinstance(item, np.generic) else item) for item in value]
    else:
        return None
    if not values:
        raise InputError(f"the list for {name} is empty")
    return values


def combinations(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Every choice of one value from each axis. The last axis runs fastest."""
    _check_count(math.prod(map(len, axes.values())))
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _is_grid(name: str, value: Any) -> bool:
    return name == "grid" and all(isinstance(item, int | np.integer) for item in value)


def _range(name: str, text: str, parse: Parse) -> list[Any]:
    """From start to stop, both included, in either direction."""
    parts = text.split(":")
    if len(parts) > 3 or not all(part.strip() for part in parts):
        raise InputError(f"{name} {text!r:.60} is not a range such as 0:20:2 (start:stop:step)")
    start, stop = parse(parts[0]), parse(parts[1])
    if not all(type(end) in (int, float) for end in (start, stop)):
        raise InputError(f"{name} takes a list, but no range such as {text!r:.60}")
    step = parse(parts[2].strip().lstrip("-")) if len(parts) == 3 else 1
    if type(step) not in (int, float) or step <= 0:
        raise InputError(f"the range {text!r:.60} of {name} needs a step above zero")
    if len(parts) == 2 and 0 < abs(stop - start) < 1:
        raise InputError(f"the range {text!r:.60} of {name} needs a step: start:stop:step")
    steps = abs(stop - start) / step + 1e-9
    _check_count(steps)
    if len(parts) == 3 and _is_matlab_order(start, stop, step):
        meant = ":".join(parts[n].strip() for n in (0, 2, 1))
        warnings.warn(
            f"the range {text!r:.60} of {name} never reaches its end; the order is "
            f"start:stop:step, unlike MATLAB's, so you may mean {meant:.60}",
            LinkWarning,
            stacklevel=2,
        )
    step = step if stop >= start else -step
    values = (start + index * step for index in range(int(steps) + 1))
    # Rounding to the step's scale keeps 0.1 + 0.2 at 0.3.
    digits = 9 - math.floor(math.log10(abs(step)))
    return [parse(round(value, digits)) for value in values]


def _is_matlab_order(start: float, stop: float, step: float) -> bool:
    """Whether a range misses its stop, and makes more sense with the stop and the step swapped."""
    steps = abs(stop - start) / step
    return 0 < stop < step and start < step and not math.isclose(steps, round(steps))


def _check_count(count: float) -> None:
    if count > MAX_POINTS:
        raise InputError(f"the sweep is past the limit of {MAX_POINTS:,} points; take larger steps")
