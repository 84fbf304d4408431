# Written by tools/write_stubs.py.

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import TypedDict, TypeVar

from numpy.typing import ArrayLike
from typing_extensions import Unpack as Unpack

from ._channel.channel import Channel
from ._link.link import Link
from ._stages import Detector, Equalizer, Estimator
from ._users.users import Users

_T = TypeVar("_T")
# A value, or several to sweep. Text may also hold a list or a range.
Swept = _T | Iterable[_T | None] | None
Number = float | str
Whole = int | str
Text = str | PathLike[str]
Profile = Text | Mapping[str, object] | Link
Paths = Iterable[Sequence[complex] | Mapping[str, object]]
Model = Text | Paths | Mapping[str, ArrayLike] | Channel
Shape = Text | ArrayLike | Mapping[str, object] | Callable[..., ArrayLike]
Band = Text | Mapping[str, object] | Sequence[Mapping[str, object]] | Users

class LinkKeywords(TypedDict, total=False):
    waveform: str | None
    mcs: Whole | None
    mcs_table: Whole | None
    modulation: str | None
    code_rate: Number | None
    packet_size: Whole | None
    sample_rate: Number | None
    delay_spread: Number | None
    max_doppler: Number | None
    max_cfo: Number | None
    max_cfo_rate: Number | None
    snr_bandwidth: Number | None
    antennas: Whole | None
    receiver: str | None
    feedback_rounds: Whole | None
    threads: Whole | None
    bandwidth: Number | None
    frame_time: Number | None
    doppler_period: Number | None
    grid: tuple[int, int] | str | None
    pulse: Shape | None
    doppler_pulse: Shape | None
    alpha: Number | None
    doppler_alpha: Number | None
    roll_off: Number | None
    doppler_roll_off: Number | None
    guard_time: Number | None
    allocation: Whole | None
    pdr: Number | None
    pilot: Shape | None
    superimposed: bool | str | None
    pilots: Whole | None
    spread_slope: Whole | None
    scs: Number | None
    prbs: Whole | None
    extended_cp: bool | str | None
    dmrs_symbols: Whole | None
    dmrs_type: Whole | None
    dmrs_boost: Number | None
    dmrs_cdm_groups: Whole | None
    slots: Whole | None
    ofdm_window: Number | None
    afdm_chirp: str | None
    afdm_guard: Whole | None
    afdm_symbols: Whole | None
    otfs_guard: Whole | None
    plugin: Text | Iterable[Text] | None

class ChannelKeywords(TypedDict, total=False):
    snr: Number | None
    seed: Whole | None
    channel_delay_spread: Number | None
    rms_delay_spread: Number | None
    channel_doppler: Number | None
    speed: Number | None
    freq: Number | None
    doppler_spectrum: str | None
    snapshot_rate: Number | None
    fading: str | None
    renew: Whole | None
    correlation: Number | None
    antenna_imbalance: Number | None
    cfo: Number | None
    cfo_rate: Number | None
    clock_ppm: Number | None
    phase_noise: Number | None
    dc: Number | None
    iq_gain: Number | None
    iq_phase: Number | None
    backoff: Number | None
    amplifier: str | None
    channel_gain: Number | None

class ChannelChangeKeywords(ChannelKeywords, total=False):
    channel: Model | None

class UsersKeywords(LinkKeywords, ChannelChangeKeywords, total=False):
    guard_band: Number | None
    profile: Profile | None

class PlanKeywords(LinkKeywords, total=False):
    speed: Number | None
    freq: Number | None

class SensingKeywords(TypedDict, total=False):
    false_alarm: Number | None
    dynamic_range: Number | None
    max_paths: Whole | None
    search_delay: Number | None
    search_doppler: Number | None
    interval: Number | None

class SweptKeywords(TypedDict, total=False):
    waveform: Swept[str]
    mcs: Swept[Whole]
    mcs_table: Swept[Whole]
    modulation: Swept[str]
    code_rate: Swept[Number]
    packet_size: Swept[Whole]
    sample_rate: Swept[Number]
    delay_spread: Swept[Number]
    max_doppler: Swept[Number]
    max_cfo: Swept[Number]
    max_cfo_rate: Swept[Number]
    snr_bandwidth: Swept[Number]
    antennas: Swept[Whole]
    receiver: Swept[str]
    feedback_rounds: Swept[Whole]
    threads: Swept[Whole]
    bandwidth: Swept[Number]
    frame_time: Swept[Number]
    doppler_period: Swept[Number]
    grid: Swept[tuple[int, int] | str]
    pulse: Swept[Shape]
    doppler_pulse: Swept[Shape]
    alpha: Swept[Number]
    doppler_alpha: Swept[Number]
    roll_off: Swept[Number]
    doppler_roll_off: Swept[Number]
    guard_time: Swept[Number]
    allocation: Swept[Whole]
    pdr: Swept[Number]
    pilot: Swept[Shape]
    superimposed: Swept[bool | str]
    pilots: Swept[Whole]
    spread_slope: Swept[Whole]
    scs: Swept[Number]
    prbs: Swept[Whole]
    extended_cp: Swept[bool | str]
    dmrs_symbols: Swept[Whole]
    dmrs_type: Swept[Whole]
    dmrs_boost: Swept[Number]
    dmrs_cdm_groups: Swept[Whole]
    slots: Swept[Whole]
    ofdm_window: Swept[Number]
    afdm_chirp: Swept[str]
    afdm_guard: Swept[Whole]
    afdm_symbols: Swept[Whole]
    otfs_guard: Swept[Whole]
    snr: Swept[Number]
    seed: Swept[Whole]
    channel_delay_spread: Swept[Number]
    rms_delay_spread: Swept[Number]
    channel_doppler: Swept[Number]
    speed: Swept[Number]
    freq: Swept[Number]
    doppler_spectrum: Swept[str]
    snapshot_rate: Swept[Number]
    fading: Swept[str]
    renew: Swept[Whole]
    correlation: Swept[Number]
    antenna_imbalance: Swept[Number]
    cfo: Swept[Number]
    cfo_rate: Swept[Number]
    clock_ppm: Swept[Number]
    phase_noise: Swept[Number]
    dc: Swept[Number]
    iq_gain: Swept[Number]
    iq_phase: Swept[Number]
    backoff: Swept[Number]
    amplifier: Swept[str]
    channel_gain: Swept[Number]
    plugin: Text | Iterable[Text] | None
    profile: Swept[Profile]

class FramesKeywords(SweptKeywords, total=False):
    frames: Whole | None
    first: Whole | None

class OptimizeKeywords(SweptKeywords, total=False):
    frames: Swept[Whole]
    target_bler: Swept[Number]
    equal_peak: Swept[bool | str]
    no_bounds: Swept[bool | str]
    whole_bursts: Swept[bool | str]
    goal: Swept[str]
    estimator: Swept[Estimator]
    equalizer: Swept[Equalizer]
    detector: Swept[Detector]
    workers: Whole | None
    scheduler: str | None

class SimulateKeywords(SweptKeywords, total=False):
    frames: Swept[Whole]
    target_bler: Swept[Number]
    equal_peak: Swept[bool | str]
    no_bounds: Swept[bool | str]
    whole_bursts: Swept[bool | str]
    ebn0: Swept[Number]
    harq: Swept[Whole]
    errors: Swept[Whole]
    estimator: Swept[Estimator]
    equalizer: Swept[Equalizer]
    detector: Swept[Detector]
    workers: Whole | None
    scheduler: str | None
    output: Text | None
    plot: Text | None

class CompareKeywords(TypedDict, total=False):
    waveform: Swept[str]
    modulation: Swept[str]
    packet_size: Swept[Whole]
    sample_rate: Swept[Number]
    delay_spread: Swept[Number]
    max_doppler: Swept[Number]
    max_cfo: Swept[Number]
    max_cfo_rate: Swept[Number]
    antennas: Swept[Whole]
    receiver: Swept[str]
    feedback_rounds: Swept[Whole]
    threads: Swept[Whole]
    bandwidth: Swept[Number]
    frame_time: Swept[Number]
    doppler_period: Swept[Number]
    grid: Swept[tuple[int, int] | str]
    pulse: Swept[Shape]
    doppler_pulse: Swept[Shape]
    alpha: Swept[Number]
    doppler_alpha: Swept[Number]
    roll_off: Swept[Number]
    doppler_roll_off: Swept[Number]
    guard_time: Swept[Number]
    allocation: Swept[Whole]
    pdr: Swept[Number]
    pilot: Swept[Shape]
    superimposed: Swept[bool | str]
    pilots: Swept[Whole]
    spread_slope: Swept[Whole]
    scs: Swept[Number]
    prbs: Swept[Whole]
    extended_cp: Swept[bool | str]
    dmrs_symbols: Swept[Whole]
    dmrs_type: Swept[Whole]
    dmrs_boost: Swept[Number]
    dmrs_cdm_groups: Swept[Whole]
    slots: Swept[Whole]
    ofdm_window: Swept[Number]
    afdm_chirp: Swept[str]
    afdm_guard: Swept[Whole]
    afdm_symbols: Swept[Whole]
    otfs_guard: Swept[Whole]
    seed: Swept[Whole]
    channel_delay_spread: Swept[Number]
    rms_delay_spread: Swept[Number]
    channel_doppler: Swept[Number]
    speed: Swept[Number]
    freq: Swept[Number]
    doppler_spectrum: Swept[str]
    snapshot_rate: Swept[Number]
    fading: Swept[str]
    renew: Swept[Whole]
    correlation: Swept[Number]
    antenna_imbalance: Swept[Number]
    cfo: Swept[Number]
    cfo_rate: Swept[Number]
    clock_ppm: Swept[Number]
    phase_noise: Swept[Number]
    dc: Swept[Number]
    iq_gain: Swept[Number]
    iq_phase: Swept[Number]
    backoff: Swept[Number]
    amplifier: Swept[str]
    channel_gain: Swept[Number]
    plugin: Text | Iterable[Text] | None
    profile: Swept[Profile]
    payload_bits: Swept[Whole]
    se: Swept[Number]
    target_bler: Swept[Number]
    whole_bursts: Swept[bool | str]
    quick: Swept[bool | str]
    snr_only: Swept[bool | str]
    no_bounds: Swept[bool | str]
    estimator: Swept[Estimator]
    equalizer: Swept[Equalizer]
    detector: Swept[Detector]
    stages_for: Swept[str]
    workers: Whole | None
    scheduler: str | None
    output: Text | None

class SimulateUsersKeywords(SimulateKeywords, total=False):
    guard_band: Swept[Number]
    channel: Swept[Model]

class LoopbackKeywords(UsersKeywords, total=False):
    input: Text | None
    repair: Number | None
    output: Text | None
    packets: Whole | None
    log: Text | None
    pdus: Text | None
    output_zmq: str | None
    plot: Text | None
    users: Band | None
    user: str | Sequence[str] | None
    estimator: Estimator | None
    equalizer: Equalizer | None
    detector: Detector | None

class TxKeywords(LinkKeywords, total=False):
    repair: Number | None
    profile: Profile | None
    format: Text | None
    invert_spectrum: bool | str | None
    frequency_offset: Number | None
    gap: Number | None
    freq: Number | None
    zmq: Text | None
    zmq_tags: bool | str | None
    zmq_key: Text | None
    zmq_connect: bool | str | None
    paced: bool | str | None
    full_speed: bool | str | None
    users: Band | None
    guard_band: Number | None
    user: str | Sequence[str] | None

class RxKeywords(LinkKeywords, total=False):
    output: Text | None
    packets: Whole | None
    log: Text | None
    pdus: Text | None
    output_zmq: str | None
    plot: Text | None
    format: Text | None
    select: Text | None
    capture_channel: Whole | None
    interleaved: bool | str | None
    invert_spectrum: bool | str | None
    frequency_offset: Number | None
    annotate: bool | str | None
    zmq: Text | None
    zmq_tags: bool | str | None
    zmq_key: Text | None
    zmq_bind: bool | str | None
    idle_timeout: Number | None
    profile: Profile | None
    users: Band | None
    guard_band: Number | None
    user: str | Sequence[str] | None
    estimator: Estimator | None
    equalizer: Equalizer | None
    detector: Detector | None

class SenseKeywords(LinkKeywords, SensingKeywords, total=False):
    output: Text | None
    seed: Whole | None
    plot: Text | None
    log: Text | None
    burst: Whole | None
    packets: Whole | None
    format: Text | None
    select: Text | None
    capture_channel: Whole | None
    invert_spectrum: bool | str | None
    frequency_offset: Number | None
    zmq: Text | None
    zmq_tags: bool | str | None
    zmq_key: Text | None
    zmq_bind: bool | str | None
    idle_timeout: Number | None
    args: str | None
    freq: Number | None
    lo_offset: Number | None
    clock_source: str | None
    time_source: str | None
    subdev: str | None
    rx_gain: Number | None
    rx_antenna: str | None
    max_ppm: Number | None
    duration: Number | None
    profile: Profile | None
    users: Band | None
    guard_band: Number | None
    user: str | Sequence[str] | None
    estimator: Estimator | None
    equalizer: Equalizer | None
    detector: Detector | None

class EmulateKeywords(PlanKeywords, total=False):
    channel: Model | None
    snr: Number | None
    seed: Whole | None
    channel_delay_spread: Number | None
    rms_delay_spread: Number | None
    channel_doppler: Number | None
    doppler_spectrum: str | None
    snapshot_rate: Number | None
    fading: str | None
    renew: Whole | None
    correlation: Number | None
    antenna_imbalance: Number | None
    cfo: Number | None
    cfo_rate: Number | None
    clock_ppm: Number | None
    phase_noise: Number | None
    dc: Number | None
    iq_gain: Number | None
    iq_phase: Number | None
    backoff: Number | None
    amplifier: str | None
    channel_gain: Number | None
    format: Text | None
    select: Text | None
    capture_channel: Whole | None
    output_format: Text | None
    signal_power: Number | None
    signal_bandwidth: Number | None
    profile: Profile | None

class RecordKeywords(LinkKeywords, total=False):
    samples: Whole | None
    duration: Number | None
    freq: Number | None
    format: Text | None
    zmq: Text | None
    zmq_tags: bool | str | None
    zmq_key: Text | None
    zmq_bind: bool | str | None
    idle_timeout: Number | None
    args: str | None
    lo_offset: Number | None
    clock_source: str | None
    time_source: str | None
    subdev: str | None
    rx_gain: Number | None
    rx_antenna: str | None
    profile: Profile | None

class StudyKeywords(SweptKeywords, total=False):
    redraw: Swept[bool | str]
    cells: Swept[str]
    part: Swept[str]
    se: Swept[Number]
    quick: Swept[bool | str]
    curves: Swept[bool | str]
    no_curves: Swept[bool | str]
    frames: Swept[Whole]
    workers: Swept[Whole]
    scheduler: Swept[str]
    channel: Swept[Model]

class ConformanceKeywords(TypedDict, total=False):
    table: str | Sequence[str] | None
    antennas: Whole | None
    mcs: Whole | None
    frames: Whole | None
    seed: Whole | None
    workers: Whole | None
    scheduler: str | None

class ReplayKeywords(TypedDict, total=False):
    format: Text | None
    select: Text | None
    capture_channel: Whole | None
    sample_rate: Number | None
    antennas: Whole | None
    interleaved: bool | str | None
    loop: bool | str | None
    repeat: Whole | None
    zmq: Text | None
    zmq_tags: bool | str | None
    zmq_key: Text | None
    zmq_connect: bool | str | None
    paced: bool | str | None
    full_speed: bool | str | None

class RadioKeywords(TypedDict, total=False):
    args: str | None
    freq: Number | None
    lo_offset: Number | None
    clock_source: str | None
    time_source: str | None
    subdev: str | None
    rx_gain: Number | None
    rx_antenna: str | None
    max_ppm: Number | None
    rx_args: str | None
    tx_gain: Number | None
    tx_antenna: str | None
    mode: str | None
    lead: Number | None
    padding: Number | None
    tx_scale: Number | None
    input: Text | None
    evidence: Text | None
    plot: Text | None
    duration: Number | None
    idle_timeout: Number | None
    repair: Number | None
    output: Text | None
    packets: Whole | None
    log: Text | None
    pdus: Text | None
    output_zmq: str | None
    role: str | None
    frames: Whole | None
    links: Text | None
    payload_bits: Whole | None
    se: Number | None
    equal_power: str | None
    stages_for: str | None
    estimator: Estimator | None
    equalizer: Equalizer | None
    detector: Detector | None
    users: Band | None
    guard_band: Number | None
    user: str | Sequence[str] | None
    profile: Profile | None
    waveform: Swept[str]
    mcs: Swept[Whole]
    mcs_table: Whole | None
    modulation: str | None
    code_rate: Number | None
    packet_size: Whole | None
    sample_rate: Number | None
    delay_spread: Number | None
    max_doppler: Number | None
    max_cfo: Number | None
    max_cfo_rate: Number | None
    snr_bandwidth: Number | None
    antennas: Whole | None
    receiver: str | None
    feedback_rounds: Whole | None
    threads: Whole | None
    bandwidth: Number | None
    frame_time: Number | None
    doppler_period: Number | None
    grid: tuple[int, int] | str | None
    pulse: Shape | None
    doppler_pulse: Shape | None
    alpha: Number | None
    doppler_alpha: Number | None
    roll_off: Number | None
    doppler_roll_off: Number | None
    guard_time: Number | None
    allocation: Whole | None
    pdr: Number | None
    pilot: Shape | None
    superimposed: bool | str | None
    pilots: Whole | None
    spread_slope: Whole | None
    scs: Number | None
    prbs: Whole | None
    extended_cp: bool | str | None
    dmrs_symbols: Whole | None
    dmrs_type: Whole | None
    dmrs_boost: Number | None
    dmrs_cdm_groups: Whole | None
    slots: Whole | None
    ofdm_window: Number | None
    afdm_chirp: str | None
    afdm_guard: Whole | None
    afdm_symbols: Whole | None
    otfs_guard: Whole | None
    channel: Model | None
    snr: Swept[Number]
    seed: Whole | None
    channel_delay_spread: Number | None
    rms_delay_spread: Number | None
    channel_doppler: Number | None
    speed: Number | None
    doppler_spectrum: str | None
    snapshot_rate: Number | None
    fading: str | None
    renew: Whole | None
    correlation: Number | None
    antenna_imbalance: Number | None
    cfo: Number | None
    cfo_rate: Number | None
    clock_ppm: Number | None
    phase_noise: Number | None
    dc: Number | None
    iq_gain: Number | None
    iq_phase: Number | None
    backoff: Number | None
    amplifier: str | None
    channel_gain: Number | None
    plugin: Text | Iterable[Text] | None

class LinkValues(TypedDict, total=False):
    waveform: str
    mcs: int
    mcs_table: int
    modulation: str
    code_rate: float
    packet_size: int
    sample_rate: float
    delay_spread: float
    max_doppler: float
    max_cfo: float
    max_cfo_rate: float
    snr_bandwidth: float
    antennas: int
    receiver: str
    feedback_rounds: int
    bandwidth: float
    frame_time: float
    doppler_period: float
    pulse: str | Mapping[str, object]
    doppler_pulse: str | Mapping[str, object]
    alpha: float
    doppler_alpha: float
    roll_off: float
    doppler_roll_off: float
    guard_time: float
    allocation: int
    pdr: float
    pilot: str | Mapping[str, object]
    superimposed: bool
    pilots: int
    spread_slope: int
    scs: float
    prbs: int
    extended_cp: bool
    dmrs_symbols: int
    dmrs_type: int
    dmrs_boost: float
    dmrs_cdm_groups: int
    slots: int
    ofdm_window: float

class _OnlyWhereUsed(TypedDict, total=False):
    doppler_spectrum: str
    speed: float
    snapshot_rate: float
    freq: float
    amplifier: str

class ChannelValues(_OnlyWhereUsed):
    channel: str | list[dict[str, object]]
    snr: Number
    seed: int
    channel_delay_spread: float
    channel_doppler: float
    fading: str
    renew: int
    cfo: float
    cfo_rate: float
    clock_ppm: float
    phase_noise: Number
    dc: float
    iq_gain: float
    iq_phase: float
    backoff: Number
    channel_gain: float
