"""Outputs that appear whole or not at all."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ._errors import InputError

PathLike = str | os.PathLike[str]


@contextlib.contextmanager
def whole_file(path: PathLike) -> Iterator[BinaryIO]:
    """A stream that takes the name `path` only if the block ends without an error.

    A device or a named pipe is written directly, since it cannot be replaced.
    """
    direct = Path(path).exists() and not Path(path).is_file()
    target = Path(path) if direct else Path(os.path.realpath(path))
    draft = target if direct else target.with_name(f".{target.name[:99]}.{secrets.token_hex(4)}")
    try:
        stream = draft.open("wb" if direct else "xb")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        with stream:
            yield stream
        if not direct:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    finally:
        if not direct:
            draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with whole_file(path) as stream:
        stream.write(text.encode())


def refuse_overwrite(source: PathLike, target: PathLike) -> None:
    if Path(source).is_file() and Path(target).exists() and os.path.samefile(source, target):
        raise InputError(f"the output {target} is also the input; choose another name")
