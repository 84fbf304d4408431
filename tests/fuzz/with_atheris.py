"""with_atheris.py TARGET CORPUS [libFuzzer's flags]; tools/fuzz.sh runs this."""

import sys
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
    fuzz_targets.accepts(name, data)


atheris.Setup(sys.argv, try_input)
atheris.Fuzz()
