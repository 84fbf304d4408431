"""Run as a script by a fresh Python: tries each part of an installation, in the order of need.

Each step prints a line of JSON, so a crash still shows how far it came.
"""

import ctypes
import importlib.util
import inspect
import json
import os
import runpy
import sys
from typing import Any


def numpy() -> Any:
    import numpy

    return {"version": numpy.__version__, "folder": os.path.dirname(numpy.__file__)}


def copies() -> Any:
    """Every gnuradio.zakotfs in reach. Python imports the first."""
    import gnuradio

    folders = (os.path.join(folder, "zakotfs") for folder in gnuradio.__path__)
    found = (os.path.realpath(f) for f in folders if os.path.isfile(f"{f}/__init__.py"))
    return list(dict.fromkeys(found))


def gnuradio() -> Any:
    from gnuradio import gr

    return {"version": gr.version(), "bindings": sys.modules["gnuradio.gr.gr_python"].__file__}


def grc() -> Any:
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    # Later releases of 3.10 look under their prefix, where earlier ones read a preference.
    takes_prefix = "install_prefix" in inspect.signature(Config).parameters
    prefix = {"install_prefix": gr.prefix()} if takes_prefix else {}
    return list(Config(gr.version(), prefs=gr.prefs(), **prefix).block_paths)


def packages() -> Any:
    return [name for name in sys.argv[2:] if importlib.util.find_spec(name) is None]


def compiled() -> Any:
    import gnuradio

    gnuradio.__path__ = [os.path.dirname(sys.argv[1]), *gnuradio.__path__]
    from gnuradio.zakotfs._native import native

    return native.instruction_set()


def link() -> Any:
    from gnuradio import zakotfs

    link = zakotfs.Link()
    zakotfs.receiver(link)
    packets = zakotfs.receive(link, zakotfs.transmit(link, [b"doctor"]))
    return [packet.payload for packet in packets] == [b"doctor"]


def simulated_usrp() -> Any:
    """Loading the module only registers the device: nothing is searched for."""
    ctypes.CDLL(os.path.join(sys.argv[1], "uhd_modules", "libzakotfs_sim.so"))
    return True


def simulated_soapy() -> Any:
    ctypes.CDLL(os.path.join(sys.argv[1], "soapy_modules", "libzakotfs_soapy_sim.so"))
    return True


def soapy_drivers() -> Any:
    """It searches for no device. It comes last, since a third party's module may crash on load."""
    return runpy.run_path(os.path.join(os.path.dirname(__file__), "soapy_drivers.py"))[
        "installed_drivers"
    ]()


def main() -> None:
    # This folder is no part of what a user's Python sees.
    sys.path[:] = [path for path in sys.path if path != os.path.dirname(os.path.realpath(__file__))]
    radios = (simulated_usrp, simulated_soapy, soapy_drivers)
    for step in (numpy, copies, packages, gnuradio, grc, compiled, link, *radios):
        try:
            answer = {"value": step()}
        except Exception as error:
            lines = str(error).strip().splitlines() or [type(error).__name__]
            answer = {"error": lines[-1]}
        print("\n" + json.dumps({"step": step.__name__, **answer}), flush=True)


if __name__ == "__main__":
    main()
