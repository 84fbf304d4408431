"""Heads the build tree's `gnuradio` package, so that the build wins over an installed copy."""

from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

__path__ = extend_path(__path__, __name__)  # noqa: F821

if TYPE_CHECKING:
    # GNU Radio's own modules have no types, so a checker would otherwise call them missing.
    def __getattr__(name: str) -> Any: ...
