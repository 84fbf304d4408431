"""IQ as text: the exports of signal analysers, MATLAB's writematrix and np.savetxt.

Lines of `key, value` come first, and then a row for each sample.
"""

from __future__ import annotations

import contextlib
import functools
import io
import itertools
import re
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._text_files import encoding_of
from ..._units import parse_quantity
from .arrays import Scalars
from .capture import Capture, Chunks, Wishes, caution, chosen
from .origin import Origin

SUFFIXES = (".csv", ".tsv", ".txt")
MAX_HEADER_LINES = 1000
MAX_LINE_CHARACTERS = 4096

_ROWS_AT_ONCE = 1 << 14
_SETTING = re.compile(r"""[#%"\s]*([A-Za-z][\w \[\]()]*?)["\s]*[,;:=\t][\s"]*(.*)""")
# A spreadsheet's #DIV/0! or #N/A is a broken value.
_COMMENT = re.compile(r"\s*(%|#(?!N/A|[A-Z/0]+[!?]))")
_PLAIN = str.maketrans("−\u00a0ijIJ", "- jjjj", "\"'\ufeff\x1a")
_COUNTER = re.compile(r"(?i)(t|time|n|index|sample|seconds|unnamed)?(\W.*|_.*)?")
_TIME = re.compile(r"(?i)(?:t|time|seconds)(?:[\W_]+([muµnp]?s)(?:ec|econds)?\W*)?")
_PART = re.compile(
    r"(?i)(.*[\W_])?(i|q|re|im|real|imag|imaginary|in.?phase|quadrature)([\W_\d].*)?"
)
_QUADRATURE = re.compile(r"(?i)(.*[\W_])?(q|im|imag|imaginary|quadrature)([\W_\d].*)?")
_NOT_A_PART = re.compile(r"(?i).*(mag|amp|abs|phase|angle|arg|freq|power|level|psd|db|hz)")

Lines = Iterator[tuple[int, str]]


class _Layout(NamedTuple):
    first_line: int
    delimiter: str | None  # None for spaces
    width: int
    is_complex: bool  # each value is, as in 0.1+0.2i


def is_table(head: bytes) -> bool:
    text = head[:2048].decode(encoding_of(head), errors="replace")
    return text.count("\ufffd") < len(text) / 8 and not re.search(r"[\x00-\x08\x0e-\x19]", text)


def open_table(origin: Origin, wishes: Wishes) -> Capture:
    origin.require_file("a table of samples")
    with contextlib.closing(_lines(origin)) as lines:
        head, layout = _header(lines, origin.name)
    settings = {
        re.sub(r"[ \[\]()]", "", match[1]): re.sub(r'[;\t"]+', " ", match[2]).strip(" ,")
        for match in filter(None, map(_SETTING.match, head))
    }
    headings = _headings(head, layout)
    columns = _columns(headings, layout, origin.name)
    layout = layout._replace(width=max(layout.width, len(headings) * bool(_parts(headings))))
    choice = wishes.channel_among(len(columns), origin.name)
    is_polar = settings.get("Format", "").lower() == "polar"
    if settings.get("Format", "").lower() == "real" or settings.get("XDomain") == "1":
        raise InputError(f"{origin.name} holds a real or a spectrum trace; export IQ against time")

    def read(channel: int, size: int) -> Chunks:
        with contextlib.closing(_lines(origin)) as lines:
            rows = (row for row in lines if row[0] >= layout.first_line)
            while part := list(itertools.islice(rows, min(size, _ROWS_AT_ONCE))):
                values = _values(part, layout, columns[channel], origin.name)
                with np.errstate(all="ignore"):
                    first, last = values[:, 0], values[:, -1]
                    paired = first * np.exp(1j * last) if is_polar else first + 1j * last
                    samples = (first if layout.is_complex else paired).astype(np.complex64)
                yield samples

    numbers = {key: _setting(text) for key, text in settings.items()}
    scalars = Scalars(numbers, f"Ch{(wishes.channel or 0) + 1}", origin.name)
    rate, frequency = scalars.rate(), scalars.frequency()
    rate = rate or _rate_of_times(origin, layout, headings)
    reader = chosen(lambda channel: functools.partial(read, channel), choice)
    return Capture(origin.name, "table", "cf64", reader, None, rate, frequency)


def _setting(text: str) -> float | None:
    """A rate, frequency or period. Its unit may follow it, also in the next cell."""
    plain = re.sub(r",\s*(?=[^\d\s])", " ", text).replace(",", ".")
    for unit in ("Hz", "s"):
        with contextlib.suppress(InputError):
            return parse_quantity(plain, unit, "a setting")
    return None


def _rate_of_times(origin: Origin, layout: _Layout, headings: list[str]) -> float | None:
    """From a column of times, over the first rows, if they are evenly spaced."""
    timed = [
        (n, match) for n, heading in enumerate(headings) if (match := _TIME.fullmatch(heading))
    ]
    if not timed:
        return None
    column, match = timed[0]
    with contextlib.closing(_lines(origin)) as lines:
        rows = (row for row in lines if row[0] >= layout.first_line)
        first = list(itertools.islice(rows, _ROWS_AT_ONCE))
    times = _values(first, layout, (column,), origin.name)[:, 0].real
    times = times * parse_quantity(f"1 {match[1] or 's'}", "s", "a time")
    step = (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else 0
    # A step of a second or more is a sample's index.
    if not 1e-12 < step < 1:
        return None
    if not abs(times - times[0] - step * np.arange(len(times))).max() < step:
        caution(f"the times in {origin.name} are not evenly spaced, so they give no sample rate")
        return None
    return float(f"{1 / step:.7g}")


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
            if line.strip(' \t\n,;"\ufeff\x1a`'):
                yield number, line.rstrip().lstrip("\ufeff")


def _numbers(line: str, delimiter: str | None) -> list[str]:
    plain = line.translate(_PLAIN).replace("+-", "-")
    plain = plain.replace(" ", "") if delimiter else plain
    return (plain if delimiter == "," else plain.replace(",", ".")).rstrip(",;").split(delimiter)


def _is_number(cell: str) -> bool:
    with contextlib.suppress(ValueError):
        complex(cell)
        # Python takes a lone "j", here the heading I, for a number too.
        return cell != "j"
    return False


def _header(lines: Lines, name: str) -> tuple[list[str], _Layout]:
    """The lines above the samples. A first row with a broken value must not pass for one."""
    head: list[str] = []
    for number, line in itertools.islice(lines, MAX_HEADER_LINES + 1):
        delimiter = next((mark for mark in ";\t," if mark in line.rstrip(",;")), None)
        cells = _numbers(line, delimiter)
        numbers = list(filter(_is_number, cells))
        layout = _Layout(number, delimiter, len(cells), "j" in "".join(numbers))
        opens_row = numbers == cells or (delimiter and numbers[:1] == cells[:1])
        if numbers and (opens_row or _parts(_headings(head, layout))):
            return head, layout
        head.append(line)
    raise InputError(
        f"{name} has no row of I and Q in its first {MAX_HEADER_LINES:,} lines, the limit"
    )


def _headings(head: list[str], layout: _Layout) -> list[str]:
    """Those just above the first row, or above a row of units."""
    rows = [line.lstrip("#% ").rstrip(",;").split(layout.delimiter) for line in head[:-3:-1]]
    fitting = [[cell.strip(" \"'") for cell in row] for row in rows if len(row) >= layout.width]
    exact = [row for row in fitting if layout.delimiter or len(row) == layout.width]
    return next(filter(_parts, exact), exact[0] if exact else [])


def _parts(headings: list[str]) -> list[tuple[int, ...]]:
    """For each channel, the columns that are headed as its I and its Q."""
    parts = [index for index, heading in enumerate(headings) if _PART.fullmatch(heading)]
    seconds = [index for index in parts if _QUADRATURE.fullmatch(headings[index])]
    firsts = [index for index in parts if index not in seconds]
    return list(zip(firsts, seconds, strict=True)) if len(firsts) == len(seconds) else []


def _columns(headings: list[str], layout: _Layout, name: str) -> list[tuple[int, ...]]:
    """For each channel, the column of its complex values, or those of its I and its Q."""
    counters = {index for index, heading in enumerate(headings) if _COUNTER.fullmatch(heading)}
    if layout.is_complex:
        return [(index,) for index in range(layout.width) if index not in counters] or [(0,)]
    if parts := _parts(headings):
        return parts
    # A spectrum, or magnitudes and phases, would pass for samples.
    is_other = headings and all(map(_NOT_A_PART.match, headings))
    if layout.width != 2 or counters or is_other:
        raise InputError(
            f"{name}: line {layout.first_line:,} has {layout.width} columns, and it is not clear "
            "that they are IQ; write two columns, or head two of them I and Q"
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
            if layout.width <= 2 or any(cells[min(columns) : max(columns) + 1]):
                values.append([kind(cells[column]) for column in columns])
        except (ValueError, IndexError):
            if not _COMMENT.match(line):
                raise InputError(
                    f"{name}: line {number:,}, {line!r:.60}, is not a row of {layout.width} numbers"
                ) from None
    return np.array(values, kind).reshape(-1, len(columns))
