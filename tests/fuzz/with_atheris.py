"""with_atheris.py TARGET CORPUS [libFuzzer's flags]; tools/fuzz.sh runs this."""

import sys
import zlib
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1]))
with atheris.instrument_imports(include=["gnuradio.zakotfs"]):
    from support import fuzz_targets

    name = sys.argv.pop(1)
    for number, seed in enumerate(fuzz_targets.seeds_of(name)):
        # This also brings in what the module imports on demand.
        fuzz_targets.accepts(name, seed)
        Path(sys.argv[1], f"seed-{number}").write_bytes(seed)


def try_input(data):
    # HDF5 is read by another process, which is slow to start and gives no coverage to steer by.
    if (b"\0\2IM" in data or b"\2\0MI" in data) and zlib.crc32(data) % 32:
        return
    fuzz_targets.accepts(name, data)


atheris.Setup(sys.argv, try_input)
atheris.Fuzz()
