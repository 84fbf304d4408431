"""check_installed.py PREFIX BLOCKS: this Python has the module, its blocks, radios and plug-ins."""

import inspect
import sys

import numpy as np
from gnuradio import gr, zakotfs
from gnuradio.grc.core.platform import Platform

prefix, wanted = sys.argv[1], int(sys.argv[2])
assert zakotfs.__file__.startswith(prefix), zakotfs.__file__

takes_prefix = "install_prefix" in inspect.signature(Platform.Config).parameters
options = {"install_prefix": gr.prefix()} if takes_prefix else {}
platform = Platform(version=gr.version(), prefs=gr.prefs(), **options)
platform.build_library()
listed = [name for name in platform.blocks if name.startswith("zakotfs_")]
assert len(listed) == wanted, f"GRC lists {len(listed)} of {wanted} blocks"

from gnuradio import soapy, uhd  # noqa: E402

uhd.usrp_source("type=zakotfs_sim", uhd.stream_args("fc32"))
soapy.source("driver=zakotfs_sim", "fc32", 1, "", "", [""], [""])


class Pulses(zakotfs.Waveform):
    name = "pulses"

    def __init__(self, link: zakotfs.Link) -> None:
        place = np.arange(round(link.bandwidth * link.frame_time)) % 56
        self.data_mask, self.pilot = place >= 11, np.where(place == 5, 4, 0j)

    def synthesize(self, grid: np.ndarray) -> np.ndarray:
        return grid


link = zakotfs.Link(waveform="pulses", mcs=2)
assert [each.payload for each in zakotfs.receive(link, zakotfs.transmit(link, [b"hi"]))] == [b"hi"]
print(f"GRC lists {len(listed)} blocks, the simulated radios open, and a plug-in waveform runs")
