"""Loads users' waveforms, and sends them to other processes.

Only a caller's own flag or keyword, an import, or an installed package loads code. What a capture
or a link file names is merely looked up.
"""

from __future__ import annotations

import functools
import hashlib
import os
import pickle
import re
import uuid
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from ..._errors import InputError, LinkWarning
from ..._files import PathLike, as_on_disk
from ..._stages import _read_source, _run_file
from ..._text_files import errors_in
from .._registry import register
from ._spec import MADE
from ._waveform import Waveform, is_plug_in, spec_of

ENTRY_POINTS = "zakotfs.waveforms"

#: Each file that has been loaded, and the names of its waveforms.
LOADED: dict[str, tuple[str, ...]] = {}


def load_plugin(path: PathLike) -> tuple[str, ...]:
    """Runs the Python file `path`, and returns the names of the `Waveform` subclasses in it.

    Example, with a plug-in:
        (name,) = zakotfs.waveforms.load_plugin("examples/python/single_carrier.py")
        link = zakotfs.Link(waveform=name)
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"plugin must be a Python file's name, not {path!r:.60}")
    with errors_in(f"plugin {path}"):
        file = as_on_disk(os.path.expanduser(path))
        module = _run_file(os.path.abspath(file), _read_source(file))
        classes: list[Any] = [each for each in vars(module).values() if isinstance(each, type)]
        specs = [spec_of(c) for c in classes if issubclass(c, Waveform) and "name" in vars(c)]
        if not (specs := list(filter(is_plug_in, specs))):
            raise InputError("it defines no subclass of zakotfs.Waveform that has a name")
        for spec in specs:
            register(spec)
    names = LOADED[os.path.abspath(file)] = tuple(spec.name for spec in specs)
    return names


def without_plugins(options: Mapping[str, Any]) -> dict[str, Any]:
    """A caller's keywords, once the files that `plugin` names are loaded. Never a file's keys."""
    load_installed()
    rest = dict(options)
    files = rest.pop("plugin", None) or ()
    for file in files if isinstance(files, Iterable) and not isinstance(files, str) else [files]:
        load_plugin(file)
    return rest


def files_for(waveform: object) -> list[str]:
    """The loaded files that a job may need, given its `waveform` option.

    With None, a link file or a capture names the waveform, so it may be any.
    """
    words = set(re.split(r"[^a-z0-9]+", re.sub("[-_]", "", str(waveform).lower())))
    return [
        file
        for file, names in LOADED.items()
        if words & {"none", "all", *(name.replace("-", "") for name in names)}
    ]


def unused_plugins() -> dict[str, tuple[str, ...]]:
    """The files of whose waveforms no link has been made."""
    return {
        os.path.basename(file): names for file, names in LOADED.items() if MADE.isdisjoint(names)
    }


_installed_are_loaded = False


def load_installed() -> None:
    """Imports, once, what installed packages list under the entry point group."""
    global _installed_are_loaded
    if _installed_are_loaded:
        return
    _installed_are_loaded = True
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:  # one broken package must not stop every link
            message = f"the installed waveform '{entry.name}' does not load: {error!r:.200}"
            warnings.warn(message, LinkWarning, stacklevel=2)


@functools.cache
def packed_waveform(spec: Any) -> bytes:
    """Its class, for a process that may lack it. Empty for one of the project's own."""
    if not is_plug_in(spec):
        return b""
    from ..._stage_packing import packed

    try:
        return packed([spec.definition])
    except Exception as error:
        raise InputError(
            f"waveform {spec.name} cannot be sent to a worker ({error}); use one worker"
        ) from None


def code_digest(spec: Any) -> str:
    """It changes with a plug-in's code. One that cannot be pickled equals no other."""
    try:
        return hashlib.sha256(packed_waveform(spec)).hexdigest()
    except InputError:
        return uuid.uuid4().hex


def unpack_waveform(packed: bytes) -> None:
    if packed:
        register(_unpacked(packed))


@functools.cache
def _unpacked(packed: bytes) -> Any:
    return spec_of(*pickle.loads(packed))
