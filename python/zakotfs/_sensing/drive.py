"""Every burst's channel of a run, kept on disk and then written as a time-varying response."""

from __future__ import annotations

import array
import math
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._channel.responses.response import VERSION, VERSION_NAME
from .._files import PathLike, blamed_on
from .._io.array_files import write_arrays
from .._link.link import Link
from .._results import SensedBurst as Burst
from .burst_channel import BurstChannel

# The radios' carrier offset is taken to be steady for so many seconds either side of a burst.
_STEADY_SECONDS = 2.0
_SNAPSHOTS_A_CYCLE, _FEWEST_SNAPSHOTS = 4, 32


class Drive:
    """Each burst becomes one entry of a batch in Sionna's layout."""

    def __init__(self, path: PathLike) -> None:
        self._path, self._columns = path, 0
        self._spool = tempfile.TemporaryFile(dir=Path(path).parent)  # noqa: SIM115
        weakref.finalize(self, self._spool.close)
        self._facts = array.array("d")  # six for each burst

    def add(self, burst: Burst, channel: BurstChannel) -> None:
        with blamed_on(self._path):
            for part in channel:
                np.save(self._spool, part)
        fastest = np.abs(np.concatenate([channel.dopplers, channel.tap_shifts])).max()
        stated = (burst["time"], burst["snr_db"], burst["decoded"])
        self._columns = max(self._columns, len(channel.delays))
        self._facts.extend((*stated, channel.carrier, channel.duration, fastest))

    def write(self, link: Link) -> None:
        times, snrs, decoded, carriers, durations, fastest = np.reshape(self._facts, (-1, 6)).T
        # What is common to the bursts around is the radios' offset, and the rest is Doppler.
        shifts = carriers - _running_mean(times, carriers)
        duration = float(np.median(durations))
        rate = max(_SNAPSHOTS_A_CYCLE * max(fastest + abs(shifts)), _FEWEST_SNAPSHOTS / duration)
        snapshots = np.arange(math.ceil(duration * rate) + 1) / rate - duration / 2
        small = {
            "snapshot_rate": np.array(rate),
            "sounded_bandwidth": np.array(link.signal_bandwidth),
            "burst_time_s": times.copy(),
            "burst_snr_db": snrs.copy(),
            "burst_decoded": decoded.astype(np.uint8),
            VERSION_NAME: np.array(VERSION),
        }
        count, columns = len(times), self._columns
        large = {
            "a": np.broadcast_to(np.complex64(0), (count, 1, 1, 1, 1, columns, len(snapshots))),
            "tau": np.broadcast_to(0.0, (count, 1, 1, columns)),
        }

        def parts() -> Iterator[dict[str, np.ndarray]]:
            yield small
            self._spool.seek(0)
            for shift in shifts:
                channel = BurstChannel(*(np.load(self._spool) for _ in BurstChannel._fields))
                gains = channel.gains_at(snapshots) * np.exp(2j * np.pi * shift * snapshots)
                unused = (0, columns - len(gains))
                yield {
                    "a": np.pad(gains.astype(np.complex64), (unused, (0, 0))),
                    "tau": np.pad(channel.delays, unused),
                }

        metadata = {"format": "zakotfs-response", "version": VERSION, "link": link.to_dict()}
        write_arrays(self._path, large | small, parts(), metadata)


def _running_mean(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    first = np.searchsorted(times, times - _STEADY_SECONDS)
    end = np.searchsorted(times, times + _STEADY_SECONDS)
    sums = np.concatenate([[0], np.cumsum(values)])
    return (sums[end] - sums[first]) / (end - first)
