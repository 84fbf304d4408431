"""The waveforms. Each folder holds all that is particular to one of them.

`Afdm`, `DftSOfdm` and `McOtfs` are written on `zakotfs.Waveform`, as a user's own would be, and
`CpOfdmWaveform` is the base of those that send their grid as 5G NR's CP-OFDM.
"""

from __future__ import annotations

from ._registry import SPECS as _SPECS
from ._registry import register as _register
from .afdm._waveform import Afdm
from .dft_s_ofdm._waveform import DftSOfdm
from .generic._plugins import load_installed as _load_installed
from .generic._plugins import load_plugin
from .mc_otfs._waveform import McOtfs
from .ofdm._base import CpOfdmWaveform
from .ofdm._spec import CpOfdm as _CpOfdm
from .zak._spec import ZakOtfs as _ZakOtfs
from .zak_over_ofdm._spec import ZakOverOfdm as _ZakOverOfdm

__all__ = ["Afdm", "CpOfdmWaveform", "DftSOfdm", "McOtfs", "load_plugin", "names"]

for _spec in (_ZakOtfs, _CpOfdm, _ZakOverOfdm):
    _register(_spec)
# Lists of them follow the header's codes.
for _name in sorted(_SPECS, key=lambda name: _SPECS[name].header_code):
    _SPECS[_name] = _SPECS.pop(_name)


def names() -> tuple[str, ...]:
    """The values that a link's `waveform` can take, with those of the plug-ins loaded so far.

    Example:
        links = [zakotfs.Link(waveform=name) for name in zakotfs.waveforms.names()[:2]]
    """
    _load_installed()
    return tuple(_SPECS)
