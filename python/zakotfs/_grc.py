"""The logic of GRC's block definitions, which hand over their parameters by name."""

from __future__ import annotations

import ast
import contextlib
import re
import warnings
from collections.abc import Mapping
from typing import Any

from ._errors import InputError, LinkWarning
from ._link.link import Link
from ._link.options import BUILT_IN_OPTIONS, CHOICES, PROFILES
from .waveforms.generic._plugins import without_plugins

# A plug-in's options have no parameters of their own, and go in as a dictionary.
_OPTIONS = {option.name: option for option in BUILT_IN_OPTIONS}
# GRC turns whatever a list of names is given into text, so arrays and functions go in beside it.
_STAND_INS = {"own_pulse": "pulse", "own_pilot": "pilot"}
_PARAMETERS = (*_OPTIONS, *_STAND_INS)


def hide(name: str, values: Mapping[str, Any]) -> str:
    """GRC's word for where a parameter shows: nowhere, in the dialog, or on the canvas too."""
    if not _applies(name, values):
        return "all"
    return "part" if _is_blank(values[name]) else "none"


def link(values: Mapping[str, Any]) -> Link:
    without_plugins({"plugin": values["plugin"]})
    given = {
        _STAND_INS.get(name, name): values[name]
        for name in _PARAMETERS
        if hide(name, values) == "none"
    }
    return Link(values["profile"], **given, **values["plugin_options"] or {})


def arguments(context: Mapping[str, Any]) -> str:
    """Those of the same link, as source. Each value is source text that evaluates when called."""
    values = {name: context[name]() for name in ("profile", *_PARAMETERS)}
    words = [str(context["profile"])]
    if plugin := context["plugin"]():
        with contextlib.suppress(InputError):  # which the link itself will then say
            without_plugins({"plugin": plugin})
        words.append(f"plugin={context['plugin']}")
    for name in _PARAMETERS:
        source = str(context[name]).strip()
        if source in ("", "''") or not _applies(name, values):
            continue
        # GRC evaluates 672k, but Python does not.
        is_prefixed = re.fullmatch(r"[-+\d.e]+[A-Za-z]", source)
        words.append(
            f"{_STAND_INS.get(name, name)}={repr(values[name]) if is_prefixed else source}"
        )
    if own := str(context["plugin_options"]).strip():
        words.append(f"**({own} or {{}})")
    return ", ".join(words)


def fixed_callback(context: Mapping[str, Any], *parameters: str) -> str:
    """The source of a callback for parameters that a running block cannot change.

    GRC puts a callback in the setter of each variable that it names, and puts the block's name
    before one that has no "self." in it.
    """
    names = set()
    for parameter in parameters:
        with contextlib.suppress(SyntaxError):
            nodes = ast.walk(ast.parse(str(context[parameter]).strip()))
            names |= {node.id for node in nodes if isinstance(node, ast.Name)}
    used = ", ".join(sorted(names))
    return f"zakotfs._grc.say_fixed('self.{context['id']}', locals(), lambda: [{used}])"


def link_callback(context: Mapping[str, Any]) -> str:
    return fixed_callback(context, "profile", "plugin", "plugin_options", *_PARAMETERS)


def say_fixed(block: str, setter_arguments: Mapping[str, Any], _variables: object) -> None:
    variable = ", ".join(name for name in setter_arguments if name != "self")
    warnings.warn(
        f"block {block.removeprefix('self.')} is fixed once it is made, so the new value of "
        f"{variable} has no effect on it; change it in the flowgraph, and run that again",
        LinkWarning,
        stacklevel=2,
    )


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _applies(name: str, values: Mapping[str, Any]) -> bool:
    if _source_of(name, values) != name:
        return False
    chosen = {key: value for key in CHOICES if (value := _chosen(key, values))}
    return _OPTIONS[_STAND_INS.get(name, name)].applies(chosen)


def _source_of(name: str, values: Mapping[str, Any]) -> str:
    """The parameter that sets this option: a stand-in, if one is filled in."""
    filled = (own for own, option in _STAND_INS.items() if option == name)
    return next((own for own in filled if not _is_blank(values.get(own))), name)


def _chosen(name: str, values: Mapping[str, Any]) -> object:
    """None where the choice or the profile is wrong, which the link itself will then say."""
    profile, value = values["profile"], values[_source_of(name, values)]
    try:
        if not _is_blank(value):
            return _OPTIONS[name].parse(value)
        return PROFILES[profile][name] if profile in PROFILES else getattr(Link(profile), name)
    except InputError:
        return None
