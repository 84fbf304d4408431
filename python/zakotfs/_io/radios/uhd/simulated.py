"""Makes the simulated USRP known to UHD."""

from __future__ import annotations

import os
import sys

# The build tree links to this file, so the path must not be resolved.
_FOLDER = os.path.normpath(os.path.join(__file__, "../../../../uhd_modules"))
_MODULE = os.path.join(_FOLDER, "libzakotfs_sim.so")


def announce() -> None:
    """Sees that UHD will have the device, without the cost of loading UHD for that alone."""
    if "gnuradio.uhd" in sys.modules or "uhd" in sys.modules:
        load()
    elif os.path.exists(_MODULE):
        # UHD reads this once, as its library loads.
        folders = os.environ.get("UHD_MODULE_PATH", "").split(os.pathsep)
        if _FOLDER not in folders:
            os.environ["UHD_MODULE_PATH"] = os.pathsep.join(filter(None, [_FOLDER, *folders]))


def load() -> bool:
    """Registers the device now. False if it was not built, or not for this UHD."""
    import ctypes

    try:
        ctypes.CDLL(_MODULE)
    except OSError:
        return False
    return True
