"""Link files, which `--profile` reads and `plan` writes."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._files import PathLike, print_out, write_text
from .._text_files import errors_in, parse_document, read_text, without_stamp

FORMAT, VERSION = "zakotfs-link", 1


@contextlib.contextmanager
def link_file_options(path: PathLike) -> Iterator[dict[str, Any]]:
    """The options in a JSON, YAML or `key = value` file. An error in their use names the file."""
    with errors_in(f"link file {path}"):
        yield _link_options(parse_document(read_text(path)))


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
