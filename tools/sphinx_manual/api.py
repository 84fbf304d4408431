"""The reference of the Python API, from its docstrings.

A docstring is plain text with code in backticks. A line such as "Args:" opens a section of
indented "name: meaning" entries. Any other indented block is code.
"""

from __future__ import annotations

import functools
import inspect
import re
import textwrap
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from gnuradio import zakotfs

from . import blocks
from .markdown import code, joined, prose

_SECTION = re.compile(r"((?:Args|Returns|Yields|Attributes|Raises|Options)\b[^\n]*):\n(.*)", re.S)
_EXAMPLE = re.compile(r"(Example\b[^\n]*):\n(.*)", re.S)
# GNU Radio calls these.
_CALLBACKS = ("work", "general_work", "forecast", "start", "stop", "to_basic_block")


def reference() -> str:
    names = _public_names(zakotfs)
    block_names = [name for name in names if name.islower() and blocks.label(name)]
    parts = ["### zakotfs", *_objects(zakotfs, [n for n in names if n not in block_names])]
    for module in (zakotfs.jobs, zakotfs.nr, zakotfs.waveforms):
        parts += [f"### {_short_name(module)}", _text(module.__doc__ or "")]
        parts += _objects(module, _public_names(module))
    return joined([*parts, "### The blocks", *_objects(zakotfs, block_names)])


def _short_name(module: ModuleType) -> str:
    return module.__name__.removeprefix("gnuradio.")


def _public_names(module: ModuleType) -> list[str]:
    return sorted(module.__all__, key=str.lower)


def _objects(module: ModuleType, names: list[str]) -> Iterator[str]:
    for name in names:
        value = getattr(module, name)
        is_repeated = module is not zakotfs and value is getattr(zakotfs, name, None)
        if callable(value) and not is_repeated:
            yield _object(f"{_short_name(module)}.{name}", value)


def _object(name: str, value: Any) -> str:
    if not inspect.isclass(value):
        return _directive("function", name + _signature(value), _text(value.__doc__ or ""))
    parts = [_text(value.__doc__ or "")]
    if label := blocks.label(name.rpartition(".")[2]):
        parts.append(f"In GRC it is the [{label}](blocks.md#{label.lower().replace(' ', '-')}).")
    ours = [base for base in reversed(value.__mro__) if "zakotfs" in base.__module__]
    for key, member in {k: v for base in ours for k, v in vars(base).items()}.items():
        if key.startswith("_") or key in _CALLBACKS:
            continue
        text = _text(inspect.getdoc(member) or "")
        if isinstance(member, property | functools.cached_property) and text:
            parts.append(_directive("property", key, text))
        elif inspect.isfunction(member):
            parts.append(_directive("method", key + _signature(member), text))
    return _directive("class", name + _signature(value), joined(parts), fence=5)


def _directive(kind: str, head: str, body: str, fence: int = 4) -> str:
    return f"{'`' * fence}{{py:{kind}}} {head}\n\n{body}\n{'`' * fence}"


def _signature(function: Any) -> str:
    """Without the types, whose private aliases would mean nothing to a reader."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # pybind11 and built-in bases give none
        return "" if issubclass(function, BaseException) else "(link)"
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(plain))


def _text(docstring: str) -> str:
    parts = []
    # A blank line that is followed by an indented one stays within its section.
    for block in re.split(r"\n\n+(?! )", inspect.cleandoc(docstring)):
        if example := _EXAMPLE.fullmatch(block):
            parts += [f"**{example[1]}**", code("python", [textwrap.dedent(example[2])])]
        elif block.startswith(">>>"):
            parts.append(code("pycon", [block]))
        elif section := _SECTION.fullmatch(block):
            parts += [f"**{section[1]}**", _entries(textwrap.dedent(section[2]))]
        else:
            text, _, indented = block.partition("\n\n")
            parts += [prose(text), code("text", [textwrap.dedent(indented)] if indented else [])]
    return joined(parts)


def _entries(section: str) -> str:
    lines = []
    for entry in re.split(r"\n(?! )", section):
        if named := re.fullmatch(r"([\w*]+(?:, \w+)*)( \([^)]*\))?: (.*)", entry, re.S):
            names = ", ".join(f"`{name}`" for name in named[1].split(", "))
            lines.append(f"- {names}{named[2] or ''}: {prose(' '.join(named[3].split()))}")
        else:
            lines.append(prose(entry))
    return "\n".join(lines)
