"""The live Qt views. Each is a block whose `widget` redraws on a timer, in the GUI's thread."""

from __future__ import annotations

import html
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

# isort: split
# pyqtgraph takes the Qt binding that is already loaded, which must be GNU Radio's.
import pyqtgraph

from .._blocks.held import Held
from .._blocks.hier import samples_signature
from .._link.link import Link
from .._native import native
from .._options import quantity
from . import probes

_INK = "#222222"
_SHOWN_PACKETS = 1000


class _Panel(pyqtgraph.PlotWidget):
    """Calls `draw` each `period`, if it is on screen and `progress()` has changed."""

    def __init__(
        self, title: str, period: float, progress: Callable[[], int], draw: Callable[[], None]
    ) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise RuntimeError("a view needs a QApplication; in GRC, generate for QT GUI")
        milliseconds = round(1e3 * quantity("s", 0.01, 60)(period, "update period"))
        super().__init__(background="w")
        self.setMinimumSize(300, 200)
        self.setTitle(html.escape(title), color=_INK, size="10pt")
        self._progress, self._draw, self._drawn = progress, draw, 0
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(milliseconds)

    def sizeHint(self) -> Any:
        return QtCore.QSize(440, 280)

    def label_axes(self, **labels: str) -> None:
        for side, label in labels.items():
            axis = self.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(_INK)
            axis.setTextPen(_INK)
            axis.setLabel(label)

    def refresh(self) -> None:
        if self.isVisible() and (progress := self._progress()) != self._drawn:
            self._drawn = progress
            self._draw()


class _StreamView(gr.hier_block2):
    def __init__(self, probe: Any, title: str, period: float) -> None:
        signature = probe.sink.input_signature()
        gr.hier_block2.__init__(self, type(self).__name__, signature, samples_signature(0))
        self.connect(self, probe.sink)
        self._probe = probe
        self.widget = _Panel(title, period, probe.sink.rows_seen, self._draw)

    def _draw(self) -> None:
        raise NotImplementedError


class channel_view(_StreamView):
    """Plots the latest frame's channel estimate against delay and Doppler, in dB below its peak.

    The input is the stream `taps`, such as a `receiver`'s first output.

    Args:
        link: the receiver's Link.
        title: the text above the plot.
        period: the seconds between redraws, from 0.01 to 60.

    Attributes:
        widget: the plot, as a Qt widget. A QApplication must exist before the view is made.

    Example, in a Qt application:
        view = zakotfs.channel_view(link)
        flowgraph.connect((receiver, 0), view)
        layout.addWidget(view.widget)
    """

    def __init__(self, link: Link, title: str = "Channel", period: float = 0.1) -> None:
        super().__init__(probes.ChannelProbe(link), title, period)
        left, right, bottom, top = self._probe.extent()
        shape = len(self._probe.dopplers), len(self._probe.delays)
        levels = -probes.CHANNEL_RANGE_DB, 0
        self._image = pyqtgraph.ImageItem(np.full(shape, levels[0], float), axisOrder="row-major")
        self._image.setRect(QtCore.QRectF(left, bottom, right - left, top - bottom))
        self.widget.addItem(self._image)
        self.widget.label_axes(bottom="delay (µs)", left="Doppler (kHz)")
        self.widget.setRange(xRange=(left, right), yRange=(bottom, top), padding=0)
        colours = pyqtgraph.colormap.get("viridis")
        bar = pyqtgraph.ColorBarItem(levels, width=12, colorMap=colours, interactive=False)
        bar.setImageItem(self._image, insert_in=self.widget.getPlotItem())
        bar.axis.setTextPen(_INK)
        bar.axis.setLabel("dB")

    def _draw(self) -> None:
        for power in self._probe.powers():
            self._image.setImage(probes.relative_db(power), autoLevels=False)


class constellation_view(_StreamView):
    """Plots the latest frames' equalized symbols, before any decoder feedback.

    The input is the stream `symbols`, such as a `receiver`'s second output. `link`, `title`,
    `period` and `widget` are as in `channel_view`.

    Example, in a Qt application:
        view = zakotfs.constellation_view(link)
        flowgraph.connect((receiver, 1), view)
        layout.addWidget(view.widget)
    """

    def __init__(self, link: Link, title: str = "Constellation", period: float = 0.1) -> None:
        super().__init__(probes.ConstellationProbe(link), title, period)
        colour = link._spec.colour + "90"
        self._dots = pyqtgraph.ScatterPlotItem(size=3, pen=None, brush=colour)
        self.widget.addItem(self._dots)
        self.widget.label_axes(bottom="in-phase", left="quadrature")
        self.widget.setAspectLocked()
        reach = -probes.CONSTELLATION_REACH, probes.CONSTELLATION_REACH
        self.widget.setRange(xRange=reach, yRange=reach, padding=0)

    def _draw(self) -> None:
        points = self._probe.points()
        self._dots.setData(points.real, points.imag)


class spectrum_view(_StreamView):
    """Plots the power spectral density of the latest samples, in dBFS/Hz.

    The input is complex samples at `link.sample_rate`. `title`, `period` and `widget` are as in
    `channel_view`.

    Example, in a Qt application:
        view = zakotfs.spectrum_view(link)
        flowgraph.connect(emulator, view)
        layout.addWidget(view.widget)
    """

    def __init__(self, link: Link, title: str = "Spectrum", period: float = 0.1) -> None:
        super().__init__(probes.SpectrumProbe(link), title, period)
        self._curve = self.widget.plot(pen=link._spec.colour)
        self._top = -np.inf
        self.widget.label_axes(bottom="frequency (kHz)", left="dBFS/Hz")
        self.widget.showGrid(x=True, y=True, alpha=0.15)
        self.widget.setXRange(*self._probe.frequencies[[0, -1]], padding=0)

    def _draw(self) -> None:
        if (density := self._probe.density_db()) is None:
            return
        self._curve.setData(self._probe.frequencies, density)
        # The axis holds still through fades and between bursts, and follows a change of gain.
        if not self._top - 0.8 * probes.SPECTRUM_RANGE_DB < density.max() < self._top:
            self._top = 10 * np.ceil(density.max() / 10 + 0.5)
            self.widget.setYRange(self._top - probes.SPECTRUM_RANGE_DB, self._top, padding=0)


class packet_view(Held, gr.basic_block):
    """Plots the recent packet error rate, and shows the totals and the SNR.

    Connect both a receiver's `pdus` and its `failures` to the message port `bursts`. A burst that
    was never detected counts as lost once a later sequence number arrives. `link`, `title`,
    `period` and `widget` are as in `channel_view`.

    Example, in a Qt application:
        view = zakotfs.packet_view(link)
        for port in ("pdus", "failures"):
            flowgraph.msg_connect(receiver, port, view, "bursts")
        layout.addWidget(view.widget)
    """

    def __init__(self, link: Link, title: str = "Packets", period: float = 0.1) -> None:
        gr.basic_block.__init__(self, "packet_view", None, None)
        self.message_port_register_in(pmt.intern("bursts"))
        self.set_msg_handler(pmt.intern("bursts"), self._note)
        self._history = probes.PacketHistory(_SHOWN_PACKETS)
        self._lock = threading.Lock()
        self.widget = _Panel(title, period, lambda: sum(self.counts().values()), self._draw)
        self._curve = self.widget.plot(pen=link._spec.colour)
        self.widget.label_axes(bottom="packet", left=f"lost of the last {probes.ERROR_WINDOW} (%)")
        self.widget.showGrid(x=True, y=True, alpha=0.15)
        self.widget.setYRange(0, 100)
        self._totals = pyqtgraph.TextItem("no packet yet", color=_INK, fill="#ffffffc0")
        self._totals.setParentItem(self.widget.getViewBox())
        self._totals.setPos(8, 4)

    def counts(self) -> dict[str, int]:
        """The packets so far, under the keys `received` and `lost`."""
        return {"received": self._history.received, "lost": self._history.lost}

    def _note(self, message: Any) -> None:
        payload, meta = native.unpacked(message)
        if meta.keys() >= {"sequence", "sample", "samples", "snr_db"}:
            with self._lock:
                self._history.note(payload, meta)

    def _draw(self) -> None:
        with self._lock:
            numbers, rate, snr_db = self._history.curves()
        self._curve.setData(numbers, rate)
        recent = np.nanmean(snr_db[-probes.ERROR_WINDOW :])
        self._totals.setText(f"{self._history}\nSNR {recent:.1f} dB")
