"""soapy_delivery.py [CHECK...]: delivery on the simulated SoapySDR radios, at their real depths.

  loopback  1,000 packets, and a lone one, of each waveform on a PlutoSDR and a LimeSDR
  file      1 MB from a HackRF to an RTL-SDR in another process, 60 ppm apart and through fading

The exit status is 1 if one misses its limit.
"""

from __future__ import annotations

import itertools
import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PACKETS, LEAST_SHARE = 1000, 0.99
FILE_BYTES, LEAST_LOSS = 10**6, 0.1
FADING = "fading=10,loss=62"

Figures = Iterator[tuple[str, bool]]


def radio(action: str, device: str, *flags: object) -> subprocess.Popen[str]:
    words = ["zakotfs", "radio", action, "--args", f"driver=zakotfs_sim,{device}", "--freq", "915M"]
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [*words, *map(str, flags), "--json"], stdout=pipe, stderr=pipe, text=True
    )


def result_of(process: subprocess.Popen[str]) -> dict[str, Any]:
    output, errors = process.communicate(timeout=300)
    if not output:
        sys.exit(errors)
    return json.loads(output)


def loopback() -> Figures:
    for model, waveform, count in itertools.product(
        ("pluto", "lime"), ("zak", "ofdm"), (PACKETS, 1)
    ):
        run = radio("loopback", f"model={model}", "--waveform", waveform, "--packets", count)
        received = result_of(run)["received"]
        yield f"{model}, {waveform}: {received:,} of {count:,}", received >= LEAST_SHARE * count


def file() -> Figures:
    with tempfile.TemporaryDirectory() as name:
        sent, copy, air = (Path(name) / each for each in ("sent", "copy", "air"))
        sent.write_bytes(random.Random(0).randbytes(FILE_BYTES))
        with radio("rx", f"model=rtlsdr,air={air},ppm=30,{FADING}", copy) as receiver:
            try:
                assert receiver.stderr and any("listening" in line for line in receiver.stderr)
                result_of(radio("tx", f"model=hackrf,air={air},ppm=-30", sent, "--repair", "25%"))
                heard = result_of(receiver)
            finally:
                receiver.kill()
        is_same = copy.exists() and copy.read_bytes() == sent.read_bytes()
    loss = heard["missing"] / heard["sent"]
    facts = (
        f"retuned by {heard['retuned_hz']:+,.0f} Hz, lost {loss:.1%} of {heard['sent']:,} packets"
    )
    yield f"{facts}, copy {'identical' if is_same else 'WRONG'}", is_same and loss >= LEAST_LOSS


def main() -> int:
    checks, passed = {"loopback": loopback, "file": file}, True
    if unknown := set(sys.argv[1:]) - checks.keys():
        sys.exit(f"there is no check {min(unknown)}\n{__doc__}")
    for name in sys.argv[1:] or checks:
        for figure, is_met in checks[name]():
            print(f"{'ok  ' if is_met else 'MISS'} {name}: {figure}", flush=True)
            passed &= is_met
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
