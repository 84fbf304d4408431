"""Why a receiver found nothing: a piece of its input is tried again in each likely other way."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
import time
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._io.captures.encodings import RAW_FORMATS, Encoding, from_name
from .._io.captures.guess import likely_encoding
from .._link.link import Link
from .._link.options import PROFILES
from .._modem import Receiver
from .._units import format_quantity
from ..waveforms import _SPECS
from .survey import Band, Survey, clipped_share, level_db, occupied_band
from .tuner import Tuner

MAX_TRIALS = 100
_HURRIED_SECONDS = 0.4
# Searching costs about as much for each sample at the waveform's own rate.
_MAX_NATIVE_SAMPLES = 1 << 19
_STEP_SAMPLES = 1 << 15
_USUAL_MSPS = [1, 1.024, 1.2, 1.25, 1.4, 1.5, 1.536, 1.6, 1.8, 1.92, 2, 2.048, 2.4, 2.5, 2.56, 3]
_USUAL_MSPS += [3.2, 3.84, 4, 5, 6, 6.25, 7.68, 8, 10, 12.5, 15.36, 16, 20, 25, 30.72, 40, 50]
_WIDTH_TOLERANCE = 1.25
_FORMATS = (*RAW_FORMATS.values(), *map(from_name, ("ci16_be", "ci32_le", "cu16_le")))

_Outcome = tuple[dict[str, int], float, list[str]]


@dataclass(frozen=True)
class Setting:
    """One way to receive a stream."""

    link: Link
    invert: bool = False
    offset: float = 0.0  # Hz
    encoding: Encoding | None = None  # None where the stream's own is beyond doubt
    link_flags: str = ""  # that give this link, apart from its rate
    has_others: bool = False  # the capture holds more recordings, and none was selected
    on_radio: bool = False  # which is tuned itself, and has no flags to move or mirror a signal

    def tuner(self) -> Tuner:
        return Tuner(self.invert, self.offset / self.link.sample_rate)


def explain(survey: Survey, counts: Mapping[str, int], used: Setting, hurried: bool = False) -> str:
    """What was seen, and what to try. A `hurried` search gives up soon."""
    others = "; --select chooses another of the file's recordings" * used.has_others
    if fault := _unusable(survey):
        return fault + others
    piece = survey.piece()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        deadline = time.monotonic() + (_HURRIED_SECONDS if hurried else math.inf)
        cure = _search(piece, used, deadline, counts)
    return cure or f"{_seen(piece, used)}; {_advice(piece, counts)}{others}"


def explain_user(
    survey: Survey, counts: Mapping[str, int], packets_of_all: int, on_radio: bool = False
) -> str:
    """The same for a user of a shared band."""
    if counts["crc_failures"]:
        return "bursts failed their CRC, so the signal is too weak or the link is not the sender's"
    if counts["foreign"]:
        return "only others' bursts were heard; both ends must list the users in the same order"
    if packets_of_all:
        return "its region is silent, or is not where the sender put it"
    rest = "the frequency" if on_radio else "the sample rate, and try --invert-spectrum"
    return _unusable(survey) or f"check the users file and {rest}"


def _unusable(survey: Survey) -> str | None:
    if not survey.samples:
        return (
            "no samples arrived; check that the sender runs, and that --zmq pairs with its socket"
        )
    if survey.not_finite > survey.samples / 2:
        return f"{survey.not_finite / survey.samples:.0%} of the samples are NaN or infinite"
    if level_db(survey.piece()) == -math.inf:
        return "the samples are silence (all equal); check the recorder's source and gain"
    return None


def _search(
    piece: np.ndarray, used: Setting, deadline: float, first_counts: Mapping[str, int]
) -> str | None:
    promising, named = None, None
    # Where the link has read its own headers, its counts say more than their waveform's name.
    known = used.link.waveform if first_counts["crc_failures"] or first_counts["cut"] else None
    trials = itertools.chain([(piece, used)] * (first_counts["foreign"] > 0), _trials(piece, used))
    for samples, setting in itertools.islice(trials, MAX_TRIALS):
        if time.monotonic() > deadline:
            return None
        counts, carrier, heard = _attempt(samples, setting)
        heard = [names for names in heard if known not in names.split(" or ")]
        if heard and not named and not counts["packets"]:
            named = _as_heard(samples, setting, used, heard[0])
            if named.startswith("packets"):
                return named
        if counts["packets"]:
            return f"packets decode with {_flags(setting, used, carrier)}"
        if counts["cut"]:
            promising = promising or setting
    if promising and not _attempt(piece, used)[0]["cut"]:
        return f"the header of a long burst decodes with {_flags(promising, used, 0.0)}"
    return named


def _as_heard(samples: np.ndarray, setting: Setting, used: Setting, waveform: str) -> str:
    """Tries the waveform that a header names, if it is one that is loaded."""
    for name in filter(_SPECS.__contains__, waveform.split(" or ")):
        with contextlib.suppress(InputError):
            profile = setting.link_flags.partition("--waveform")[0]
            link = setting.link._variant(waveform=name, sample_rate=setting.link.sample_rate)
            found = dataclasses.replace(
                setting, link=link, link_flags=f"{profile.strip()} --waveform {name}".strip()
            )
            counts, carrier, _ = _attempt(samples, found)
            if counts["packets"]:
                return f"packets decode with {_flags(found, used, carrier)}"
        if name == used.link.waveform:
            return (
                f"its bursts are of --waveform {name}, as given, but do not decode; the signal is "
                "too weak, or the sender had other link flags or another plug-in"
            )
        return f"its bursts are of --waveform {waveform}; give that, with the sender's link flags"
    return f"its bursts are of {waveform}; give the sender's --plugin and --waveform"


def _attempt(samples: np.ndarray, setting: Setting) -> _Outcome:
    """The counts up to the first packet, its carrier offset, and the other waveforms heard."""
    link = setting.link
    if link.receiver != "paper":
        # Most trials find no header. The article's receiver searches alike, and is far quicker
        # to make, but not every link has one.
        with contextlib.suppress(ValueError):
            outcome = _received(samples, link._variant(receiver="paper"), setting.tuner())
            if outcome[0]["packets"] or not (outcome[0]["crc_failures"] or outcome[0]["cut"]):
                return outcome
    return _received(samples, link, setting.tuner())


def _received(samples: np.ndarray, link: Link, tune: Tuner) -> _Outcome:
    receiver = Receiver(link)
    samples = samples[: round(_MAX_NATIVE_SAMPLES * link.sample_rate / link.native_rate)]
    for start in range(0, len(samples), _STEP_SAMPLES):
        packets = receiver.push(tune(samples[start : start + _STEP_SAMPLES]))
        if packets or receiver.counts()["crc_failures"] > 3:
            break
    else:
        packets = receiver.finish()
    return receiver.counts(), packets[0].meta["cfo_hz"] if packets else 0.0, receiver.heard()


def _trials(piece: np.ndarray, used: Setting) -> Iterator[tuple[np.ndarray, Setting]]:
    """Samples and settings, the likeliest first."""
    readings = [(piece, used.encoding)]
    if used.encoding and used.encoding.bits != 24:
        stored = used.encoding.encode(piece)
        likely = likely_encoding(stored[: 1 << 20])
        others = (other for other in _FORMATS if other.datatype != used.encoding.datatype)
        readings += [(other.decode(stored), other) for other in others]
        readings.sort(key=lambda reading: reading[1] != likely)
    for samples, encoding in readings:
        if encoding != used.encoding:
            yield samples, dataclasses.replace(used, encoding=encoding)
    samples, encoding = readings[0]
    for setting in _settings(occupied_band(samples), dataclasses.replace(used, encoding=encoding)):
        if setting != used:
            yield samples, setting


def _settings(band: Band | None, used: Setting) -> Iterator[Setting]:
    yield dataclasses.replace(used, invert=not used.invert)
    if used.offset:
        yield dataclasses.replace(used, offset=0.0)
    ranked = []
    for link, flags in _links(used.link):
        for doubt, rate in _rates(link, used.link.sample_rate, band):
            with contextlib.suppress(InputError):
                resampled = link._variant(sample_rate=rate)
                doubt += flags.count("--")
                for rank, offset in enumerate(_offsets(band.centre * rate if band else 0, link)):
                    for invert in (False, True):
                        turned = -offset if invert else offset
                        setting = Setting(resampled, invert, turned, used.encoding, flags)
                        ranked.append((doubt + rank + 2 * (invert != used.invert), setting))
    yield from (setting for _, setting in sorted(ranked, key=lambda pair: pair[0]))


def _offsets(centre: float, link: Link) -> list[float]:
    """A fade at one edge of the band moves its apparent centre, so look to each side too."""
    if abs(centre) <= link.max_cfo / 2:
        return [0.0]
    beside = [centre - 1.5 * link.max_cfo, centre + 1.5 * link.max_cfo]
    return [0.0] * (abs(centre) < link.signal_bandwidth / 5) + [centre, *beside]


def _links(link: Link) -> Iterator[tuple[Link, str]]:
    """This link and its variants, each at its own rate, with the flags that choose it."""
    stated = {name: value for name, value in link._stated.items() if name != "sample_rate"}
    waveforms = sorted(_SPECS, key=lambda waveform: waveform != link.waveform)
    seen = set()
    for profile, base in (("", stated), *PROFILES.items()):
        for waveform in waveforms:
            # A linear waveform has the preamble of one of the others, and its header names it.
            if _SPECS[waveform].is_linear and (profile or waveform != link.waveform):
                continue
            with contextlib.suppress(InputError):
                other = Link._quietly(base, {"waveform": waveform})
                same_on_air = other._variant(mcs=0, packet_size=1, max_cfo=0, max_cfo_rate=0)
                if same_on_air not in seen:
                    seen.add(same_on_air)
                    flags = [f"--profile {profile}"] * bool(profile)
                    flags += [f"--waveform {waveform}"] * (waveform != link.waveform)
                    yield other, " ".join(flags)


def _rates(link: Link, assumed: float, band: Band | None) -> Iterator[tuple[float, float]]:
    """How doubtful, and which, are the rates at which the band is about the link's width."""
    likely = {assumed, link.native_rate}
    if band is None:
        yield from ((0, rate) for rate in sorted(likely))
        return
    usual = {float(round(rate * 1e6)) for rate in _USUAL_MSPS}
    usual |= {link.native_rate * factor for factor in (1.5, 2, 3, 4, 8)}
    for rate in sorted(likely | usual):
        misfit = abs(math.log(rate * band.width / link.signal_bandwidth))
        if misfit < math.log(_WIDTH_TOLERANCE):
            yield (5 * misfit if rate in likely else 1 + 25 * misfit), rate


def _flags(found: Setting, used: Setting, carrier: float) -> str:
    flags = [found.link_flags]
    removed: list[str] = []
    if found.encoding and found.encoding != used.encoding:
        flags.append(f"--format {found.encoding.name}")
    if found.link.sample_rate != used.link.sample_rate:
        flags.append(f"--sample-rate {found.link.sample_rate / 1e6:.9g}M")
    if found.invert != used.invert:
        mirror = "a mirrored spectrum" if used.on_radio else "--invert-spectrum"
        (flags if found.invert else removed).append(mirror)
    if found.offset and used.on_radio:
        flags.append(_retuning(found.offset + carrier, found.link))
    elif found.offset and found.offset != used.offset:
        flags.append(f"--frequency-offset {(found.offset + carrier) / 1e3:.0f}k")
    elif used.offset and not found.offset:
        removed.append("--frequency-offset")
    return " ".join(filter(None, [*flags, *(f"no {flag}" for flag in removed)]))


def _retuning(offset: float, link: Link) -> str:
    reach = 1e3 * math.ceil(1.2 * abs(offset) / 1e3)
    apart = f"{abs(offset) / 1e3:.0f} kHz"
    if reach <= link.signal_bandwidth / 8:
        return f"--max-cfo {reach / 1e3:.0f}k, since the carriers are {apart} apart"
    return f"the receiver's --freq {apart} {'higher' if offset > 0 else 'lower'}"


def _seen(piece: np.ndarray, used: Setting) -> str:
    band, rate = occupied_band(piece), used.link.sample_rate
    level = f"the strongest part is at {level_db(piece):.0f} dBFS"
    if band is None:
        return f"{level}, with a flat spectrum like noise"
    width, centre, ours, assumed = (
        format_quantity(value, "Hz", 3)
        for value in (band.width * rate, band.centre * rate, used.link.signal_bandwidth, rate)
    )
    return f"{level}, {width} wide around {centre} if sampled at {assumed} (the link takes {ours})"


def _advice(piece: np.ndarray, counts: Mapping[str, int]) -> str:
    if (clipped := clipped_share(piece)) > 0.01:
        return f"{clipped:.0%} of its values are clipped, so record with less gain"
    if counts["crc_failures"]:
        return (
            "headers decode but payloads fail, so the SNR is too low for the sender's MCS, "
            "or the waveform's flags are not the sender's"
        )
    if counts["foreign"]:
        return (
            "its bursts are of another --waveform, of another --modulation and --code-rate, "
            "or of a later release's air interface"
        )
    if counts["cut"]:
        return "a burst begins, but the samples end before it does"
    return (
        "nothing decodes with the likeliest other waveforms, profiles, formats, rates or offsets, "
        "so check the frequency, the gain and the sender's link flags"
    )
