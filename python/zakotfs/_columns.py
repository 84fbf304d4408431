"""The samples of several antennas, as they pass through the package.

A stream's chunks have a column for each antenna, so that they are counted, cut and stored as those
of one antenna are, which have no such axis. Users get a row for each antenna.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def columns_of(chunk: np.ndarray) -> list[np.ndarray]:
    return [chunk] if chunk.ndim == 1 else list(chunk.T)


def from_columns(columns: Sequence[np.ndarray]) -> np.ndarray:
    return columns[0] if len(columns) == 1 else np.stack(columns, axis=1)


def as_rows(chunk: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(chunk.T)


def along_time(factors: np.ndarray, chunk: np.ndarray) -> np.ndarray:
    """One factor for each instant, in the shape that multiplies `chunk`."""
    return factors if chunk.ndim == 1 else factors[:, None]
