"""Small files that people write by hand: any usual encoding, and JSON, YAML or `key = value`."""

from __future__ import annotations

import codecs
import contextlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ._errors import InputError, stage_to_blame
from ._files import PathLike, as_on_disk
from ._options import canonical_key
from ._units import parse_integer

MAX_BYTES = 1 << 20
MAX_DEPTH = 16

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Marks, zero-width characters and DOS's end of file go; word processors' quotes become plain.
_PLAIN = str.maketrans("“”„‘’\u00a0\u202f", '"""\'\'  ', "\ufeff\u200b\u2060\x1a")
_SETTING = re.compile(r"""(["']?)([A-Za-z_][\w -]{0,60}|--[\w-]{1,60})\1\s*[:=](.*)""")
_NULLS = ("", "~", "null")


def names_a_file(value: str | os.PathLike[str]) -> bool:
    """Whether a value that is no known name was meant as a file."""
    return not isinstance(value, str) or os.path.exists(value) or bool(re.search(r"[./\\]", value))


@contextlib.contextmanager
def errors_in(place: object) -> Iterator[None]:
    """Puts `place`, a file or a line, in front of any InputError."""
    try:
        yield
    except InputError as error:
        if stage_to_blame(error):
            raise
        raise InputError(f"{place}: {error}") from None


def read_text(path: PathLike) -> str:
    """The file's text, with plain line ends."""
    try:
        with open(as_on_disk(os.path.expanduser(path)), "rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > MAX_BYTES:
        raise InputError("is larger than the limit of 1 MiB")
    text = _decode(data).translate(_PLAIN).replace("\r\n", "\n").replace("\r", "\n")
    if re.search(r"[\x00-\x08\x0e-\x1f]", text):
        raise InputError("is not a text file; save it as plain text")
    # The fences of a block copied from a page become blank lines.
    text = re.sub(r"(?m)^```\w*$", "", text)
    if not text.strip():
        raise InputError("is empty")
    return text


def encoding_of(data: bytes) -> str:
    """The Unicode encoding that the first bytes of a text suggest."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    return encoding


def _decode(data: bytes) -> str:
    try:
        return data.decode(encoding_of(data))
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is neither blank nor a comment, stripped, with its number."""
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.lstrip().startswith(("#", ";", "//")):
            yield number, line.strip()


def parse_document(text: str) -> Any:
    """Dictionaries, lists and scalars. Outside JSON, every scalar stays text."""
    lines = list(content_lines(text))
    if not lines:
        raise InputError("holds nothing but comments")
    settings = [(number, line) for number, line in lines if not re.match(r"\[[\w .-]+\]$", line)]
    if lines[0][1].startswith(("{", "[")) and settings[:1] == lines[:1]:
        return _parse_json(text)
    if all(_has_value(line) for _, line in settings) or re.match(r"[^:]*=", settings[0][1]):
        return _unique(_parse_setting(number, line) for number, line in settings)
    return _parse_yaml(text)


def _has_value(line: str) -> bool:
    match = _SETTING.fullmatch(line)
    return match is not None and not re.fullmatch(r"|[#{].*|\[[^\]]*|\[\s*\{.*", match[3].strip())


def _parse_setting(number: int, line: str) -> tuple[str, Any]:
    match = _SETTING.fullmatch(line)
    if not match:
        raise InputError(f"line {number}, {line!r:.60}, is not of the form `key = value`")
    value = re.split(r"#|\s;|\s//", match[3], maxsplit=1)[0].strip().rstrip(",;")
    if value.startswith(('"', "'", "[")):
        with errors_in(f"line {number}"):
            return match[2], _parse_yaml(value)
    return match[2], None if value.lower() in _NULLS else value


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_unique, parse_int=_json_integer)
    except RecursionError:
        raise InputError(f"is nested deeper than the limit of {MAX_DEPTH}") from None
    except json.JSONDecodeError as error:
        fault = f"line {error.lineno} is not valid JSON: {error.msg.lower()}"
    # YAML also reads JSON that has comments, single quotes or a comma too many.
    try:
        return _parse_yaml(re.sub(r"(?m)(^|\s)//", r"\1#", text))
    except InputError:
        raise InputError(fault) from None


def _json_integer(digits: str) -> int | float:
    return int(digits) if len(digits) < 30 else float(digits)


def _parse_yaml(text: str) -> Any:
    """Built from the parser's events, so that no tag runs and no alias multiplies the size."""
    import yaml

    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    open_nodes: list[list[Any]] = [[]]
    try:
        for event in yaml.parse(text.expandtabs(4), loader):
            if isinstance(event, yaml.AliasEvent):
                raise InputError(f"line {event.start_mark.line + 1} has an alias; write it out")
            if isinstance(event, yaml.ScalarEvent):
                is_null = not event.style and event.value.lower() in _NULLS
                open_nodes[-1].append(None if is_null else event.value)
            elif isinstance(event, yaml.CollectionStartEvent):
                if len(open_nodes) > MAX_DEPTH:
                    raise InputError(f"is nested deeper than the limit of {MAX_DEPTH}")
                open_nodes.append([])
            elif isinstance(event, yaml.CollectionEndEvent):
                items = open_nodes.pop()
                pairs = zip(items[::2], items[1::2], strict=False)
                is_mapping = isinstance(event, yaml.MappingEndEvent)
                open_nodes[-1].append(_unique(pairs) if is_mapping else items)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1} " if mark else ""
        problem = getattr(error, "problem", "it holds a control character")
        raise InputError(f"{place}is not valid YAML: {problem}") from None
    documents = [document for document in open_nodes[0] if document is not None]
    if len(documents) > 1:
        raise InputError(f"holds {len(documents)} YAML documents; keep one")
    return documents[0] if documents else None


def _unique(pairs: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        name = canonical_key(key)
        if name in values:
            raise InputError(f"{name!r:.60} is given twice")
        values[name] = value
    return values


def without_stamp(values: Mapping[str, Any], format_name: str, version: int) -> dict[str, Any]:
    """`values` less the optional `format` and `version`, which must be ones that we read."""
    rest = dict(values)
    stated = str(rest.pop("format", None) or format_name).strip().lower()
    if stated != format_name:
        raise InputError(f"its format is {stated!r:.60}, not '{format_name}'")
    number = rest.pop("version", None)
    if number is not None and not 1 <= parse_integer(number, "version") <= version:
        raise InputError(
            f"it is version {number!s:.20} of {format_name}, and this release reads up to "
            f"version {version}; upgrade gr-zakotfs"
        )
    return rest
