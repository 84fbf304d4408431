"""Keeps the waveforms that a test defines from showing in the next."""

import contextlib

from gnuradio.zakotfs._link.options import LINK_OPTIONS
from gnuradio.zakotfs.waveforms import _SPECS
from gnuradio.zakotfs.waveforms.generic._plugins import LOADED


@contextlib.contextmanager
def own_registry():
    specs, options = dict(_SPECS), list(LINK_OPTIONS)
    try:
        yield
    finally:
        _SPECS.clear()
        _SPECS.update(specs)
        LINK_OPTIONS[:] = options
        LOADED.clear()
