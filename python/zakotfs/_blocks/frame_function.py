"""Blocks that run a user's Python function on each frame, in place of a C++ kernel."""

from __future__ import annotations

import math
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .._link.link import Link
from .compiled import port_lengths
from .held import Held

_WORK_DONE = -1
_UNTAGGED_NOISE = 0.01


class Frame(NamedTuple):
    """One received frame, scaled so that the signal's power is about 1."""

    grid: NDArray[np.complex64]  # (M, N) for Zak-OTFS; (symbols, sub-carriers) for CP-OFDM
    unfolded: NDArray[np.complex64]
    noise: float  # variance on each cell


Estimator = Callable[[Frame], tuple[Any, float]]
Equalizer = Callable[[Frame, NDArray[np.complex64]], tuple[Any, Any]]


class _FrameFunction(Held, gr.sync_block):
    """Keeps tags whole, and ends the stream with the traceback if the function raises."""

    def __init__(self, link: Link, function: Callable[..., Any], ins: str, outs: str) -> None:
        if not callable(function):
            raise TypeError(f"expected a function, not {function!r:.60}")
        lengths = port_lengths(link)

        def items(ports: str) -> list[Any]:
            kinds = {"noise": np.float32, "variances": np.float32}
            return [(kinds.get(p, np.complex64), (getattr(lengths, p),)) for p in ports.split()]

        gr.sync_block.__init__(self, "frame_function", items(ins), items(outs))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for port, signature in enumerate(items(outs)):
            size = np.dtype(signature).itemsize
            whole = math.lcm(size, 4096) // size
            self.set_min_output_buffer(port, -(-max(8, 65536 // size + 1) // whole) * whole)
        self._function = function
        self._layout = link._layout
        self._noise = _UNTAGGED_NOISE
        self._grid_shape, self._taps_shape = link._spec.grid_shape, link._spec.taps_shape

    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        count, first = len(output_items[0]), self.nitems_read(0)
        noise_from = {}
        for tag in self.get_tags_in_window(0, 0, count):
            for port in range(len(output_items)):
                self.add_item_tag(port, tag)
            if pmt.to_python(tag.key) == "burst":
                noise_from[tag.offset - first] = pmt.to_python(tag.value)["noise"]
        try:
            for index in range(count):
                self._noise = noise_from.get(index, self._noise)
                self._run([port[index] for port in input_items], [p[index] for p in output_items])
        except Exception:
            traceback.print_exc()
            return _WORK_DONE
        return count

    def _run(self, inputs: list[Any], outputs: list[Any]) -> None:
        raise NotImplementedError

    def _frame(self, inputs: list[Any], noise: float) -> Frame:
        grid = inputs[0][: self._layout.grid].reshape(self._grid_shape)
        return Frame(grid.copy(), inputs[1][: self._layout.unfolded].copy(), noise)


def _fill(item: NDArray[Any], values: Any, count: int, name: str) -> None:
    if np.size(values) != count:
        raise ValueError(f"the function must return {count} {name}, not {np.shape(values)}")
    item[:count], item[count:] = np.ravel(values), 0


class EstimatorFunction(_FrameFunction):
    def __init__(self, link: Link, function: Estimator) -> None:
        super().__init__(link, function, "grid unfolded", "taps noise")

    def _run(self, inputs: list[Any], outputs: list[Any]) -> None:
        taps, outputs[1][0] = self._function(self._frame(inputs, self._noise))
        _fill(outputs[0], taps, math.prod(self._taps_shape), "taps")


class EqualizerFunction(_FrameFunction):
    def __init__(self, link: Link, function: Equalizer) -> None:
        super().__init__(link, function, "grid unfolded taps noise", "symbols variances")

    def _run(self, inputs: list[Any], outputs: list[Any]) -> None:
        taps = inputs[2][: math.prod(self._taps_shape)].reshape(self._taps_shape).copy()
        symbols, variances = self._function(self._frame(inputs, float(inputs[3][0])), taps)
        count = self._layout.data_symbols
        _fill(outputs[0], symbols, count, "symbols")
        variances = np.full(count, variances) if np.size(variances) == 1 else variances
        _fill(outputs[1], variances, count, "variances")
