"""Writes Markdown from the plain text of help messages."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence


def prose(text: str) -> str:
    """Plain text in which only flags and what is already in backticks become code."""
    pieces = re.split(r"(`[^`]*`|(?<![\w-])--[a-z][\w-]*)", text)
    return "".join(
        f"`{piece.strip('`')}`" if index % 2 else re.sub(r"([*<\[$\\]|(?<!\w)_)", r"\\\1", piece)
        for index, piece in enumerate(pieces)
    )


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = (" | ".join(cell.replace("|", r"\|") for cell in line) for line in lines)
    return "\n".join(f"| {line} |" for line in cells) if lines[2:] else ""


def code(language: str, lines: Sequence[str]) -> str:
    return "\n".join([f"```{language}", *lines, "```"]) if lines else ""


def joined(parts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, parts))
