"""Help shows each flag's unit or choices and its default, after the command's examples."""

import argparse
import importlib
import re

import pytest
from gnuradio.zakotfs._cli.commands import SUMMARIES
from gnuradio.zakotfs._cli.flags import add_option_flags
from gnuradio.zakotfs._cli.help import help_text
from gnuradio.zakotfs._options import Option, boolean, choice, integer, quantity, with_defaults


def parser_of(name):
    command = importlib.import_module(f"gnuradio.zakotfs._cli.commands.{name}")
    parser = argparse.ArgumentParser(f"zakotfs {name}", description=command.__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    command.add_arguments(parser)
    return parser


def test_a_flags_line_follows_from_its_parser_and_its_default(monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    options = [
        Option("ratio", "G", quantity("dB", -60, 60), "a ratio"),
        Option("delay", "G", quantity("s", 0, 1), "a delay"),
        Option("shape", "G", choice("flat", "round", "sharp"), "a shape"),
        Option("count", "G", integer(1, 16), "a count of 5 % steps (default: by the rate)"),
        Option("quick", "G", boolean, "a switch"),
    ]
    parser = argparse.ArgumentParser("zakotfs x", description="Does x.\n\n  zakotfs x --quick\n")
    defaults = {"ratio": -5.0, "delay": 4.7e-6, "shape": "flat", "count": 2, "quick": False}
    add_option_flags(parser, with_defaults(options, defaults))
    assert [" ".join(line.split()) for line in help_text(parser).splitlines() if line] == [
        "usage: zakotfs x [FLAGS]",
        "Does x.",
        "Examples:",
        "zakotfs x --quick",
        "Main flags:",
        "--quick a switch",
        "G:",
        "--ratio DB a ratio (default: -5 dB)",
        "--delay SECONDS a delay (default: 4.7 µs)",
        "--shape NAME a shape (flat, round or sharp; default: flat)",
        "--count N a count of 5 % steps (1 to 16; default: by the rate)",
    ]


@pytest.mark.parametrize("name", SUMMARIES)
def test_help_lists_every_flag_once(name):
    parser = parser_of(name)
    rows = re.findall(r"^  (--.*?)(?:  |$)", help_text(parser), re.M)
    flags = re.findall(r"--[\w-]+", " ".join(rows))
    known = parser._option_string_actions
    shown = {flag for flag in known if known[flag].help != argparse.SUPPRESS} - {"-h", "--help"}
    assert sorted(flags) == sorted(shown)
    assert [row for row in rows if row.endswith(" X")] == []
