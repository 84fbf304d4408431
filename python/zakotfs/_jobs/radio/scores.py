"""Counts the packets of a comparison, and infers how many were sent."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..._errors import InputError
from ..._io.captures.capture import caution
from ..._link.coding import OWN_TABLE
from ..._study.tally import clopper_pearson
from .schedule import Point, Schedule

WORKING_PER = 0.1


class Scores:
    """`heard_all` says that the receiver is known to have listened from the start to the end."""

    def __init__(self, schedule: Schedule, heard_all: bool) -> None:
        self.schedule = schedule
        self.began = self.ended = heard_all
        self.wrong = 0
        self._rounds: dict[Point, set[int]] = {point: set() for point in schedule.points}
        self._snr_sums = dict.fromkeys(schedule.points, 0.0)

    @property
    def is_empty(self) -> bool:
        return not any(self._rounds.values())

    def add(self, waveform: str, payload: bytes | None, meta: Mapping[str, Any]) -> None:
        if payload is None:
            return
        if marker := self.schedule.read_marker(payload):
            if not marker.agrees:
                raise InputError(
                    "the sender follows another schedule; give both ends the same link flags, "
                    "--snr, --packets and --frames"
                )
            self.began |= not marker.ends
            self.ended |= marker.ends
            return
        mcs = None if meta.get("mcs_table") == OWN_TABLE else meta["mcs"]
        place = self.schedule.locate(waveform, mcs, meta["sequence"])
        if place is None or payload != self.schedule.payload(place[0], meta["sequence"]):
            self.wrong += 1
        elif place[1] not in self._rounds[place[0]]:
            self._rounds[place[0]].add(place[1])
            self._snr_sums[place[0]] += meta["snr_db"]

    def counted_rounds(self) -> range:
        """The rounds that were surely sent whole while the receiver listened."""
        seen = set().union(*self._rounds.values())
        first = 0 if self.began else min(seen, default=self.schedule.rounds) + 1
        return range(first, self.schedule.rounds if self.ended else max(seen, default=0))

    def warn_of_missed_rounds(self) -> None:
        missed = [end for end, seen in (("start", self.began), ("end", self.ended)) if not seen]
        if missed and not self.is_empty:
            caution(
                f"the {' and the '.join(missed)} of the run did not arrive, so only "
                f"{len(self.counted_rounds())} of its {self.schedule.rounds} rounds are counted"
            )

    def points(self, air_time: Mapping[tuple[str, int | None], float]) -> list[dict[str, Any]]:
        """A row for each point. `air_time` is the seconds of a burst, by waveform and MCS."""
        counted, rows = self.counted_rounds(), []
        for point, rounds in self._rounds.items():
            sent, received = len(counted), sum(number in counted for number in rounds)
            seconds = air_time[point.waveform, point.mcs]
            size = self.schedule.sizes[point.waveform][point.mcs]
            rows.append(
                point._asdict()
                | {
                    "packet_size": size,
                    "sent": sent,
                    "received": received,
                    "per": 1 - received / sent if sent else None,
                    "per_interval": clopper_pearson(sent - received, sent) if sent else None,
                    "goodput_bps": 8 * size * received / (sent * seconds) if sent else 0.0,
                    "burst_seconds": seconds,
                    "measured_snr_db": self._snr_sums[point] / len(rounds) if rounds else None,
                }
            )
        return rows


def best_of(points: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """For each SNR and waveform, the highest MCS that works, and the most goodput of any."""
    groups: dict[tuple[float | None, str], list[dict[str, Any]]] = {}
    for point in points:
        groups.setdefault((point["snr"], point["waveform"]), []).append(point)
    return [
        {
            "snr": snr,
            "waveform": waveform,
            "highest_mcs": max((point["mcs"] for point in group if _works(point)), default=None),
            "goodput_bps": max(point["goodput_bps"] for point in group),
        }
        for (snr, waveform), group in groups.items()
    ]


def _works(point: dict[str, Any]) -> bool:
    return point["sent"] > 0 and point["per"] <= WORKING_PER + 1e-9
