"""Keeps a command from writing over what it reads."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable

from .._errors import InputError
from .._files import PathLike


def check_outputs(inputs: Iterable[PathLike | None], outputs: Iterable[PathLike | None]) -> None:
    """Refuses an output that is an input or another output. "-" is the file behind the stream."""
    sources = ["/dev/stdin" if source == "-" else source for source in inputs if source]
    # The readers of link, path and users files expand a leading ~ themselves.
    sources += [os.path.expanduser(source) for source in sources]
    names = [str(name) for name in outputs if name]
    for source, name in itertools.product(filter(os.path.isfile, sources), names):
        target = "/dev/stdout" if name == "-" else name
        if os.path.exists(target) and os.path.samefile(source, target):
            raise InputError(f"the output {target} is also the input; choose another name")
    places = [name if name == "-" or "://" in name else os.path.realpath(name) for name in names]
    for name, place in zip(names, places, strict=True):
        if places.count(place) > 1 and place != os.devnull:
            raise InputError(f"two outputs are both {name}; give each its own")
