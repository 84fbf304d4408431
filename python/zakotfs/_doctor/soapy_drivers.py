"""SoapySDR's drivers, by loading its modules. That registers them, and searches for no device.

The doctor's probe runs this file alone, so it imports nothing of the package.
"""

from __future__ import annotations

import ctypes
import os

_Strings = ctypes.POINTER(ctypes.c_char_p)


class _Kwargs(ctypes.Structure):
    _fields_ = (("size", ctypes.c_size_t), ("keys", _Strings), ("values", _Strings))


def installed_drivers() -> list[str]:
    from gnuradio.soapy import soapy_python

    # Symbols are also sought in a library's dependencies, so these are of gr-soapy's own SoapySDR.
    library = ctypes.CDLL(soapy_python.__file__)
    library.SoapySDR_listModules.restype = _Strings
    library.SoapySDR_getLoaderResult.restype = _Kwargs
    library.SoapySDR_loadModules()
    count, names = ctypes.c_size_t(), set()
    paths = library.SoapySDR_listModules(ctypes.byref(count))
    for path in paths[: count.value]:
        errors = library.SoapySDR_getLoaderResult(path)
        names |= {os.fsdecode(errors.keys[n]) for n in range(errors.size) if not errors.values[n]}
        library.SoapySDRKwargs_clear(ctypes.byref(errors))
    library.SoapySDRStrings_clear(ctypes.byref(paths), count)
    return sorted(names)
