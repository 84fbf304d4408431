"""Pickles a user's functions so that another process runs the same code."""

from __future__ import annotations

import contextlib
import functools
import io
import re
import sys
from collections.abc import Iterable
from types import ModuleType
from typing import Any

import cloudpickle

_CACHED = type(functools.cache(len))


class _Pickler(cloudpickle.CloudPickler):
    def reducer_override(self, value: Any) -> Any:
        # Pickle names a cached function, and a worker would look for that name in its own script.
        if isinstance(value, _CACHED) and _users_module(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def packed(functions: Iterable[object]) -> bytes:
    """The pickle of a tuple of `functions`.

    The user's own modules that define them go along as they are now, since a worker may lack them
    or would import them without the caller's changes. If that fails, they go by name.
    """
    listed = tuple(functions)
    modules = {module for function in listed if (module := _users_module(function))}
    with contextlib.suppress(Exception), contextlib.ExitStack() as stack:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        stream = io.BytesIO()
        _Pickler(stream).dump(listed)
        return stream.getvalue()
    return cloudpickle.dumps(listed)


def _users_module(function: object) -> ModuleType | None:
    """The module that defines `function`, unless that is an installed one or ours."""
    inner = function.func if isinstance(function, functools.partial) else function
    name = str(getattr(inner, "__module__", ""))
    module, package = sys.modules.get(name), name.partition(".")[0]
    installed = re.search(r"(site|dist)-packages", getattr(module, "__file__", None) or "")
    is_foreign = installed or package == "gnuradio" or package in sys.stdlib_module_names
    return module if name == "__main__" or not is_foreign else None


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
