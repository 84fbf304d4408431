"""IQ as text: the exports of signal analysers, MATLAB's writematrix and np.savetxt.

Lines of `key, value` come first, and then a row for each sample.
"""

from __future__ import annotations

import contextlib
import io
import itertools
import re
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._text_files import encoding_of
from .arrays import Scalars
from .capture import Capture, Chunks, Wishes, stated_number
from .guess import is_text
from .origin import Origin

SUFFIXES = (".csv", ".tsv", ".txt")
MAX_HEADER_LINES = 1000
MAX_LINE_CHARACTERS = 4096

_ROWS_AT_ONCE = 1 << 14
_SETTING = re.compile(r"""[#%"\s]*([A-Za-z][\w \[\]()]*?)["\s]*[,;:=\t][\s"]*([^;\t"]*)""")
_PLAIN = str.maketrans("−\u00a0ijIJ", "- jjjj", "\"'()\ufeff\x1a")
_COUNTER = re.compile(r"(?i)(t|time|n|index|sample|seconds|unnamed)?(\W.*|_.*)?")
_PART = re.compile(
    r"(?i)(.*[\W_])?(i|q|re|im|real|imag|imaginary|in.?phase|quadrature)([\W_\d].*)?"
)
_QUADRATURE = re.compile(r"(?i)(.*[\W_])?(q|im|imag|imaginary|quadrature)([\W_\d].*)?")

Lines = Iterator[tuple[int, str]]


class _Layout(NamedTuple):
    first_line: int
    delimiter: str | None  # None for spaces
    width: int
    is_complex: bool  # each value is, as in 0.1+0.2i


def is_table(head: bytes) -> bool:
    text = head[:2048].decode(encoding_of(head), errors="ignore")
    return is_text(text.encode("ascii", errors="ignore")) and text.count("\n") > 0


def open_table(origin: Origin, wishes: Wishes) -> Capture:
    origin.require_file("a table of samples")
    with contextlib.closing(_lines(origin)) as lines:
        head, layout = _header(lines, origin.name)
    settings = {
        re.sub(r"[ \[\]()]", "", match[1]): match[2].strip(" ,")
        for match in filter(None, map(_SETTING.match, head))
    }
    headings = _cells(head[-1].lstrip("#% "), layout.delimiter) if head else []
    columns = _columns(headings if len(headings) == layout.width else [], layout, origin.name)
    channel = wishes.channel_among(len(columns), origin.name)
    is_polar = settings.get("Format", "").lower() == "polar"
    if settings.get("Format", "").lower() == "real" or settings.get("XDomain") == "1":
        raise InputError(f"{origin.name} holds a real or a spectrum trace; export IQ against time")

    def read(size: int) -> Chunks:
        with contextlib.closing(_lines(origin)) as lines:
            rows = (row for row in lines if row[0] >= layout.first_line)
            while part := list(itertools.islice(rows, min(size, _ROWS_AT_ONCE))):
                values = _values(part, layout, columns[channel], origin.name)
                with np.errstate(all="ignore"):
                    first, last = values[:, 0], values[:, -1]
                    paired = first * np.exp(1j * last) if is_polar else first + 1j * last
                    samples = (first if layout.is_complex else paired).astype(np.complex64)
                yield samples

    numbers = {key: stated_number(text.replace(",", ".")) for key, text in settings.items()}
    scalars = Scalars(numbers, f"Ch{channel + 1}", origin.name)
    rate, frequency = scalars.rate(), scalars.frequency()
    return Capture(origin.name, "table", "cf64", read, None, rate, frequency)


def _lines(origin: Origin) -> Generator[tuple[int, str], None, None]:
    """Those that hold anything, with their numbers."""
    encoding = encoding_of(origin.head)
    with io.TextIOWrapper(origin.path.open("rb"), encoding, errors="replace") as text:
        for number in itertools.count(1):
            if not (line := text.readline(MAX_LINE_CHARACTERS + 1)):
                return
            if len(line) > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{origin.name}: line {number:,} is past the limit of "
                    f"{MAX_LINE_CHARACTERS:,} characters; write one sample a line"
                )
            if line.strip(' \t\n,;"\ufeff\x1a'):
                yield number, line.rstrip().lstrip("\ufeff")


def _cells(line: str, delimiter: str | None) -> list[str]:
    return [cell.strip(" \"'") for cell in line.rstrip(",;").split(delimiter)]


def _numbers(line: str, delimiter: str | None) -> list[str]:
    plain = line.translate(_PLAIN).replace("+-", "-")
    plain = plain.replace(" ", "") if delimiter else plain
    return (plain if delimiter == "," else plain.replace(",", ".")).rstrip(",;").split(delimiter)


def _header(lines: Lines, name: str) -> tuple[list[str], _Layout]:
    head: list[str] = []
    for number, line in itertools.islice(lines, MAX_HEADER_LINES + 1):
        delimiter = next((mark for mark in ";\t," if mark in line.rstrip(",;")), None)
        cells = _numbers(line, delimiter)
        with contextlib.suppress(ValueError):
            # Python would also take a lone "j", here the heading I, for a number.
            if [complex(cell) for cell in cells] and re.search(r"\d", line):
                return head, _Layout(number, delimiter, len(cells), "j" in "".join(cells))
        head.append(line)
    raise InputError(
        f"{name} has no row of I and Q in its first {MAX_HEADER_LINES:,} lines, the limit"
    )


def _columns(headings: list[str], layout: _Layout, name: str) -> list[tuple[int, ...]]:
    """For each channel, the column of its complex values, or those of its I and its Q."""
    parts = [index for index, heading in enumerate(headings) if _PART.fullmatch(heading)]
    counters = {index for index, heading in enumerate(headings) if _COUNTER.fullmatch(heading)}
    if layout.is_complex:
        return [(index,) for index in range(layout.width) if index not in counters] or [(0,)]
    if parts and len(parts) % 2 == 0:
        parts.sort(key=lambda index: bool(_QUADRATURE.fullmatch(headings[index])))
        return list(zip(parts[: len(parts) // 2], parts[len(parts) // 2 :], strict=True))
    if layout.width != 2 or counters:
        raise InputError(
            f"{name} has {layout.width} columns of numbers, and it is not clear that they are IQ; "
            "write two columns, or head two of them I and Q"
        )
    return [(0, 1)]


def _values(
    rows: list[tuple[int, str]], layout: _Layout, columns: tuple[int, ...], name: str
) -> np.ndarray:
    kind = complex if layout.is_complex else float
    values = []
    for number, line in rows:
        cells = _numbers(line, layout.delimiter)
        try:
            if len(cells) > layout.width:
                raise ValueError
            # Rohde & Schwarz leaves the cells of a shorter channel empty.
            if layout.width <= 2 or any(cells[columns[0] : columns[0] + 2]):
                values.append([kind(cells[column]) for column in columns])
        except (ValueError, IndexError):
            if not line.lstrip().startswith(("#", "%")):
                raise InputError(
                    f"{name}: line {number:,}, {line!r:.60}, is not a row of {layout.width} numbers"
                ) from None
    return np.array(values, kind).reshape(-1, len(columns))
