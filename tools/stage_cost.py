"""Measures what calling a Python stage adds to each frame, with stages that do no work.

    ./run python tools/stage_cost.py [PROFILE]

The figure is the CPU time of a whole flowgraph around the stage's block, over its frames.
"""

from __future__ import annotations

import sys
import time
from typing import Any

import numpy as np
from gnuradio import blocks, gr, zakotfs

FRAMES, RUNS = 20_000, 3


def microseconds(block: gr.hier_block2, outputs: int) -> float:
    graph, inputs = gr.top_block(), block.input_signature()
    for port in range(inputs.max_streams()):
        size = inputs.sizeof_stream_item(port)
        graph.connect(blocks.null_source(size), blocks.head(size, FRAMES), (block, port))
    for port in range(outputs):
        size = block.output_signature().sizeof_stream_item(port)
        graph.connect((block, port), blocks.null_sink(size))
    start = time.process_time()
    graph.run()
    return 1e6 * (time.process_time() - start) / FRAMES


def main() -> None:
    gr.logging().set_default_level(gr.log_levels.err)
    link = zakotfs.Link(*sys.argv[1:2], mcs=4)
    taps = np.zeros(zakotfs.ZakFrame(link).taps_shape, np.complex64)
    symbols = np.ones(link.data_symbols, np.complex64)
    variances, llr = symbols.real.copy(), np.ones(2 * symbols.size, np.float32)
    stages = (
        (zakotfs.pilot_acquisition, 2, "estimator", lambda frame: (taps, 0.1)),
        (zakotfs.lsmr_equalizer, 1, "equalizer", lambda frame, taps: (symbols, variances)),
        (zakotfs.lsmr_equalizer, 1, "detector", lambda frame, taps, qm: llr),
    )
    for make, outputs, role, stage in stages:
        keywords: dict[str, Any] = {role: stage}
        runs = [microseconds(make(link, **keywords), outputs) for _ in range(RUNS)]
        print(f"{role}: {np.median(runs):.0f} µs a frame")


if __name__ == "__main__":
    main()
