"""Heads the build tree's `gnuradio` package, so that the build wins over an installed copy."""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # noqa: F821
