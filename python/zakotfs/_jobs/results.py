"""What the jobs return. Units are Hz, seconds and dB, and a mean over no packets is NaN.

The keys of a lone link stand in the result itself. Where users share the band, the result holds
the totals, and `users` holds each one's own keys.
"""

from __future__ import annotations

from typing import TypedDict

Settings = dict[str, object]  # as `to_dict` gives those of a link, a channel or a radio


class _Band(TypedDict):
    signal_bandwidth: float
    frame_period: float


class _Spreads(TypedDict, total=False):
    last_delay: float
    rms_delay_spread: float
    largest_doppler: float


class _OfLink(_Spreads, total=False):
    signal_bandwidth: float
    frame_period: float
    packet_frames: int
    code_rate: float
    link: Settings
    channel: Settings | None
    hint: str  # why no packet, or few, arrived
    stages: dict[str, str]
    # The region of one among several users.
    offset: float
    bandwidth: float
    slot: int | None


class _Counts(TypedDict):
    samples: int
    detections: int
    header_failures: int
    foreign: int
    cut: int
    crc_failures: int
    packets: int


class Heard(_Counts, _OfLink):
    missing: int
    restarts: int
    bytes: int
    unsent: int
    snr_db: float
    cfo_hz: float
    clock_ppm: float


class Delivered(Heard):
    sent: int
    received: int
    wrong: int | None  # None where the receiver does not know what was sent
    goodput_bps: float


class _DeliveredToUsers(TypedDict, total=False):
    users: dict[str, Delivered]


class Loopback(Delivered, _DeliveredToUsers):
    air_time: float
    run_time: float


class Queued(_OfLink):
    packets: int
    bytes: int


class _QueuedByUsers(TypedDict, total=False):
    users: dict[str, Queued]


class Sent(Queued, _QueuedByUsers):
    samples: int
    sample_rate: float
    papr_db: float


class Segment(TypedDict):
    start: int
    sample_rate: float | None
    frequency: float | None


class _Segments(TypedDict, total=False):
    segments: list[Segment]


class _Stream(_Segments):
    sample_rate: float
    gaps: int
    lost_samples: int


class Received(Heard, _Stream, total=False):
    users: dict[str, Heard]


class SensedPath(TypedDict):
    delay: float
    doppler: float
    gain_db: float


class SensedBurst(TypedDict):
    sequence: int
    sample: int
    time: float
    duration: float
    snr_db: float
    cfo_hz: float
    clock_ppm: float
    floor_db: float
    residual_db: float
    paths: list[SensedPath]


class _Bursts(_OfLink, total=False):
    bursts: list[SensedBurst]
    chosen: int


class SensedLink(_Counts, _Bursts):
    sensed: int


class Sensed(SensedLink, _Stream, total=False):
    users: dict[str, SensedLink]


class Emulated(_Spreads):
    samples: int
    sample_rate: float
    signal_power: float
    signal_bandwidth: float
    channel: Settings


class Replayed(TypedDict):
    samples: int
    sample_rate: float | None


class _Radio(TypedDict, total=False):
    """A count that the radio cannot give is None."""

    overflows: int | None
    underruns: int | None
    late: int | None
    sequence_errors: int | None
    lead: float | None
    lost_samples: int
    tx_clipped: int
    rx_clipped: int
    rx_peak_dbfs: float | None
    simulated: bool
    radio: Settings


class Recorded(Replayed, _Radio):
    gaps: int | None


class RadioLoopback(Delivered, _DeliveredToUsers, _Radio):
    pass


class RadioReceived(Delivered, _DeliveredToUsers, _Radio):
    pass


class OnAir(_OfLink):
    sent: int
    received: None
    wrong: None
    goodput_bps: None


class RadioSent(OnAir, _Radio, total=False):
    users: dict[str, OnAir]


class ComparedPoint(TypedDict):
    snr: float | None
    mcs: int
    waveform: str
    packet_size: int
    sent: int
    received: int
    per: float | None
    per_interval: list[float] | None
    goodput_bps: float
    burst_seconds: float
    measured_snr_db: float | None


class BestPoint(TypedDict):
    snr: float | None
    waveform: str
    highest_mcs: int | None
    goodput_bps: float


class _Compared(_Spreads, total=False):
    """What only an end that listens knows."""

    points: list[ComparedPoint]
    best: list[BestPoint]
    stages: dict[str, str]
    stages_for: list[str]


class RadioComparison(_Compared, _Radio):
    sent: int
    received: int | None
    wrong: int | None
    goodput_bps: float | None
    links: dict[str, Settings]
    bands: dict[str, _Band]
    channel: Settings | None
    frames: int | None
    equal_power: str
