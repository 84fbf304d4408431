"""A command's help: its examples and main flags first, then every other flag by group.

The first paragraph of a command's docstring says what it does, and its indented lines are the
examples. The main flags are those that the examples use.
"""

from __future__ import annotations

import argparse
import re
import shutil
import textwrap
from dataclasses import dataclass

from .._option_help import description, metavar

_MOST_MAIN_FLAGS = 10
_NAME_COLUMN, _NARROWEST, _WIDEST = 30, 70, 110
_GENERAL = "General"
_VALUES = (
    "A number may carry a prefix or a unit, as in 672k, 672kHz or 4.7us. A bare number is in Hz, "
    "seconds or dB."
)
_PROFILE = "The link's defaults are those of --profile paper."


@dataclass(frozen=True)
class Entry:
    """A flag, or an argument, whose `names` are then empty."""

    names: tuple[str, ...]
    metavar: str
    text: str

    @property
    def usage(self) -> str:
        return f"{', '.join(self.names)} {self.metavar}".strip()


@dataclass(frozen=True)
class CommandHelp:
    usage: str
    summary: str
    examples: list[str]
    details: list[str]
    arguments: list[Entry]
    groups: dict[str, list[Entry]]

    @property
    def main_flags(self) -> list[Entry]:
        by_name = {name: e for group in self.groups.values() for e in group for name in e.names}
        used = re.findall(r"--[\w-]+", " ".join(self.examples))
        return list(dict.fromkeys(by_name[flag] for flag in used if flag in by_name))[
            :_MOST_MAIN_FLAGS
        ]


def help_of(parser: argparse.ArgumentParser) -> CommandHelp:
    paragraphs = (parser.description or "").strip().split("\n\n")
    summary, *details = (" ".join(each.split()) for each in paragraphs if each[:1] != " ")
    examples = [
        line[2:] for each in paragraphs if each.startswith(" ") for line in each.splitlines()
    ]
    options = {option.flag: option for option in parser.get_default("flags") or ()}
    usage, arguments = [parser.prog], []
    groups: dict[str, list[Entry]] = {}
    for action in (each for each in parser._actions if each.help != argparse.SUPPRESS):
        names, text = tuple(action.option_strings), (action.help or "").replace("%%", "%")
        entry = Entry(names, "" if action.nargs == 0 else str(action.metavar or ""), text)
        if not names:
            arguments.append(entry)
            usage.append(entry.usage if action.required else f"[{entry.usage}]")
        elif option := options.get(names[0]):
            entry = Entry(names, metavar(option), description(option))
            groups.setdefault(option.group, []).append(entry)
        elif "--help" not in names:
            groups.setdefault(_GENERAL, []).append(entry)
            usage += [entry.usage] if action.required else []
    return CommandHelp(" ".join([*usage, "[FLAGS]"]), summary, examples, details, arguments, groups)


def help_text(parser: argparse.ArgumentParser) -> str:
    command = help_of(parser)
    width = min(max(shutil.get_terminal_size((100, 0)).columns, _NARROWEST), _WIDEST)

    def paragraph(text: str) -> str:
        return textwrap.fill(text, width, break_on_hyphens=False)

    def section(title: str, entries: list[Entry]) -> str:
        return "\n".join([f"{title}:", *(_row(e, width) for e in entries)]) if entries else ""

    main = command.main_flags
    parts = [
        f"usage: {command.usage}",
        paragraph(command.summary),
        "\n  ".join(["Examples:", *command.examples]) if command.examples else "",
        section("Arguments", command.arguments),
        section("Main flags", main),
        *map(paragraph, command.details),
        paragraph(f"{_VALUES} {_PROFILE}") if "Link" in command.groups else "",
        *(
            section(title, [entry for entry in entries if entry not in main])
            for title, entries in command.groups.items()
        ),
    ]
    return "\n\n".join(filter(None, parts))


def _row(entry: Entry, width: int) -> str:
    name, indent = f"  {entry.usage}  ", " " * _NAME_COLUMN
    lines = textwrap.wrap(entry.text, width - _NAME_COLUMN, break_on_hyphens=False)
    head = name.ljust(_NAME_COLUMN) if len(name) <= _NAME_COLUMN else f"{name.rstrip()}\n{indent}"
    return head + f"\n{indent}".join(lines)
