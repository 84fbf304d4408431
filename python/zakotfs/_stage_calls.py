"""Calls a user's stages from the compiled receiver, and checks what they return."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ._errors import LinkWarning, StageError, blame_stage, blamed_on_stage
from ._link.link import Link
from ._native import native
from ._stages import Feedback, FileStage, Frame, Stage, Stages, stage_name

OnFailure = Callable[[BaseException], None]

_ARGUMENTS = {
    "estimator": ("frame",),
    "equalizer": ("frame", "taps"),
    "detector": ("frame", "taps", "qm"),
}
# A stage gets each of these by naming it as a further parameter.
_EXTRAS = ("link", "state", "feedback", "true_taps")
# Receivers divide by a variance and add LLRs up, so zero and infinity become these.
_LEAST_VARIANCE, _MOST_VARIANCE, _MOST_LLR = 1e-12, 1e12, 1e4


def takes(stages: Stages, extra: str) -> bool:
    """Whether any of the stages asks for `extra`, such as "feedback"."""
    return any(extra in _extras(role, stage) for role, stage in stages.keywords.items())


def stages_on(link: Link, given: Stages) -> Stages:
    """Those that receive a link: the caller's, and in the other roles its waveform's own."""
    own = link._spec.own_stages()
    if given.equalizer is not None or given.detector is not None:
        own = {role: stage for role, stage in own.items() if role == "estimator"}
    return Stages(**own | given.keywords) if own else given


def warn_of_unequal_feedback(compared: Iterable[tuple[Link, Stages]]) -> None:
    """Where a built-in receiver with decoder feedback is set beside a stage that takes none."""
    pairs = [(link, stages_on(link, given)) for link, given in compared]
    built_in = any(
        not own and link.receiver != "paper" and link.feedback_rounds for link, own in pairs
    )
    if built_in and any(own and not takes(own, "feedback") for _, own in pairs):
        warnings.warn(
            "the built-in receiver has decoder feedback and your stage has none; "
            "--feedback-rounds 0 compares their first passes",
            LinkWarning,
            stacklevel=2,
        )


def receiver_stages(link: Link, stages: Stages, on_failure: OnFailure | None = None) -> Any:
    """As `compiled_stages`, but it refuses a stage that needs a simulation."""
    for role, stage in stages.keywords.items():
        if "true_taps" in _extras(role, stage):
            raise StageError(
                f"{role} {stage_name(stage)} asks for true_taps, which a receiver cannot know; "
                "it gives a bound in simulate and optimize"
            )
    return compiled_stages(link, stages, on_failure)


def compiled_stages(link: Link, stages: Stages, on_failure: OnFailure | None = None) -> Any:
    """The C++ OwnStages, or None. With `on_failure` a frame's error goes there."""
    if not stages:
        return None

    def make(role: str, taps_shape: Sequence[int]) -> _Call | None:
        stage = stages.keywords.get(role)
        return None if stage is None else _Call(role, stage, link, tuple(taps_shape), on_failure)

    return native.OwnStages(
        make,
        feedback=takes(stages, "feedback"),
        estimator_feedback=takes(Stages(stages.estimator), "feedback"),
        true_taps=takes(stages, "true_taps"),
    )


def _loaded(stage: Stage) -> Callable[..., object]:
    return stage.load() if isinstance(stage, FileStage) else stage


def _extras(role: str, stage: Stage) -> list[str]:
    """Those that a stage names. A parameter with a default other than None is the user's own."""
    function, arguments = _loaded(stage), _ARGUMENTS[role]
    expected = f"it must take ({', '.join(arguments)})"
    if isinstance(function, type):
        if "__call__" not in dir(function):
            raise StageError(f"{role} {stage_name(stage)} has no method __call__; {expected}")
        function, arguments = function.__call__, ("self", *arguments)
    try:
        signature = inspect.signature(function, follow_wrapped=not _has_own_parameters(function))
    except (TypeError, ValueError):
        return []
    try:
        taken = signature.bind_partial(*arguments).arguments
        if set(taken) & set(_EXTRAS):  # written for a role with fewer arguments
            raise TypeError
        extras = [
            name
            for name, parameter in signature.parameters.items()
            if name in _EXTRAS and name not in taken
            if parameter.default is None or parameter.default is parameter.empty
        ]
        signature.bind(*arguments, **dict.fromkeys(extras))
    except TypeError:
        raise StageError(
            f"{role} {stage_name(stage)} takes ({', '.join(signature.parameters)}); {expected}, "
            f"and may add {', '.join(_EXTRAS)}"
        ) from None
    return extras


def _has_own_parameters(function: object) -> bool:
    """False for a decorator's wrapper that passes whatever it gets on."""
    return inspect.isfunction(function) and not function.__code__.co_flags & inspect.CO_VARARGS


class _Call:
    """One stage in one place of one receiver. The bindings' trampolines call it for each frame."""

    def __init__(
        self,
        role: str,
        stage: Stage,
        link: Link,
        taps_shape: tuple[int, ...],
        on_failure: OnFailure | None,
    ) -> None:
        self._name = f"{role} {stage_name(stage)}"
        self._extras = _extras(role, stage)
        self._link, self._symbols, self._taps_shape = link, link.data_symbols, taps_shape
        if link.antennas > 1:
            self._taps_shape = (link.antennas, *taps_shape)
        self._on_failure = on_failure
        self._state: dict[str, Any] = {}
        self._check = _CHECKS[role]
        self._function: Any = _loaded(stage)
        if isinstance(self._function, type):
            with blamed_on_stage(self._name):
                is_plain = self._function.__init__ is object.__init__  # type: ignore[misc]
                self._function = self._function() if is_plain else self._function(link)

    def __call__(
        self,
        begins_burst: bool,
        feedback: tuple[Any, ...] | None,
        true_taps: np.ndarray | None,
        grid: np.ndarray,
        unfolded: np.ndarray,
        noise: float,
        *arguments: Any,
    ) -> Any:
        """The result as arrays of the right type and size, or None after a reported failure."""
        if begins_burst:
            self._state = {}
        extras = self._offered(feedback, true_taps) if self._extras else {}
        try:
            try:
                result = self._function(Frame(grid, unfolded, noise), *arguments, **extras)
            except SystemExit:
                raise StageError(f"{self._name} called exit in the middle of a run") from None
            except Exception as error:
                blame_stage(error, self._name + self._antenna_hint)
                raise
            return self._check(self, result, *arguments[1:])
        except BaseException as error:
            if self._on_failure is None:
                raise
            self._on_failure(error)
            return None

    @property
    def _antenna_hint(self) -> str:
        antennas = self._link.antennas
        return f" (its arrays have a first axis of {antennas} antennas)" if antennas > 1 else ""

    def _offered(self, feedback: tuple[Any, ...] | None, true_taps: object) -> dict[str, Any]:
        values = (self._link, self._state, feedback and Feedback(*feedback), true_taps)
        return {name: values[_EXTRAS.index(name)] for name in self._extras}

    def estimate(self, result: object) -> tuple[np.ndarray, np.ndarray]:
        taps, noise = self._pair(result, "(taps, noise variance)")
        taps = self._shaped(taps, np.complex64, self._taps_shape, "taps")
        antennas = self._link.antennas
        wanted = "one noise variance" + ", or one for each antenna" * (antennas > 1)
        return self._finite(taps, "taps"), self._variances(noise, antennas, wanted)

    def equalized(self, result: object) -> tuple[np.ndarray, np.ndarray]:
        symbols, variances = self._pair(result, "(symbols, variances)")
        count = self._symbols
        symbols = self._numbers(symbols, np.complex64, "symbols")
        if symbols.size != count:
            raise self._refusal(f"{count} symbols", symbols.shape)
        wanted = f"{count} variances or one for all"
        return self._finite(symbols, "symbols"), self._variances(variances, count, wanted)

    def detected(self, result: object, qm: int) -> np.ndarray:
        llr = self._shaped(result, np.float32, (self._symbols, qm), "LLRs")
        llr = native.clamped(llr, llr.size, -math.inf, -_MOST_LLR, _MOST_LLR)
        if llr is None:
            raise self._refusal("LLRs that are numbers", "NaN")
        return llr

    def _pair(self, result: Any, wanted: str) -> Sequence[Any]:
        if isinstance(result, tuple | list) and len(result) == 2:
            return result
        raise self._refusal(f"the pair {wanted}", _described(result))

    def _numbers(self, values: Any, dtype: Any, what: str) -> np.ndarray:
        try:
            array = np.asarray(values)
        except (TypeError, ValueError, RuntimeError):
            array = None
        if array is None or array.dtype.kind not in "cfiu":
            raise self._refusal(f"{what} as numbers", _described(values))
        if array.dtype.kind == "c" and dtype is np.float32:
            if np.any(abs(array.imag) > 1e-3 * abs(array.real)):
                raise self._refusal(f"{what} as real numbers", "complex ones")
            array = array.real
        return array.astype(dtype, copy=False)

    def _shaped(self, values: Any, dtype: Any, shape: tuple[int, ...], what: str) -> np.ndarray:
        """In this shape or in a row. Another of the same size would be in the wrong order."""
        array, count = self._numbers(values, dtype, what), math.prod(shape)
        if array.shape not in (shape, (count,)):
            lengths = [length for length in array.shape if length != 1]
            if lengths not in ([length for length in shape if length != 1], [count]):
                raise self._refusal(f"{count} {what}, in a row or of shape {shape}", array.shape)
        return array

    def _finite(self, values: np.ndarray, what: str) -> np.ndarray:
        if not native.all_finite(values):
            raise self._refusal(f"finite {what}", "NaN" if np.isnan(values).any() else "infinity")
        return values

    def _variances(self, values: Any, count: int, wanted: str) -> np.ndarray:
        array = self._numbers(values, np.float32, wanted)
        if array.size not in (1, count):
            raise self._refusal(wanted, array.shape)
        variances = native.clamped(array, count, 0.0, _LEAST_VARIANCE, _MOST_VARIANCE)
        if variances is None:
            raise self._refusal(
                "variances of 0 or more", f"{array.min():.3g}".replace("nan", "NaN")
            )
        return variances

    def _refusal(self, wanted: str, found: object) -> StageError:
        return StageError(f"{self._name} must return {wanted}, not {found}")


_CHECKS: dict[str, Callable[..., Any]] = {
    "estimator": _Call.estimate,
    "equalizer": _Call.equalized,
    "detector": _Call.detected,
}


def _described(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"one {value.dtype} array of shape {value.shape}"
    if isinstance(value, tuple | list):
        return f"a {type(value).__name__} of {len(value)}"
    return "None" if value is None else f"a {type(value).__name__}"
