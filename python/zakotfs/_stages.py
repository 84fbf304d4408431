"""A user's own receiver stages: what they are given, and how they are named, loaded and sent."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.util
import os
import pickle
import sys
import types
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError, blamed_on_stage, unknown_name
from ._files import as_on_disk
from ._options import Option
from ._text_files import errors_in, read_text


class Frame(NamedTuple):
    """One received frame, as your own estimator, equalizer or detector is given it.

    It is scaled so that the signal's power is about 1. On a link with several antennas, each
    attribute has the antenna as a further first axis. The antennas are then scaled to the same
    thermal noise, and the strongest has power 1.

    Attributes:
        grid: the demodulated cells, of shape (M, N) for Zak-OTFS and (symbols, sub-carriers) for
            CP-OFDM.
        unfolded: for Zak-OTFS, the matched filter's samples before they are folded to M N. Most
            stages can ignore it.
        noise: the noise variance on a cell. An estimator gets the thermal noise, and the later
            stages get the estimator's result.

    Example:
        def equalizer(frame, taps):  # one tap per cell, for CP-OFDM
            gains = taps[slot.data_mask] * slot.data_amplitude
            return frame.grid[slot.data_mask] / gains, frame.noise / abs(gains) ** 2
        link = zakotfs.Link(waveform="ofdm")
        slot = zakotfs.OfdmFrame(link)
        (packet,) = zakotfs.receive(link, zakotfs.transmit(link, [b"hello"]), equalizer=equalizer)
    """

    grid: NDArray[np.complex64]  # (M, N) for Zak-OTFS; (symbols, sub-carriers) for CP-OFDM
    unfolded: NDArray[np.complex64]
    noise: float  # variance on each cell


class Feedback(NamedTuple):
    """What the decoder has learned about a frame's data after a CRC failure.

    A stage gets it by having a parameter `feedback`, which is None in the first pass. The means and
    variances have the shape (link.data_symbols,), and there are `qm` LLRs for each symbol.

    Attributes:
        means, variances: each data symbol's posterior, for an estimator.
        prior_means, prior_variances: each data symbol's extrinsic estimate, for an equalizer.
        prior_llr: each coded bit's extrinsic LLR, positive for 0, for a detector.

    Example, as the start of a turbo equalizer:
        def equalizer(frame, taps, feedback):
            prior = np.zeros(link.data_symbols) if feedback is None else feedback.prior_means
            ...
    """

    means: NDArray[np.complex64]  # of each data symbol, from all that is known: for estimators
    variances: NDArray[np.float32]
    prior_means: NDArray[np.complex64]  # from the code alone (extrinsic): for equalizers
    prior_variances: NDArray[np.float32]
    prior_llr: NDArray[np.float32]  # the same for each coded bit, positive for 0: for detectors


# A stage is a function, a class that makes one from a link, or "FILE.py:FUNCTION". Its parameters
# are left open here, since it may name further ones, such as `feedback`.
Estimator = Callable[..., tuple[ArrayLike, ArrayLike]] | type | str
Equalizer = Callable[..., tuple[ArrayLike, ArrayLike]] | type | str
Detector = Callable[..., ArrayLike] | type | str


@dataclass(frozen=True)
class FileStage:
    """A function in a file. It holds the file's text, so every process runs the same code."""

    path: str
    name: str
    source: str = field(repr=False)

    def load(self) -> Callable[..., object]:
        module = _run_file(self.path, self.source)
        if not hasattr(module, self.name):
            own = [
                name
                for name, value in vars(module).items()
                if callable(value) and getattr(value, "__module__", None) == module.__name__
            ]
            if not own:
                raise InputError(f"defines no function; add one called {self.name}")
            raise unknown_name("function", self.name, own)
        function = getattr(module, self.name)
        if not callable(function):
            raise InputError(f"{self.name} is {type(function).__name__}, not a function")
        return function


Stage = Callable[..., object] | FileStage


def load_stage(value: object, role: str) -> Stage:
    """A callable as it is, or the one that "FILE.py:FUNCTION" names. That runs the file."""
    if callable(value) or isinstance(value, FileStage):
        return value
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else ""
    file, _, name = (part.strip() for part in str(text).rpartition(":"))
    if not (file and name.isidentifier()):
        raise InputError(f"{role} must be a function or FILE.py:FUNCTION, not {value!r:.60}")
    with errors_in(f"{role} {file}"):
        path = as_on_disk(os.path.expanduser(file))
        stage = FileStage(os.path.abspath(path), name, _read_source(path))
        stage.load()
    return stage


def stage_name(stage: Stage) -> str:
    if isinstance(stage, FileStage):
        return f"{os.path.basename(stage.path)}:{stage.name}"
    if isinstance(stage, functools.partial):
        return stage_name(stage.func)
    if isinstance(stage, types.MethodType) and stage.__name__ in vars(Stages()):
        return f"{type(stage.__self__).__name__}.{stage.__name__}"
    return str(getattr(stage, "__name__", type(stage).__name__))


STAGE_OPTIONS = tuple(
    Option(name, "Own code", load_stage, f"your own {name}: {call}", metavar="FILE.py:FUNCTION")
    for name, call in (
        ("estimator", "f(frame) returns the taps and the noise variance"),
        ("equalizer", "f(frame, taps) returns the symbols and their variances"),
        ("detector", "f(frame, taps, qm) returns the LLRs"),
    )
)


@dataclass(frozen=True)
class Stages:
    """Those that replace a receiver's own. It is false where there is none."""

    estimator: Stage | None = None
    equalizer: Stage | None = None
    detector: Stage | None = None

    def __post_init__(self) -> None:
        if self.equalizer is not None and self.detector is not None:
            raise InputError(
                "a detector takes the place of the equalizer; give only one of the two"
            )

    @classmethod
    def given(
        cls, estimator: object = None, equalizer: object = None, detector: object = None
    ) -> Stages:
        """From what a user passed: for each a callable, "FILE.py:FUNCTION" or None."""
        values = zip(STAGE_OPTIONS, (estimator, equalizer, detector), strict=True)
        return cls(*(None if value is None else option.parse(value) for option, value in values))

    @classmethod
    def among(cls, options: Mapping[str, object]) -> Stages:
        """From a caller's keywords or flags, which may hold others too. Never from a file's."""
        return cls.given(*(options.get(option.name) for option in STAGE_OPTIONS))

    def __bool__(self) -> bool:
        return bool(self.keywords)

    def __str__(self) -> str:
        return ", ".join(f"{role} {name}" for role, name in self.names.items())

    def __reduce__(self) -> tuple[object, ...]:
        return (unpacked, (self.packed,)) if self else (Stages, ())

    @functools.cached_property
    def packed(self) -> bytes:
        """Their code and data as at the first call, for other processes."""
        from ._stage_packing import packed

        try:
            return packed((self.estimator, self.equalizer, self.detector))
        except Exception as error:
            raise InputError(
                f"{self} cannot be sent to a worker ({error}); give it as FILE.py:FUNCTION, or as "
                "a class that makes such objects from the link, or use one worker"
            ) from None

    @functools.cached_property
    def digest(self) -> str:
        """Equal only for the same code and data. Stages that cannot be pickled equal no others."""
        try:
            return hashlib.sha256(self.packed).hexdigest()
        except InputError:
            return uuid.uuid4().hex

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that are given, as `receiver` and `Receiver` take them."""
        stages = {option.name: getattr(self, option.name) for option in STAGE_OPTIONS}
        return {role: stage for role, stage in stages.items() if stage is not None}

    @property
    def names(self) -> dict[str, str]:
        """For a report: {"equalizer": "mine.py:equalize"}."""
        return {role: stage_name(stage) for role, stage in self.keywords.items()}

    @property
    def files(self) -> list[str]:
        """The inputs that a command must not write over."""
        return [stage.path for stage in self.keywords.values() if isinstance(stage, FileStage)]


def unpacked(packed: bytes) -> Stages:
    return Stages(*pickle.loads(packed))


def _read_source(path: Path) -> str:
    """As Python reads the file, or else as an editor may have saved it."""
    tidied = read_text(path)
    with contextlib.suppress(SyntaxError, ValueError):
        exact = importlib.util.decode_source(path.read_bytes()) if path.is_file() else tidied
        compile(exact, path, "exec", dont_inherit=True)
        return exact
    try:
        compile(tidied, path, "exec", dont_inherit=True)
    except SyntaxError as error:
        raise InputError(f"line {error.lineno} is not Python: {error.msg}") from None
    return tidied


@functools.cache
def _run_file(path: str, source: str) -> types.ModuleType:
    """Once in a process, and not as `__main__`."""
    digest = hashlib.sha256(os.fsencode(path) + source.encode()).hexdigest()[:16]
    module = types.ModuleType(f"_zakotfs_stage_{digest}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    with _like_a_script(path), blamed_on_stage(os.path.basename(path)):
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


@contextlib.contextmanager
def _like_a_script(path: str) -> Iterator[None]:
    """The file may import its neighbours. What it prints stays out of a command's output."""
    if (folder := os.path.dirname(path)) not in sys.path:
        sys.path.append(folder)
    with contextlib.redirect_stdout(sys.stderr):
        yield
