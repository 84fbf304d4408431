"""Path files, which `--channel` reads: CSV, JSON or YAML."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._errors import InputError, unknown_name
from .._files import PathLike, write_text
from .._text_files import content_lines, errors_in, parse_document, read_text, without_stamp
from . import doubts, paths
from .paths import PathList, StatedPath

FORMAT, VERSION = "zakotfs-paths", 1

_HEADINGS = ("delay", "doppler", "gain_db", "phase_deg")
_SETTING = re.compile(r"""(?im)^["# \t]{0,9}(format|version|fading)[ \t]*[:=][ \t]*([\w.-]+)""")
_DOCUMENT = re.compile(r"""(?im)^ {0,40}(?:[\[{]|-\s|["']?paths["']? {0,9}[:=])""")
_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}(?![\deE])")
# A spreadsheet's #DIV/0! or #N/A is a broken value, not a comment.
_COMMENT = re.compile(r'[ "]*(//|#(?!N/A|[A-Z/0]+[!?]))')
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"(?:[^"]|"")*$')
_MOST_TITLE_LINES = 50
_LONGEST_LINE = 4096

Row = tuple[int, list[str]]


def read_path_file(path: PathLike) -> PathList:
    if Path(path).suffix.lower() == ".npy":
        raise InputError(
            f"{path} holds one array, and a response needs its gains and its delays; save both "
            "as in np.savez(file, a=a, tau=tau)"
        )
    with errors_in(f"path file {path}"):
        text = read_text(path)
        is_document = Path(path).suffix.lower() in (".json", ".yml", ".yaml") or (
            Path(path).suffix.lower() not in (".csv", ".tsv") and _DOCUMENT.search(text)
        )
        return path_list_from(parse_document(text)) if is_document else _parse_table(text)


def write_path_file(entries: Iterable[Any], path: PathLike, fading: str = "none") -> None:
    """Writes JSON or YAML where the name ends so, and otherwise CSV.

    `entries` are mappings of delay, doppler, gain_db and perhaps phase (degrees), or tuples of
    (complex gain, delay, doppler).
    """
    rows = [dict(zip(_HEADINGS, row, strict=True)) for row in paths.parse_paths(list(entries))]
    head = {"format": FORMAT, "version": VERSION, "fading": paths.parse_fading(fading, "fading")}
    settings = [f"{key}: {value}" for key, value in head.items()]
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        lines = [json.dumps(head | {"paths": rows}, indent=2)]
    elif suffix in (".yml", ".yaml"):
        lines = [*settings, "paths:", *(f"  - {json.dumps(row)}" for row in rows)]
    else:
        lines = [f"# {setting}" for setting in settings]
        lines += [",".join(_HEADINGS), *(",".join(map(repr, row.values())) for row in rows)]
    write_text(path, "\n".join(lines) + "\n")


def path_list_from(document: Any) -> PathList:
    """From a list of paths, or a mapping that holds one under `paths`."""
    if not isinstance(document, dict):
        return PathList(paths.parse_paths(document))
    values = without_stamp(document, FORMAT, VERSION)
    for key in values:
        if key not in ("paths", "fading"):
            raise unknown_name("key", key, ("paths", "fading", "format", "version"))
    fading = paths.parse_fading(values.get("fading") or "none", "fading")
    return PathList(paths.parse_paths(values.get("paths") or []), fading)


def _parse_table(text: str) -> PathList:
    settings = {key.lower(): value for key, value in _SETTING.findall(text)}
    fading = without_stamp(settings, FORMAT, VERSION).get("fading", "none")
    start, delimiter, headings = _find_headings(text)
    with errors_in(f"line {max(start, 1)}"):
        fields = paths.fields_of(headings)
    rows = _rows_after(text, start, delimiter)
    if rows and _holds_units(fields, rows[0][1]):
        units = [cell.strip("()[]-") for cell in rows.pop(0)[1]] + [""] * len(fields)
        fields = [(field, new or old) for (field, old), new in zip(fields, units, strict=False)]
    stated: list[StatedPath] = []
    rows = [row for row in rows if not _is_summary(fields, row)]
    paths.check_count(len(rows))
    for number, cells in _with_decimal_points(rows):
        with errors_in(f"line {number}"):
            if any(cells[len(fields) :]):
                raise InputError(f"there are {len(cells)} values for {len(fields)} columns")
            stated.append(paths.path_from(fields, (cells + [""] * len(fields))[: len(fields)]))
    if all(paths.lacks_unit("gain_db", fields, cells) for _, cells in rows):
        doubts.doubt_gains([path.gain_db for path in stated], "the gain column")
    if all(paths.lacks_unit("phase", fields, cells) for _, cells in rows):
        doubts.doubt_phases([path.phase for path in stated])
    doubts.doubt_last_row(stated)
    return PathList(tuple(stated), paths.parse_fading(fading, "fading"))


def _is_summary(fields: list[tuple[str, str]], row: Row) -> bool:
    return doubts.is_summary(paths.labels_in(fields, row[1]), f"line {row[0]} of the path table")


def _split(line: str, delimiter: str) -> list[str]:
    if len(line) > _LONGEST_LINE:
        raise InputError(f"a line is longer than the limit of {_LONGEST_LINE:,} characters")
    if delimiter == " ":
        # A unit stays with the value or heading before it.
        line = re.sub(r"(?i)(?<! ) +(?=[(\[]|([mµμun]?s|k?hz|db|deg|rad)\b)", "", line.strip())
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip().strip("'") for cell in cells]


def _find_headings(text: str) -> tuple[int, str, list[str]]:
    """The headings' line number, the delimiter and the headings. A bare table has line 0."""
    best: tuple[int, int, str, list[str]] = (0, 0, "", [])
    for number, line in enumerate(text.split("\n")[:_MOST_TITLE_LINES], 1):
        commented = line.lstrip().startswith("#")
        for delimiter in "\t;|, ":
            cells = _split(line.lstrip("# ") if line.startswith("# ") else line, delimiter)
            named = [paths.field_of(cell) for cell in cells[:20]]
            score = sum(field is not None and field[0] != "label" for field in named)
            # A comment may also mention "delay", so it counts only if every word is a heading.
            if score and score >= best[0] and (all(named) or not (commented or delimiter == " ")):
                best = (score, number, delimiter, cells) if (score, number) > best[:2] else best
            filled = [cell for cell in cells if cell]
            if len(filled) >= 3 and all(map(_NUMBER.match, filled)) and not commented:
                if best[0]:
                    return best[1:]
                if number == next(content_lines(text), (0,))[0]:
                    return 0, delimiter, ["delay", "doppler", "gain", "phase"]
    if not best[0]:
        raise InputError("no line names the columns; begin with `delay,doppler,gain_db`")
    return best[1:]


def _rows_after(text: str, start: int, delimiter: str) -> list[Row]:
    rows, begun = [], ""
    for number, part in enumerate(text.split("\n")[start:], start + 1):
        line, begun = begun + part, ""
        # A spreadsheet quotes a cell that has several lines.
        is_open = line.count('"') % 2 and _OPEN_QUOTE.search(line) and not _COMMENT.match(line)
        if is_open and len(line) <= _LONGEST_LINE:
            begun = line + " "
            continue
        if line.strip(' \t,;|"-:') and not _COMMENT.match(line):
            rows.append((number, _split(re.split(r" #(?![A-Z])", line)[0], delimiter)))
    if begun:
        raise InputError(f"a quote is never closed, in {begun!r:.60}")
    return rows


def _holds_units(fields: list[tuple[str, str]], cells: list[str]) -> bool:
    units = zip(fields, (cell.strip("()[]-") for cell in cells), strict=False)
    return all(not unit or paths.is_unit_of(field, unit) for (field, _), unit in units)


def _with_decimal_points(rows: list[Row]) -> list[Row]:
    """Reads 1,09 as 1.09. Where 1,200 or 1.200 could be thousands, commas stay to be refused."""
    numbers = [cell for _, cells in rows for cell in cells if _NUMBER.match(cell)]
    commas_decided = any("," in cell and not _THOUSANDS.match(cell) for cell in numbers)
    if not commas_decided or any("." in cell and _THOUSANDS.match(cell) for cell in numbers):
        return rows
    return [(number, [cell.replace(",", ".") for cell in cells]) for number, cells in rows]
