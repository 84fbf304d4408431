"""What the module raises and warns of."""

from __future__ import annotations

import contextlib
import difflib
import re
import traceback
from collections.abc import Iterable, Iterator
from types import TracebackType

_MOST_LISTED, _MOST_KEYS = 8, 64
_CALLERS = ("gnuradio.zakotfs.", "gnuradio.gr.", "contextlib", "distributed.")


class InputError(ValueError):
    """A flag, argument or file that cannot be used. The message names the cause in one line.

    It is a ValueError. A command prints the message, and exits with status 2.

    Example:
        try:
            zakotfs.Link(mcs=40)
        except zakotfs.InputError as error:
            print(error)
    """


class LinkWarning(UserWarning):
    """A link or an input is valid, but may not work as well as you expect.

    Example, to make it an error:
        warnings.simplefilter("error", zakotfs.LinkWarning)
    """


class StageError(InputError):
    """A user's stage has a signature or a result that the receiver cannot use."""


@contextlib.contextmanager
def blamed_on_stage(name: str) -> Iterator[None]:
    """Marks an exception as that of a user's own code. Its type and traceback stay."""
    try:
        yield
    except Exception as error:
        blame_stage(error, name)
        raise


def blame_stage(error: BaseException, name: str) -> None:
    """A StopIteration would end whichever loop it passed through, so this raises in its place."""
    if isinstance(error, StopIteration):
        replacement = RuntimeError(f"{name} raised StopIteration")
        blame_stage(replacement, name)
        raise replacement from error
    vars(error).setdefault("_zakotfs_stage", name)


def stage_to_blame(error: BaseException) -> str | None:
    """The user's code that raised `error`, if any did."""
    return vars(error).get("_zakotfs_stage")


def print_stage_error(error: BaseException) -> None:
    """Its traceback from the user's first line, without the calls of ours that lead there."""
    calls, context = _from_the_user(error) or error.__traceback__, error.__context__
    # The flowgraph that the error stopped may have raised an error of its own meanwhile.
    chain = bool(error.__cause__ or (context and _from_the_user(context)))
    traceback.print_exception(type(error), error, calls, chain=chain)


def _from_the_user(error: BaseException) -> TracebackType | None:
    calls = error.__traceback__
    while calls and calls.tb_frame.f_globals.get("__name__", "").startswith(_CALLERS):
        calls = calls.tb_next
    return calls


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not in `known`, with the nearest if one is near."""
    names, shown = list(known), str(name)[:60]
    nearest = _nearest(shown, names)
    if len(names) <= _MOST_LISTED:
        choices = f"choose from {', '.join(names)}"
        advice = f"the nearest is '{nearest}' ({choices})" if nearest else choices
    elif nearest:
        advice = f"the nearest known one is '{nearest}'"
    elif shown.startswith("-"):
        advice = "--help lists them"
    else:
        more = ", ..." * (len(names) > _MOST_KEYS)
        advice = f"the known ones are {', '.join(names[:_MOST_KEYS])}{more}"
    return InputError(f"unknown {kind} {shown!r}; {advice}")


def _nearest(name: str, names: list[str]) -> str | None:
    """One that differs by a slip of the hand, or else has `name` as a part of its own."""

    def words(text: str) -> list[str]:
        return re.findall(r"[^\W_]+", text.lower())

    typed, by_letters = "".join(words(name)), {"".join(words(each)): each for each in names}
    # In a short name, one wrong letter is a third of it. In a long one, a quarter is another word.
    cutoff = 0.65 if len(typed) <= 4 else 0.75 if len(typed) <= 10 else 0.8
    if close := difflib.get_close_matches(typed, by_letters, n=1, cutoff=cutoff):
        return by_letters[close[0]]
    wholes = (
        each
        for letters, each in by_letters.items()
        if len(typed) >= 3 and (letters.startswith(typed) or typed in words(each))
    )
    by_length = sorted(wholes, key=len)
    return by_length[0] if by_length else None
