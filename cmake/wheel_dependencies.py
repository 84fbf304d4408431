"""Gives scikit-build-core the wheel's dependencies, which depend on the GNU Radio at hand."""

import subprocess
import sys

PACKAGES = ["distributed", "h5py", "matplotlib", "pyyaml", "pyzmq", "rich", "scipy", "zfec"]
_QUESTION = "import gnuradio.gr, numpy; print(numpy.__version__)"


def dynamic_metadata(field: str, settings: object = None) -> list[str]:
    """A GNU Radio that came with NumPy 1 breaks under NumPy 2, so pip must not bring that in."""
    for python in (sys.executable, getattr(sys, "_base_executable", sys.executable)):
        # -I looks past the isolation that pip builds in.
        answer = subprocess.run([python, "-I", "-c", _QUESTION], capture_output=True, check=False)
        if answer.returncode == 0:
            return ["numpy<2" if answer.stdout.startswith(b"1.") else "numpy", *PACKAGES]
    raise SystemExit(
        f"{sys.executable} cannot import GNU Radio. Use the Python that can; on Debian, make the "
        "environment with `/usr/bin/python3 -m venv --system-site-packages`."
    )
