"""Parses a command line, runs the command, and turns its outcome into output and a status."""

from __future__ import annotations

import argparse
import importlib
import itertools
import json
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from .._errors import InputError, print_stage_error, stage_to_blame, unknown_name
from .._files import finite, print_out, reserved_stdout, spelled_for
from . import stopping
from .commands import SUMMARIES
from .help import help_text
from .report import Report, note, show_notes, warn

_BAD_INPUT, _FAILED = 2, 1
_STDOUT_NAMES = ("/dev/stdout", "/dev/fd/1")
_WITHOUT_LINKS = ("doctor",)
_PLUGIN_HELP = "a file that defines a waveform, which --waveform can then name; may be repeated"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)

    def print_help(self, _file: Any = None) -> None:
        print_out(help_text(self))


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the status, but ends the process itself after a failure or a signal."""
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    try:
        with stopping.watched():
            status = _run(list(sys.argv[1:] if argv is None else argv))
    except (Exception, KeyboardInterrupt) as error:
        # A library that a signal interrupts may raise any error in its place.
        if stopping.cause():
            stopping.leave(_FAILED, stopping.cause())
        if stage := stage_to_blame(error):
            print_stage_error(error)
            stopping.leave(_FAILED, f"{stage} raised the error above")
        if isinstance(error, ValueError):  # or an invalid_argument from C++
            note(str(error))
            return _BAD_INPUT
        if not (message := _failure(error)):
            raise
        stopping.leave(_FAILED, message)
    if stopping.was_signalled():
        stopping.leave(status)
    return status


def _failure(error: BaseException) -> str | None:
    """None for an error that only a traceback explains."""
    if isinstance(error, BrokenPipeError):
        return stopping.CLOSED_PIPE
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}"
    if isinstance(error, ImportError):
        return f"{error}; `zakotfs doctor` names the cause"
    if isinstance(error, RuntimeError | MemoryError):
        return str(error) or "out of memory"
    return None


def _run(words: list[str]) -> int:
    if len(words) == 2 and words[0].lower() == "help":
        words = [words[1], "--help"]
    if not words or words[0].lower() in ("-h", "--help", "help"):
        print_out(_overview())
        return 0
    if words[0].lower() == "--version":
        print_out(f"zakotfs {__version__}")
        return 0
    name = words[0].lower()
    if name not in SUMMARIES:
        raise unknown_name("command", words[0], SUMMARIES)
    _keep_logs_off_stdout()
    show_notes()
    takes_links = name not in _WITHOUT_LINKS
    if takes_links:  # before the command makes its flags, to which a plug-in adds its own
        from ..waveforms.generic._plugins import without_plugins

        without_plugins({"plugin": _plugins_among(words)})
    command = importlib.import_module(f"{__package__}.commands.{name}")
    parser = _Parser(
        prog=f"zakotfs {name}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--json", action="store_true", help="print the report as one JSON object")
    if takes_links:
        parser.add_argument("--plugin", metavar="FILE.py", action="append", help=_PLUGIN_HELP)
    try:
        command.add_arguments(parser)
    except argparse.ArgumentError as error:
        flag = error.argument_name
        raise InputError(
            f"a waveform's own option is named as the flag {flag}; rename it"
        ) from None
    args = parser.parse_intermixed_args(_tidy(words[1:], parser))
    # As a file, standard output would be replaced, or would take the report as well.
    vars(args).update({key: "-" for key, value in vars(args).items() if value in _STDOUT_NAMES})
    with reserved_stdout():
        report: Report = command.run(args)
    if takes_links and args.plugin:
        _name_unused_plugins()
    text = json.dumps(finite(report.data), indent=2) if args.json else report.text
    if report.stdout_taken:
        print(spelled_for(sys.stderr, text), file=sys.stderr, flush=True)
    else:
        print_out(text)
    return report.status


def _plugins_among(words: list[str]) -> list[str]:
    files = []
    for word, following in itertools.pairwise([*itertools.takewhile("--".__ne__, words), ""]):
        flag, equals, value = word.partition("=")
        if flag.lower() == "--plugin" and (file := value if equals else following):
            files.append(file)
    return files


def _name_unused_plugins() -> None:
    from ..waveforms.generic._plugins import unused_plugins

    for file, names in unused_plugins().items():
        warn(f"this run made no use of --plugin {file}; add --waveform {' or '.join(names)}")


def _overview() -> str:
    commands = "\n".join(f"  {name:<11} {summary}" for name, summary in SUMMARIES.items())
    return (
        "usage: zakotfs COMMAND [FLAGS]\n\nZak-OTFS and CP-OFDM packet links for GNU Radio.\n\n"
        f"{commands}\n\n`zakotfs COMMAND --help` shows its examples and flags."
    )


def _tidy(words: list[str], parser: argparse.ArgumentParser) -> list[str]:
    """Flags in lower case, with a negative value or a detached unit joined to its flag."""
    known = parser._option_string_actions
    tidy: list[str] = []
    for index, word in enumerate(words):
        if word == "--":
            return tidy + words[index:]
        previous = tidy[-1] if tidy else ""
        if word.startswith("--"):
            flag, equals, value = word.partition("=")
            flag = flag.lower().replace("_", "-")
            if flag not in known:
                raise unknown_name("flag", flag, known)
            tidy.append(flag + equals + value)
        elif previous in known and known[previous].nargs != 0 and re.match(r"-?[\d.]", word):
            tidy[-1] += "=" + word
        elif re.fullmatch(r"--.*=.*\d", previous) and _is_unit(word):
            tidy[-1] += word
        else:
            tidy.append(word)
    return tidy


def _is_unit(word: str) -> bool:
    return re.fullmatch(r"(?i)[kmg]?(hz|hz/s|s/s|sps)|[muµμn]s|db|ppm|km/h|m/s", word) is not None


def _keep_logs_off_stdout() -> None:
    # GNU Radio reads this when it first logs.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
