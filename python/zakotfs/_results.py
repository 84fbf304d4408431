"""The keys of what the public functions return.

Units are Hz, seconds and dB, and a mean over no packets is NaN.
The keys of a lone link stand in the result itself. Where users share the band, the result holds
the totals, and `users` holds each one's own keys.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from ._keywords import ChannelValues, LinkValues

Settings = dict[str, object]  # of a radio


class _AntennaLevels(TypedDict, total=False):
    antenna_snr_db: list[float]  # with several antennas


class PacketMeta(_AntennaLevels):
    waveform: str
    mcs: int
    mcs_table: int
    length: int
    sequence: int
    frames: int
    sample: int
    samples: int
    snr_db: float
    cfo_hz: float
    clock_ppm: float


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
    link: LinkValues
    channel: ChannelValues | None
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
    feedback_skipped: int  # of those, the ones whose feedback a live receiver had no time for
    packets: int


class _RepairedFile(TypedDict, total=False):
    """Of a file that was sent with `repair`. The sizes are None if none of it could be read."""

    complete: bool
    file_bytes: int | None
    missing_bytes: int | None
    packets_short: int | None
    partial_file: str | None


class Heard(_Counts, _OfLink, _RepairedFile, _AntennaLevels):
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
    decoded: bool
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


class _OfRadio(TypedDict, total=False):
    """A count that the radio cannot give is None."""

    overflows: int | None
    underruns: int | None
    late: int | None
    sequence_errors: int | None
    lead: float | None
    retuned_hz: float
    tx_clipped: int
    rx_clipped: int
    rx_peak_dbfs: float | None
    simulated: bool
    radio: Settings


class Sensed(SensedLink, _Segments, _OfRadio, total=False):
    sample_rate: float
    gaps: int | None
    lost_samples: int | None
    users: dict[str, SensedLink]


class Emulated(_Spreads):
    samples: int
    sample_rate: float
    signal_power: float
    signal_bandwidth: float
    channel: ChannelValues


class Replayed(TypedDict):
    samples: int
    sample_rate: float | None


class _Radio(_OfRadio, total=False):
    lost_samples: int | None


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
    mcs: int | None  # None for a link's own modulation and code rate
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


class _Resources(_Band):
    occupied_bandwidth: float
    overhead: float


class RadioComparison(_Compared, _Radio):
    sent: int
    received: int | None
    wrong: int | None
    goodput_bps: float | None
    links: dict[str, LinkValues]
    bands: dict[str, _Resources]
    channel: ChannelValues | None
    frames: int | None
    equal_power: str


class _Required(TypedDict, total=False):
    """With `snr="required"`. Each is None where the BLER stays at `error_floor`."""

    required_snr: float | None
    required_snr_interval: list[float] | None
    required_ebn0: float | None
    required_ebn0_interval: list[float] | None
    error_floor: float


class Bound(_Required):
    frames: int
    errors: int
    bler: float
    bler_interval: list[float]
    uncoded_ber: float
    mcs: int | None  # None for a link with its own modulation and code rate
    se: float


class Outage(TypedDict):
    capacity: float
    se: float
    bler: float


class Bounds(TypedDict, total=False):
    outage: Outage
    true_channel: Bound


class SearchEffort(TypedDict):
    candidates: int
    frames: int


class Simulated(Bound, _Band, _Spreads, total=False):
    """One point."""

    ber: float
    estimate_error_db: float | None
    papr_db: float
    back_off_db: float
    information_bits: int
    code_rate: float
    se_interval: list[float]
    se_on_air: float
    throughput: float
    overhead: float
    occupied_bandwidth: float
    neighbours: bool
    whole_bursts: bool
    missed_bursts: int
    snr: float
    ebn0: float
    target_bler: float
    search_frames: int
    harq: int
    harq_throughput: float
    harq_throughput_interval: list[float]
    first_bler: float
    mean_transmissions: float
    equal_peak: bool
    bounds: Bounds
    link: LinkValues
    channel: ChannelValues
    seed: int
    version: str
    search: SearchEffort
    stages: dict[str, str]
    bound: str


class ConformanceCase(TypedDict):
    table: str
    waveform: str
    scs: float
    prbs: int
    channel: str
    antennas: int
    mcs: int
    limit: float
    payload_bits: int
    required_snr: float | None
    required_snr_interval: list[float] | None
    margin: float | None
    met: bool
    link: LinkValues


class Conformance(TypedDict):
    cases: list[ConformanceCase]
    met: bool
    least_margin: float | None
    frames: int
    seed: int
    version: str


class SweptPoint(Simulated):
    swept: dict[str, float | str]


class Simulation(Simulated, total=False):
    """A sweep has only these two keys, and a single point all the others."""

    swept: list[str]
    points: list[SweptPoint]


class SimulatedUser(Simulated, total=False):
    offset: float
    slot: int | None
    alone: Bound
    loss_db: float | None


class SimulatedBand(TypedDict, total=False):
    frames: int
    errors: int
    bler: float
    bler_interval: list[float]
    se: float
    throughput: float
    span: float
    guard_band: float
    users: dict[str, SimulatedUser]
    stages: dict[str, str]
    bound: str


class SweptBand(SimulatedBand):
    swept: dict[str, float | str]


class BandSimulation(SimulatedBand, total=False):
    swept: list[str]
    points: list[SweptBand]


class _Pair(TypedDict):
    zak: Simulated
    ofdm: Simulated
    ratio: float | None


class StudyCell(TypedDict):
    delay_spread: float
    max_doppler: float
    receiver: str
    zak: float
    ofdm: float
    ratio: float | None
    results: dict[str, dict[str, _Pair]]  # by receiver, and then by goal


class _Equal(TypedDict, total=False):
    equal: dict[str, list[dict[str, object]]]  # points of `compare`, under "cells" and "channels"


class Study(_Equal):
    """The rest of what study.json holds is for drawing it again."""

    cells: list[StudyCell]
    report: str


class Diagnosis(TypedDict):
    healthy: bool
    findings: list[dict[str, str]]
    radio_host: list[dict[str, str]]
