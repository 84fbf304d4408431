"""A folder that keeps what a run on a radio did: link, IQ, a log of packets and the counts."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._files import PathLike, make_folder, write_text
from ..._io.captures.capture import Gap
from ..._io.captures.writer import CaptureWriter
from ..._io.radios.radio import Radio
from ..._link.link_file import write_link_file
from ..._receiving import outputs
from ..._receiving.reception import Consumer
from ..._users.stored import stored_users
from ..band import Band


class Evidence:
    """Refuses at once a folder that it could not use, so that nothing is sent in vain."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self.logs: list[Consumer] = []  # one for each receiver
        self._writer: CaptureWriter | None = None
        if self.folder.exists() and (not self.folder.is_dir() or any(self.folder.iterdir())):
            raise InputError(f"--evidence {folder} is not an empty folder; name a new one")

    def open(self, files: contextlib.ExitStack, radio: Radio, band: Band) -> None:
        """The IQ's metadata holds the users or the first link, so that `rx` can decode it again."""
        make_folder(self.folder)
        for member in band.members:
            name = "link.json" if len(band.members) == 1 else f"link-{member.name}.json"
            write_link_file(member.link.to_dict(), self.folder / name)
        if radio.source is None:
            return

        def log(name: str) -> Consumer:
            write = files.enter_context(outputs.open_output(self.folder / name, live=True)).write
            return outputs.log_writer(write, name, lambda: radio.rate)

        if band.users:
            self.logs = [log(f"packets-{member.name}.csv") for member in band.members]
        else:
            self.logs = [log("packets.csv")] * len(band.members)
        self._writer = files.enter_context(recorder(self.folder / "iq.sigmf-data", radio, band))

    def copied(self, items: Iterable[np.ndarray | Gap]) -> Iterator[np.ndarray | Gap]:
        assert self._writer is not None
        for item in items:
            if isinstance(item, Gap):
                self._writer.mark_gap(item.lost)
            else:
                self._writer.write(item)
            yield item

    def save_report(self, data: Mapping[str, Any]) -> None:
        # JSON has no NaN, which stands for a mean over no packets.
        plain = json.loads(json.dumps(data), parse_constant=lambda _: None)
        write_text(self.folder / "report.json", json.dumps(plain, indent=2) + "\n")


def recorder(
    path: PathLike, radio: Radio, band: Band | None, format: str | None = None
) -> CaptureWriter:
    return CaptureWriter(
        path,
        radio.rate,
        band.links[0] if band and not band.users else None,
        radio.frequency,
        keep_partial=True,
        format=format,
        hardware=str(radio),
        antennas=radio.settings.antennas,
        users=stored_users(band.users) if band and band.users else None,
    )
