"""Small arrays of numbers, as users give them: in Python, in a .npy file or as text."""

from __future__ import annotations

import contextlib
import os
import re

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._files import PathLike, as_on_disk
from ..._text_files import read_text

MAX_NUMBERS = 1 << 16

_PLAIN = str.maketrans("−–", "--", "\"'[]")
# A spreadsheet's #DIV/0! or #N/A is a broken value, and no comment.
_COMMENT = re.compile(r"(%|^\s*//|#(?!N/A|[A-Z/0]+[!?])).*")
_IMAGINARY = re.compile(r"(?i)(?<=[\d.])i(?=\)?$)")


def numbers_of(value: object) -> NDArray[np.complex128]:
    """The finite numbers in an array, a list or a file. The caller says whose an error is."""
    if isinstance(value, str | os.PathLike):
        value = _read_npy(value) if _is_npy(value) else _read_rows(value)
    try:
        if isinstance(value, list | tuple):
            # Ragged rows fail on the way from objects to numbers.
            value = np.array(value, object)
        array = np.asarray(value)
        if array.ndim == 0 or array.dtype.kind not in "biufcO":
            raise TypeError
        numbers = array.astype(np.complex128) if array.size <= MAX_NUMBERS else None
    except (TypeError, ValueError, OverflowError):
        raise InputError("must be an array of numbers, with rows of equal length") from None
    if numbers is None:
        raise InputError(f"has {array.size:,} numbers, past the limit of {MAX_NUMBERS:,}")
    if len(broken := np.argwhere(~np.isfinite(numbers))):
        raise InputError(f"has NaN or infinity at index {broken[0].tolist()}; make it finite")
    return numbers


def require_energy(values: NDArray[np.complex128]) -> None:
    peak = abs(values).max(initial=0)
    if peak == 0:
        raise InputError("has no energy, since it holds no number but 0")
    if not 1e-30 <= peak <= 1e30:
        raise InputError(f"peaks at {peak:.3g}, outside 1e-30 to 1e30; scale it to about 1")


def _is_npy(path: PathLike) -> bool:
    with contextlib.suppress(OSError, ValueError):
        if (found := as_on_disk(os.path.expanduser(path))).is_file():
            with open(found, "rb") as stream:
                return stream.read(6) == b"\x93NUMPY"
    return False


def _read_npy(path: PathLike) -> object:
    try:
        return np.load(as_on_disk(os.path.expanduser(path)), mmap_mode="r", allow_pickle=False)
    except Exception:  # NumPy's header parser lets several kinds through
        raise InputError(
            "is cut short, or holds objects; save plain numbers with np.save"
        ) from None


def _read_rows(path: PathLike) -> list[list[complex]]:
    """A row on each line, below any headings. Complex numbers are written as 1+2j or 1+2i."""
    texts = (_COMMENT.sub("", line).translate(_PLAIN) for line in read_text(path).split("\n"))
    lines = list(enumerate((text.rstrip(" \t,;").lstrip(" ") for text in texts), 1))
    mark = _delimiter([line for _, line in lines if re.match(r"[-+(.,;\t]*\d", line)])
    rows: list[list[complex]] = []
    for number, line in filter(lambda item: item[1], lines):
        plain = line if mark == "," else line.replace(",", ".")
        cells = [_number(cell) for cell in plain.split(mark)]
        row = [cell for cell in cells if cell is not None]
        if not rows and not row:
            continue
        if len(row) < len(cells) or (rows and len(row) != len(rows[0])):
            wanted = len(rows[0]) if rows else len(cells)
            raise InputError(f"line {number}, {line!r:.60}, is not a row of {wanted} numbers")
        rows.append(row)
    if not rows:
        raise InputError("holds no numbers; write them as text, or save them with np.save")
    return rows


def _delimiter(lines: list[str]) -> str | None:
    """None for spaces. Beside any other, a comma is a decimal mark."""
    text = "\n".join(lines)
    if ";" in text:
        return ";"
    if "\t" in text and not re.search(r",\s|\s,", text):
        return "\t"
    return "," if "," in text else None


def _number(cell: str) -> complex | None:
    text = _IMAGINARY.sub("j", "".join(cell.split()).replace("+-", "-"))
    # NumPy puts complex numbers in brackets, and a spreadsheet may put negative ones there.
    text = re.sub(r"^\(([\d.]+)\)$", r"-\1", text)
    with contextlib.suppress(ValueError):
        # Python takes a lone "j" for a number, where it can only be a heading.
        return None if text.lower() == "j" else complex(text)
    return None
