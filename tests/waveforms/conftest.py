import pytest
from gnuradio.zakotfs._link.options import LINK_OPTIONS
from gnuradio.zakotfs.waveforms import _SPECS
from gnuradio.zakotfs.waveforms.generic._plugins import LOADED


@pytest.fixture(autouse=True)
def own_registry():
    """What a test defines must not show in the next."""
    specs, options = dict(_SPECS), list(LINK_OPTIONS)
    yield
    _SPECS.clear()
    _SPECS.update(specs)
    LINK_OPTIONS[:] = options
    LOADED.clear()
