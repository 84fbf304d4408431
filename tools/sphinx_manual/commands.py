"""The reference of the commands, from their parsers."""

from __future__ import annotations

import argparse
import importlib
from collections.abc import Iterable, Iterator

from gnuradio.zakotfs._channel.options import CHANNEL_OPTIONS
from gnuradio.zakotfs._cli.commands import SUMMARIES
from gnuradio.zakotfs._cli.flags import add_option_flags
from gnuradio.zakotfs._cli.help import Entry, help_of
from gnuradio.zakotfs._io.radios.options import RADIO_OPTIONS
from gnuradio.zakotfs._jobs.request import LINK_FLAGS
from gnuradio.zakotfs._options import Option

from .markdown import code, joined, prose, table

# Many commands take these, so each table stands once, under a heading of this name.
_SHARED = {"link flags": LINK_FLAGS, "channel flags": CHANNEL_OPTIONS, "radio flags": RADIO_OPTIONS}


def commands() -> str:
    rows = ((f"[`{name}`](#zakotfs-{name})", prose(text)) for name, text in SUMMARIES.items())
    sections = (part for name in SUMMARIES for part in _command(name))
    return joined([table(("Command", "Purpose"), rows), *sections])


def link_flags() -> str:
    return _tables(_groups(LINK_FLAGS))


def channel_flags() -> str:
    return _tables(_groups(CHANNEL_OPTIONS))


def radio_flags() -> str:
    return _tables(_groups(RADIO_OPTIONS))


def _command(name: str) -> Iterator[str]:
    module = importlib.import_module(f"gnuradio.zakotfs._cli.commands.{name}")
    yield f"### zakotfs {name}"
    if module.add_arguments.__module__ != module.__name__:
        first = module.add_arguments.__module__.rpartition(".")[2]
        yield f"This is a second name for [`{first}`](#zakotfs-{first})."
        return
    parser = argparse.ArgumentParser(f"zakotfs {name}", description=module.__doc__)
    module.add_arguments(parser)
    command = help_of(parser)
    yield f"`{command.usage}`"
    yield prose(command.summary)
    yield code("sh", command.examples)
    yield from map(prose, command.details)
    own, links = [*command.arguments, *_entries(command.groups)], []
    for title, options in _SHARED.items():
        shared = set(_entries(_groups(options)))
        if (taken := len(shared.intersection(own))) > len(shared) // 3:
            own = [entry for entry in own if entry not in shared]
            which = "the" if taken >= len(shared) - 1 else "those that apply of the"
            links.append(f"{which} [{title}](#{title.replace(' ', '-')})")
    yield _table("Argument or flag", own)
    yield f"It also takes {' and '.join(links)}." if links else ""


def _groups(options: Iterable[Option]) -> dict[str, list[Entry]]:
    parser = argparse.ArgumentParser()
    add_option_flags(parser, options)
    return help_of(parser).groups


def _entries(groups: dict[str, list[Entry]]) -> list[Entry]:
    return [entry for entries in groups.values() for entry in entries]


def _tables(groups: dict[str, list[Entry]]) -> str:
    return joined(_table(title, entries) for title, entries in groups.items())


def _table(title: str, entries: Iterable[Entry]) -> str:
    return table((title, "Meaning"), ((f"`{e.usage}`", prose(e.text)) for e in entries))
