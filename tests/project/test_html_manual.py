"""`./run docs` builds with no warning, and its reference covers the whole interface."""

import html
import re
import subprocess

import yaml
from gnuradio import zakotfs
from gnuradio.zakotfs._channel.options import CHANNEL_OPTIONS
from gnuradio.zakotfs._cli.commands import SUMMARIES
from gnuradio.zakotfs._link.options import BUILT_IN_OPTIONS

from support.command import ROOT


def page(name):
    return (ROOT / "build" / "docs" / f"{name}.html").read_text()


def test_the_manual_builds_and_its_reference_is_complete():
    done = subprocess.run([ROOT / "run", "docs"], capture_output=True, text=True)
    assert done.returncode == 0 and "WARNING" not in done.stderr, done.stderr
    blocks = html.unescape(re.sub("<.*?>", "", page("blocks")))
    for path in (ROOT / "grc").glob("*.block.yml"):
        assert f"{yaml.safe_load(path.read_text())['id']}, listed under" in blocks
    commands = html.unescape(re.sub("<.*?>", "", page("commands")))
    assert [name for name in SUMMARIES if f'id="zakotfs-{name}"' not in page("commands")] == []
    for option in (*BUILT_IN_OPTIONS, *CHANNEL_OPTIONS):
        assert re.search(rf"^{option.flag}\b", commands, re.M), option.flag
    assert [name for name in zakotfs.__all__ if f'id="zakotfs.{name}"' not in page("python")] == []
