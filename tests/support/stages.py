"""Plain stages for CP-OFDM, and ways to run any stage on every path."""

import numpy as np
from gnuradio import blocks, gr, zakotfs


class OneTap:
    def __init__(self, link):
        self.slot = zakotfs.OfdmFrame(link)

    def __call__(self, frame, taps):
        gains = self.slot.data_amplitude * taps[self.slot.data_mask]
        return frame.grid[self.slot.data_mask] / gains, frame.noise / abs(gains) ** 2


class OneTapDetector(OneTap):
    def __call__(self, frame, taps, qm):
        return zakotfs.nr.demap(*super().__call__(frame, taps), qm)


class FlatEstimator:
    """One path for the whole slot: its delay from the pilots, and its gain by least squares."""

    def __init__(self, link):
        self.slot = zakotfs.OfdmFrame(link)

    def __call__(self, frame):
        return self.fit(frame, self.slot.pilot)

    def fit(self, frame, sent):
        looks = (frame.grid * self.slot.pilot.conj()).sum(0)
        delay = np.argmax(abs(np.fft.fft(looks, 4096))) / 4096
        ramp = np.exp(2j * np.pi * delay * np.arange(len(looks)))
        gain = np.vdot(sent * ramp, frame.grid) / np.vdot(sent, sent)
        return np.broadcast_to(gain * ramp, sent.shape), frame.noise


def in_receive(link, iq, **stages):
    return len(zakotfs.receive(link, iq, **stages))


def in_flowgraph(link, iq, **stages):
    graph, receiver = gr.top_block(), zakotfs.receiver(link, **stages)
    graph.connect(blocks.vector_source_c(iq), receiver)
    graph.run()
    return receiver.counts()["packets"]
