"""A study's folder: the journal that lets it resume, and its results."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._figures import COMMAND_FILE, figure_files
from .._files import NamedOutput, blamed_on, make_folder, write_text

FORMAT = 1
JOURNAL, RESULTS = "searches.jsonl", "study.json"
TRIALS, REPORT = "trials.jsonl", "report.html"
CELLS, CURVES, RECOMMENDATIONS = "cells.csv", "curves.csv", "recommendations.csv"

Study = dict[str, Any]

_MAX_BYTES = 1 << 28


class Journal:
    """One line for each finished job. A line that an interruption cut short is passed over.

    With no path, it is kept in memory alone.
    """

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        self.results: dict[str, Any] = {}
        content = _read(path) if path and path.is_file() else b""
        self._start = "\n" if content and not content.endswith(b"\n") else ""
        for line in content.splitlines():
            try:
                entry = json.loads(line)
                version, key, results = entry["format"], entry["key"], entry["results"]
            except (ValueError, KeyError, TypeError, RecursionError):
                continue
            _check_format(version, path)
            self.results[str(key)] = results

    @staticmethod
    def in_folder(folder: Path, name: str = JOURNAL) -> Journal:
        if folder.is_file():
            raise InputError(f"the output {folder} is a file; name a folder")
        make_folder(folder)
        NamedOutput(folder / name, "ab", folder / name).close()
        return Journal(folder / name)

    def add(self, key: str, results: Any) -> None:
        self.results[key] = results
        if self._path is None:
            return
        line = json.dumps({"format": FORMAT, "key": key, "results": results})
        with blamed_on(self._path), self._path.open("a") as stream:
            stream.write(f"{self._start}{line}\n")
        self._start = ""


def files_at_stake(folder: Path) -> list[Path]:
    """Those that a study in `folder` may write over."""
    names = (JOURNAL, RESULTS, REPORT, CELLS, CURVES, RECOMMENDATIONS)
    drawn = (path for image in folder.glob("*.png") for path in figure_files(folder, image.stem))
    return [*(folder / name for name in (*names, TRIALS, COMMAND_FILE)), *drawn]


def write_study(study: Study, folder: Path) -> None:
    write_text(folder / RESULTS, json.dumps(study, indent=1) + "\n")


def read_study(folder: Path) -> Study:
    path = folder / RESULTS
    if not path.is_file():
        raise InputError(f"{path} does not exist; run the study first")
    try:
        study = json.loads(_read(path))
        version = study["format"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} does not hold a study's results") from None
    _check_format(version, path)
    return study


def _read(path: Path) -> bytes:
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path} is past the limit of {_MAX_BYTES >> 20} MiB")
    return path.read_bytes()


def _check_format(version: object, path: Path | None) -> None:
    if version != FORMAT:
        raise InputError(
            f"{path} has format {version!r:.20}, and this version reads format {FORMAT}; "
            f"update gr-zakotfs, or choose another folder"
        )
