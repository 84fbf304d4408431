"""Which grids and slopes make a spread pilot that resolves a link's spreads."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..._errors import InputError
from ._options import ZakLink
from ._rules import pilot_region

_SLOPES_TRIED = 256
_GRIDS_TRIED = 40


def _is_odd_prime(number: int) -> bool:
    return number > 2 and all(number % factor for factor in range(2, math.isqrt(number) + 1))


def _resolves(link: ZakLink, grid: tuple[int, int], slope: int) -> bool:
    """Whether no alias of the taps that are read falls on another.

    In time the pilot is a chirp, exp(j 2π a n² / MN), so its ambiguity peaks where l = 2 a k.
    """
    M, N = grid
    cells = M * N
    if math.gcd(slope, cells) > 1 or (4 * slope**2 - 1) % N == 0:
        return False
    rate_mod_n = -slope * pow(4 * slope**2 - 1, -1, N)
    rate = slope + M * ((rate_mod_n - slope) * pow(M, -1, N) % N)
    region = pilot_region(link, grid)
    earliest, latest = region.read_delays
    delays, dopplers = latest - earliest, 2 * region.spread_doppler_reach
    shifts = (2 * rate * k % cells for k in range(1, delays + 1))
    return dopplers < cells and all(min(shift, cells - shift) > dopplers for shift in shifts)


def _nearest_slope(link: ZakLink, grid: tuple[int, int]) -> int | None:
    near = range(max(1, link.spread_slope - _SLOPES_TRIED), link.spread_slope + _SLOPES_TRIED)
    slopes = sorted(near, key=lambda slope: abs(slope - link.spread_slope))
    return next((slope for slope in slopes if _resolves(link, grid, slope)), None)


def _prime_grids(grid: tuple[int, int]) -> Iterator[tuple[int, int]]:
    """Grids of two different odd primes, the nearest first."""

    def primes_near(size: int) -> list[int]:
        near = filter(_is_odd_prime, range(max(3, size - 100), size + 100))
        return sorted(near, key=lambda prime: abs(math.log(prime / size)))[:8]

    def distance(other: tuple[int, int]) -> float:
        return sum(abs(math.log(new / old)) for new, old in zip(other, grid, strict=True))

    pairs = [(m, n) for m in primes_near(grid[0]) for n in primes_near(grid[1]) if m != n]
    yield from sorted(pairs, key=distance)[:_GRIDS_TRIED]


def check_spread_pilot(link: ZakLink) -> None:
    M, N = link.grid
    prime = _is_odd_prime(M) and _is_odd_prime(N) and M != N
    if prime and _resolves(link, link.grid, link.spread_slope):
        return
    cause = (
        f"spread slope {link.spread_slope} on grid {M}x{N} cannot resolve the stated spreads"
        if prime
        else f"a spread pilot needs a grid of two different odd primes, not {M}x{N}"
    )
    for grid in _prime_grids(link.grid):
        if slope := _nearest_slope(link, grid):
            parts = [f"grid {grid[0]}x{grid[1]}"] if grid != link.grid else []
            parts += [f"spread-slope {slope}"] if slope != link.spread_slope else []
            raise InputError(f"{cause}; the nearest that works is {' with '.join(parts)}")
    raise InputError(f"{cause}; no grid nearby resolves them, so state smaller spreads")
