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
from ..._link.link import Link
from ..._link.link_file import write_link_file
from ..._receiving import outputs
from ..._receiving.reception import Consumer


class Evidence:
    """Refuses at once a folder that it could not use, so that nothing is sent in vain."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self.consumers: list[Consumer] = []
        self._writer: CaptureWriter | None = None
        if self.folder.exists() and (not self.folder.is_dir() or any(self.folder.iterdir())):
            raise InputError(f"--evidence {folder} is not an empty folder; name a new one")

    def open(self, files: contextlib.ExitStack, radio: Radio, links: list[Link]) -> None:
        """The IQ's metadata holds the first link, so that `rx` can decode it again."""
        make_folder(self.folder)
        for link in links:
            name = "link.json" if len(links) == 1 else f"link-{link.waveform}.json"
            write_link_file(link.to_dict(), self.folder / name)
        if radio.source is None:
            return
        log = self.folder / "packets.csv"
        write = files.enter_context(outputs.open_output(log, live=True)).write
        self.consumers.append(outputs.log_writer(write, log, lambda: radio.rate))
        self._writer = files.enter_context(recorder(self.folder / "iq.sigmf-data", radio, links[0]))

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
    path: PathLike, radio: Radio, link: Link | None, format: str | None = None
) -> CaptureWriter:
    return CaptureWriter(
        path,
        radio.rate,
        link,
        radio.frequency,
        keep_partial=True,
        format=format,
        hardware=str(radio),
    )
