"""Users files, and the same document from Python or from a capture."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .._channel.models import MODELS
from .._errors import InputError
from .._files import PathLike, as_on_disk
from .._link.options import PROFILES
from .._options import canonical_key
from .._text_files import (
    content_lines,
    errors_in,
    names_a_file,
    parse_document,
    read_text,
    without_stamp,
)

FORMAT, VERSION = "zakotfs-users", 1
MAX_USERS = 64

_SECTION = re.compile(
    r"(?m)^[ \t]*\[(\[?)[ \t]*((?:[\w .-]|[^\x00-\x7f]){1,60})\]\]?[ \t]*(?:[#;].*)?$"
)
_SHARED_TITLES = ("default", "defaults", "general", "global", "common", "shared", "band", "all")
_NAMED = {"profile": set(PROFILES), "channel": set(MODELS)}


class Document(NamedTuple):
    """The keys as they were written, with values that are not yet checked."""

    shared: dict[str, Any]
    users: dict[str, dict[str, Any]]

    def files(self) -> list[Path]:
        """The link and path files that it names."""
        tables = (self.shared, *self.users.values())
        return [value for table in tables for value in table.values() if isinstance(value, Path)]


def read_users_file(path: PathLike) -> Document:
    """The files that it names are found from its own folder."""
    text = read_text(path)
    document = document_from(_sections(text) or parse_document(text))
    for table in (document.shared, *document.users.values()):
        for key, known in _NAMED.items():
            value = table.get(key)
            if isinstance(value, str) and value.strip().lower() not in known:
                folder = Path(os.path.expanduser(path)).parent
                beside = as_on_disk(folder / os.path.expanduser(value))
                if names_a_file(value) or os.path.exists(beside):
                    table[key] = beside
    return document


def document_from(values: Any) -> Document:
    if isinstance(values, list | tuple):
        values = {"users": values}
    if not isinstance(values, Mapping):
        raise InputError("it must hold `users:`, and under that each user's name and keys")
    shared = _table(without_stamp(values, FORMAT, VERSION))
    listed = shared.pop("users", None)
    if not isinstance(listed, Mapping | list | tuple) or not listed:
        raise InputError("it lists no users; write `users:`, and under that each user's keys")
    if len(listed) > MAX_USERS:
        raise InputError(f"it lists {len(listed):,} users, and the limit is {MAX_USERS}")
    users: dict[str, dict[str, Any]] = {}
    names = list(listed) if isinstance(listed, Mapping) else [None] * len(listed)
    for index, key in enumerate(names):
        entry = listed[index] if key is None else listed[key] or {}
        with errors_in(f"user {index + 1 if key is None else key!r:.40}"):
            if not isinstance(entry, Mapping):
                raise InputError("it must hold keys and values, such as `mcs: 4`")
            table = _table(entry)
            name = _name(table.pop("name", f"user{index + 1}" if key is None else key))
        if name in users:
            raise InputError(f"two users are named '{name}'; give each its own name")
        users[name] = table
    return Document(shared, users)


def _table(values: Mapping[Any, Any]) -> dict[str, Any]:
    table = {}
    for key, value in values.items():
        if value is None:
            raise InputError(f"{key!r:.60} has no value; give it one, or leave it out")
        if canonical_key(key) in table:
            raise InputError(f"{key!r:.60} is given twice")
        table[canonical_key(key)] = value
    return table


def _name(value: object) -> str:
    # A name goes into file names, so it holds nothing that a path would give a meaning.
    name = canonical_key(value)
    # Not every accent has a composed form, and many scripts write their vowels as marks.
    letters = "".join(part for part in name if not unicodedata.category(part).startswith("M"))
    if not re.fullmatch(r"\w{1,32}", letters) or len(name.encode()) > 128:
        raise InputError(f"the name {value!r:.60} is not 1 to 32 letters, digits, - or _")
    return name


def _sections(text: str) -> dict[str, Any] | None:
    """The document of a file that has a `[name]` or `[[users]]` line before each user's keys."""
    head, *parts = _SECTION.split(text, maxsplit=MAX_USERS + 1)
    if not parts or re.search(r"(?im)^\s*([{\[]|users\s*:)", head):
        return None
    shared = _keys(head)
    users: list[dict[str, Any]] = []
    start = head.count("\n")
    for doubled, title, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        # Blank lines in front keep the line numbers of messages right.
        keys = _keys("\n" * start + body)
        name = re.sub(r"(?i)^users?[. ]", "", title)
        if not users and not shared and title.strip().lower() in _SHARED_TITLES:
            shared = keys
        else:
            users.append(keys if doubled else {"name": name} | keys)
        start += body.count("\n")
    return shared | {"users": users}


def _keys(text: str) -> dict[str, Any]:
    keys = parse_document(text) if any(content_lines(text)) else {}
    if not isinstance(keys, dict):
        raise InputError(f"line {next(content_lines(text))[0]} is not of the form `key = value`")
    return keys
