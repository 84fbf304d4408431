"""A link for a stated channel, at once."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._channel.speed import doppler_at, parse_speed
from .._errors import InputError, LinkWarning
from .._link.coding import OWN_TABLE
from .._link.link import Link
from .._link.options import LINK_OPTIONS
from .._option_help import lists_options
from .._options import Option, parse_options, quantity
from . import recommendations
from .search_job import starting_link
from .simulate import with_arguments

if TYPE_CHECKING:
    from .._keywords import PlanKeywords, Profile, Unpack

_CHOICES_TESTED, _LOWER_MCS = 5, (4, 2, 0)

PLAN_OPTIONS = (
    Option(
        "speed",
        "Plan",
        parse_speed,
        "speed at the carrier --freq, in place of --max-doppler, such as 120km/h; a bare number"
        " is in m/s",
    ),
    Option("freq", "Plan", quantity("Hz", 1e3, 1e13), "carrier frequency, which --speed needs"),
)


@lists_options(PLAN_OPTIONS)
def plan(profile: Profile | None = None, **options: Unpack[PlanKeywords]) -> Link:
    """Designs a link for a channel at once, without a search.

    State the channel by `delay_spread` and either `max_doppler`, or `speed` and `freq`. Any other
    option of Link is kept as given. The choice comes from the results of `study` where they cover
    the link, and otherwise from the waveform's planning rule.

    Returns:
        A Link.

    Example:
        link = zakotfs.plan(delay_spread="2.3us", speed="350km/h", freq="3.5GHz")
    """
    return plan_with_reason(with_arguments(options, profile=profile))[0]


def plan_with_reason(options: Mapping[str, Any]) -> tuple[Link, str]:
    values = dict(options)
    profile = values.pop("profile", None) or "paper"
    given = parse_options((*LINK_OPTIONS, *PLAN_OPTIONS), values, "option")
    given |= _doppler(given.pop("speed", None), given.pop("freq", None), "max_doppler" in given)
    start = starting_link(profile, given)
    studied = recommendations.look_up(start, given)
    choices = [studied] if studied else []
    planned = start._spec.plans(given)[:_CHOICES_TESTED]
    choices += [(each, "the waveform's planning rule") for each in planned]
    # A choice that fails its self-test gives way to the next, and in the end to a lower MCS.
    is_free = "mcs" not in given and start.mcs_table != OWN_TABLE
    ends = choices[0], choices[-1]
    choices.append((start, "the profile, since the nearest plans lose packets"))
    for mcs in (mcs for mcs in _LOWER_MCS if mcs < start.mcs and is_free):
        choices += [(each._variant(mcs=mcs), f"{why}, at a lower MCS") for each, why in ends]
    link, reason = next((choice for choice in choices if not choice[0]._warning), choices[0])
    if link._warning:
        warnings.warn(link._warning, LinkWarning, stacklevel=3)
    return link, reason


def _doppler(speed: float | None, freq: float | None, doppler_given: bool) -> dict[str, float]:
    if speed is None:
        return {}
    if doppler_given:
        raise InputError("speed and max-doppler set the same quantity; give only one of them")
    return {"max_doppler": doppler_at(speed, freq)}
