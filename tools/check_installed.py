"""check_installed.py PREFIX BLOCKS: this Python has the module, its blocks and its radios."""

import inspect
import sys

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
print(f"GRC lists {len(listed)} blocks, and the simulated radios open")
