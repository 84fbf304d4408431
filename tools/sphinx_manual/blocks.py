"""The reference of the GRC blocks, from their YAML files."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from .markdown import joined, prose, table

_FOLDER = Path(__file__).resolve().parents[2] / "grc"


@functools.cache
def _blocks() -> dict[str, Any]:
    loaded = (yaml.safe_load(path.read_text()) for path in _FOLDER.glob("*.block.yml"))
    ordered = sorted(loaded, key=lambda block: (block["category"], block["label"]))
    return {block["id"].removeprefix("zakotfs_"): block for block in ordered}


def label(name: str) -> str:
    """Of the block that Python calls `name`, or nothing if there is none."""
    return _blocks()[name]["label"] if name in _blocks() else ""


def reference() -> str:
    return joined(part for name, block in _blocks().items() for part in _block(name, block))


def _block(name: str, block: dict[str, Any]) -> Iterator[str]:
    place = block["category"].replace("[", "").replace("]", "")
    yield f"### {block['label']}"
    yield f"`zakotfs_{name}`, listed under {place}."
    yield from map(prose, block["documentation"].splitlines())
    ports = [(side, port) for side in ("input", "output") for port in block.get(f"{side}s", ())]
    yield table(("Port", "Carries"), (_port(side, port) for side, port in ports))
    yield table(("Parameter", "Default", "Choices"), map(_parameter, block.get("parameters", ())))


def _port(side: str, port: dict[str, Any]) -> tuple[str, str]:
    name = port.get("label") or port.get("id")
    shape = "vectors" if "vlen" in port else "stream"
    kind = "messages" if port.get("domain") == "message" else f"{port['dtype']} {shape}"
    return f"{side} `{name}`" if name else side, prose(kind) + ", optional" * _is_optional(port)


def _is_optional(port: dict[str, Any]) -> bool:
    return port.get("optional") is True


def _parameter(parameter: dict[str, Any]) -> tuple[str, str, str]:
    default = str(parameter.get("default", ""))
    choices = [str(each) for each in parameter.get("options", ()) if each != ""]
    label = f"{prose(parameter['label'])} (`{parameter['id']}`)"
    return label, f"`{default}`" if default else "", prose(", ".join(choices))
