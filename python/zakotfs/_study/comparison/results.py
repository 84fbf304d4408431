"""The keys of what `compare` returns. Units are Hz, seconds and dB."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypedDict

from ..._results import SearchEffort, _Required, _Spreads

if TYPE_CHECKING:
    from ..._keywords import LinkValues


class Loss(TypedDict):
    loss_db: float | None
    loss_interval: list[float] | None


class ComparedWaveform(_Required, total=False):
    waveform: str
    error: str  # why it cannot meet the terms
    occupied_bandwidth: float | None
    frame_period: float | None
    payload_bits: int
    papr_db: float | None
    aclr_db: float | None
    link: LinkValues | None
    behind_db: float | None
    behind_interval: list[float] | None
    above_first_db: float | None
    above_first_interval: list[float] | None
    modulation: str
    code_rate: float
    data_symbols: int
    overhead: float
    size: str
    tuned: list[str]
    frames: int
    search: SearchEffort
    stages: dict[str, str]
    bound: str
    bounds: dict[str, _Required]
    output_power_db: float
    limited_by: str
    net_gain_db: float | None
    net_gain_interval: list[float] | None
    mismatch: dict[str, Loss]
    receiver_seconds: float


class _OnePoint(_Spreads, total=False):
    results: list[ComparedWaveform]
    winner: str | None
    tied: list[str]
    bandwidth: float
    common_bandwidth: float
    frame_time: float
    payload_bits: int
    se: float
    target_bler: float
    channel: dict[str, object]
    seed: int
    version: str


class SweptComparison(_OnePoint):
    swept: dict[str, float | str]


class Comparison(_OnePoint, total=False):
    """A sweep has `swept` and `points` in place of one point's keys."""

    swept: list[str]
    points: list[SweptComparison]
    report: str
