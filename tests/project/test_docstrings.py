"""The examples in the public docstrings run."""

import inspect
import re
import textwrap
from pathlib import Path

import numpy as np
from gnuradio import zakotfs


def docstrings():
    for module in (zakotfs, zakotfs.jobs, zakotfs.nr, zakotfs.waveforms):
        yield module.__name__, inspect.cleandoc(module.__doc__)
        for name in module.__all__:
            yield name, inspect.cleandoc(getattr(module, name).__doc__ or "")


def test_the_examples_run(tmp_path, monkeypatch):
    """One whose heading names a need, as in "Example, with a radio:", is only compiled."""
    monkeypatch.chdir(tmp_path)
    ran = []
    for name, text in docstrings():
        for need, code in re.findall(r"^Example(.*):\n((?:(?: .*)?\n)+)", text + "\n", re.M):
            compiled = compile(textwrap.dedent(code), name, "exec")
            if not need:
                exec(compiled, {"zakotfs": zakotfs, "np": np, "Path": Path})
                ran.append(name)
    assert {"emulate", "sense"} <= set(ran)
