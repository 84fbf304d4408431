"""The examples in the public docstrings run."""

import inspect
import re
import textwrap
from pathlib import Path

import numpy as np
from gnuradio import gr, zakotfs
from gnuradio.zakotfs._channel.options import CHANNEL_OPTIONS
from gnuradio.zakotfs._link.options import BUILT_IN_OPTIONS


def docstrings():
    for module in (zakotfs, zakotfs.jobs, zakotfs.nr, zakotfs.waveforms):
        yield module.__name__, inspect.cleandoc(module.__doc__)
        for name in module.__all__:
            yield name, inspect.cleandoc(getattr(module, name).__doc__ or "")


def test_every_public_name_has_an_example():
    modules = (zakotfs, zakotfs.jobs, zakotfs.nr, zakotfs.waveforms)
    public = [(name, getattr(module, name)) for module in modules for name in module.__all__]
    assert [name for name, value in public if not re.search(r"Example.*:\n", value.__doc__)] == []


def test_the_examples_run(tmp_path, monkeypatch):
    """One whose heading names a need, as in "Example, with a radio:", is only compiled."""
    monkeypatch.chdir(tmp_path)
    ran = []
    for name, text in docstrings():
        for need, code in re.findall(r"^Example(.*):\n((?:(?: .*)?\n)+)", text + "\n", re.M):
            compiled = compile(textwrap.dedent(code), name, "exec")
            if not need:
                exec(compiled, {"zakotfs": zakotfs, "gr": gr, "np": np, "Path": Path})
                ran.append(name)
    assert {"Link", "Channel", "simulate", "sense"} <= set(ran)


def test_the_help_of_link_and_channel_lists_every_option_with_its_default():
    for kind, options in ((zakotfs.Link, BUILT_IN_OPTIONS), (zakotfs.Channel, CHANNEL_OPTIONS)):
        listed = re.findall(r"^    (\w+)(?: \(.*?\))?: ", kind.__doc__, re.M)
        assert {option.name for option in options} <= set(listed)
    assert "pdr (dB): pilot-to-data energy ratio (default: -5 dB)" in zakotfs.Link.__doc__
    assert "cfo (Hz): carrier frequency offset (default: 0 Hz)" in zakotfs.Channel.__doc__
