"""Makes the simulated radios known to SoapySDR."""

from __future__ import annotations

import os

# The build tree links to this file, so the path must not be resolved.
_FOLDER = os.path.normpath(os.path.join(__file__, "../../../../soapy_modules"))
_MODULE = os.path.join(_FOLDER, "libzakotfs_soapy_sim.so")
USUAL_MODEL = "pluto"


def announce() -> None:
    """SoapySDR reads this when it first opens a device."""
    folders = os.environ.get("SOAPY_SDR_PLUGIN_PATH", "").split(os.pathsep)
    if os.path.exists(_MODULE) and _FOLDER not in folders:
        os.environ["SOAPY_SDR_PLUGIN_PATH"] = os.pathsep.join(filter(None, [_FOLDER, *folders]))


def load() -> bool:
    """Registers the driver now. False if it was not built, or not for this SoapySDR."""
    import ctypes

    try:
        ctypes.CDLL(_MODULE)
    except OSError:
        return False
    return True
