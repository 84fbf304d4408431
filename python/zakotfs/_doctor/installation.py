"""The facts of an installation: what is on disk, and what a fresh Python makes of it."""

from __future__ import annotations

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

# Each package that is imported on demand: its names for pip and Debian, and what needs it.
PACKAGES = {
    "yaml": ("pyyaml", "python3-yaml", "YAML files"),
    "scipy": ("scipy", "python3-scipy", "simulations"),
    "zmq": ("pyzmq", "python3-zmq", "tcp:// endpoints"),
    "h5py": ("h5py", "python3-h5py", "MATLAB 7.3 files"),
    "zfec": ("zfec", "python3-zfec", "files sent with --repair"),
    "rich": ("rich", "python3-rich", "progress bars"),
    "matplotlib": ("matplotlib", "python3-matplotlib", "figures"),
    "distributed": ("distributed", "python3-distributed", "studies"),
}
_PATIENCE_SECONDS = 120


class Installation:
    def __init__(self) -> None:
        # A build tree links to the sources, so this path must not be resolved.
        self.folder = Path(os.path.abspath(__file__)).parents[1]
        self.bindings = sorted(self.folder.glob("zakotfs_python*.so"))
        try:
            self.built_with = json.loads((self.folder / "_built_with.json").read_text())
        except (OSError, ValueError):
            self.built_with = {}
        self._answers, self._ending = _probe(self.folder)

    def value(self, step: str) -> Any:
        """What a step of probe.py found, or None if it failed."""
        return self._answers.get(step, {}).get("value")

    def error(self, step: str) -> str:
        return self._answers.get(step, {"error": self._ending}).get("error", "")

    def nearby(self, *patterns: str) -> Path | None:
        """The nearest match in the package's folder, or in those above it as far as its prefix."""
        for folder in (self.folder, *self.folder.parents[:5]):
            for pattern in patterns:
                for match in sorted(folder.glob(pattern)):
                    return match
        return None


def _probe(folder: Path) -> tuple[dict[str, Any], str]:
    command = [sys.executable, str(folder / "_doctor" / "probe.py"), str(folder), *PACKAGES]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_PATIENCE_SECONDS, check=False)
        output, status = done.stdout, done.returncode
        ending = f"Python died: {signal.strsignal(-status)}" if status < 0 else "Python exited"
    except subprocess.TimeoutExpired as expired:
        output, ending = expired.stdout or b"", f"no answer in {_PATIENCE_SECONDS} s"
    answers = [json.loads(line) for line in output.splitlines() if line.startswith(b'{"step"')]
    return {answer["step"]: answer for answer in answers}, ending


def has_gnuradio(python: str) -> bool:
    try:
        command = [python, "-I", "-c", "import gnuradio.gr"]
        done = subprocess.run(command, capture_output=True, timeout=_PATIENCE_SECONDS, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return False
    return done.returncode == 0


def pybind11_abi(extension: str | Path) -> str | None:
    """Two extensions know each other's classes only if this tag is the same in both."""
    match = re.search(rb"__pybind11_internals_(v\d+\w*?)__", Path(extension).read_bytes())
    return match[1].decode() if match else None
