"""Link files, which `--profile` reads and `plan` writes."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._files import PathLike, as_on_disk, print_out, write_text
from .._options import canonical_key
from .._text_files import errors_in, names_a_file, parse_document, read_text, without_stamp
from ..waveforms.generic._plugins import LOADED
from .options import LINK_OPTIONS, PROFILES

FORMAT, VERSION = "zakotfs-link", 1

_MAY_BE_FILE = {option.name: option.may_be_file for option in LINK_OPTIONS if option.may_be_file}


@contextlib.contextmanager
def link_file_options(path: PathLike) -> Iterator[dict[str, Any]]:
    """The options in a JSON, YAML or `key = value` file. An error in their use names the file."""
    with errors_in(f"link file {path}"):
        options = _link_options(parse_document(read_text(path)))
        yield options | files_named(options, beside=path)


def files_named(options: Mapping[str, Any], beside: PathLike = "") -> dict[str, Path]:
    """The files, such as a pulse's, that the options name. `beside` is the options' own file."""
    folder, found = Path(os.path.expanduser(beside)).parent, {}
    for key, value in options.items():
        if (may_be_file := _MAY_BE_FILE.get(canonical_key(key))) and may_be_file(value):
            path = as_on_disk(folder / os.path.expanduser(value))
            if names_a_file(value) or os.path.exists(path):
                found[key] = path
    return found


def files_behind(options: Mapping[str, Any]) -> list[Path]:
    """Those that the options name, and those that their link file names in turn."""
    files, profile = [*files_named(options).values()], options.get("profile")
    if not isinstance(profile, str | os.PathLike) or str(profile).strip().lower() in PROFILES:
        return files
    # A pipe can be read only once, and the link itself reports a file that is at fault.
    if os.path.isfile(as_on_disk(os.path.expanduser(profile))):
        with contextlib.suppress(InputError), link_file_options(profile) as stated:
            files += [value for value in stated.values() if isinstance(value, Path)]
    return files


def refuse_files(stored: Mapping[str, Any]) -> None:
    """A capture comes from anywhere, so its link may not name a file to be read."""
    if named := files_named(stored):
        raise InputError(f"{min(named)!r:.60} names a file, where a capture must hold the numbers")


def write_link_file(options: Mapping[str, object], path: PathLike) -> None:
    """Writes a link's `to_dict()` as JSON, or as `key: value` lines under another suffix.

    "-" is standard output.
    """
    values = {"format": FORMAT, "version": VERSION, **options}
    if Path(path).suffix.lower() in ("", ".json"):
        text = json.dumps(values, indent=2) + "\n"
    else:
        text = "".join(f"{key}: {_plain(value)}\n" for key, value in values.items())
    if path == "-":
        print_out(text.rstrip())
    else:
        write_text(path, text)


def _plain(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _link_options(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise InputError("it must hold keys and values, such as `mcs: 4`")
    if isinstance(document.get("link"), dict):
        # A command's report: its other keys are results, and its version may be the release's.
        if str(document.get("version")).isdigit() and document.get("format", FORMAT) == FORMAT:
            without_stamp(document, FORMAT, VERSION)
        document = document["link"]
    elif "points" in document:
        raise InputError("it holds a sweep; run the one point that you want, and save that")
    options = without_stamp(document, FORMAT, VERSION)
    for key, value in options.items():
        if value is None:
            raise InputError(f"{key!r:.60} has no value; give it one, or leave it out")
    return options


def named_files(given: Mapping[str, Any]) -> list[PathLike]:
    """Those that a link or a channel may come from, and that no output may replace."""
    named = map(given.get, ("profile", "channel"))
    files = [name for name in named if isinstance(name, str | os.PathLike)]
    return [*files, *files_behind(given), *LOADED]
