"""What the module raises and warns of."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A flag, argument or file that cannot be used. The message names the cause in one line."""


class LinkWarning(UserWarning):
    """A link or an input that runs, but not as well as its user may expect."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not in `known`, with the nearest that is."""
    names = list(known)
    shown = str(name)[:60]
    if len(names) <= 8:
        choices = f"choose from {', '.join(names)}"
        close = difflib.get_close_matches(shown.lower(), names, n=1)
        advice = f"the nearest is '{close[0]}' ({choices})" if close else choices
    else:
        nearest = difflib.get_close_matches(shown.lower(), names, n=1, cutoff=0)[0]
        advice = f"the nearest known one is '{nearest}'"
    return InputError(f"unknown {kind} {shown!r}; {advice}")
