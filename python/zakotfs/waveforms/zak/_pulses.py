"""The pulses on a link's two axes, from its options."""

from __future__ import annotations

from ..._errors import InputError
from .._spec import Change
from ._options import PULSES, ZakLink
from ._own_pulse import OwnPulse

# For each Gaussian shape: the paper's α, and the range in which the spectrum suits the band.
_ALPHAS = {"gauss": (1.584, 0.5, 4.0), "gauss-sinc": (0.044, 0.0001, 2.0)}
PAPERS_PULSES = {
    **dict.fromkeys(("pulse", "doppler_pulse"), "gauss-sinc"),
    **dict.fromkeys(("alpha", "doppler_alpha"), _ALPHAS["gauss-sinc"][0]),
}


def forget_alphas(stated: Change, base: Change, given: Change) -> None:
    """An α belongs to one shape, so it does not outlive a change of pulse."""
    changed = {
        "alpha": stated["pulse"] != base["pulse"],
        "doppler_alpha": _doppler_pulse(stated) != _doppler_pulse(base),
    }
    stated.update({name: None for name in changed if changed[name] and name not in given})


def derive_pulses(link: ZakLink) -> None:
    """Sets both α, and leaves stated only what differs from the default."""
    stated, doppler_pulse = link._stated, _doppler_pulse(link._stated)
    if doppler_pulse == link.pulse:
        stated["doppler_pulse"] = vars(link)["doppler_pulse"] = None
    _derive_alpha(link, "alpha", link.pulse, None)
    _derive_alpha(link, "doppler_alpha", doppler_pulse, None if link.doppler_pulse else link.alpha)
    changes = (stated[name] for name in ("alpha", "doppler_alpha", "doppler_pulse"))
    vars(link)["_own_pulses"] = isinstance(link.pulse, OwnPulse) or any(changes)
    if isinstance(doppler_pulse, OwnPulse) and not doppler_pulse.is_symmetric:
        raise InputError(
            "a pulse on the Doppler axis must be symmetric, so that the time window is real; "
            "make it so, or give that axis another with doppler-pulse"
        )


def pulse_fields(link: ZakLink) -> Change:
    """Their part of the C++ ZakConfig."""
    fields: Change = {"delay_roll_off": link.roll_off, "delay_alpha": link.alpha}
    axes = {"delay": link.pulse, "doppler": link.doppler_pulse or link.pulse}
    for axis, pulse in axes.items():
        fields[f"{axis}_shape"] = PULSES.index(pulse) if isinstance(pulse, str) else len(PULSES)
        if isinstance(pulse, OwnPulse):
            fields |= {f"{axis}_samples": pulse.samples, f"{axis}_samples_per_bin": pulse.per_bin}
    return fields | {"pulse": fields["delay_shape"]}


def _doppler_pulse(options: Change) -> str | OwnPulse:
    return options["doppler_pulse"] or options["pulse"]


def _derive_alpha(link: ZakLink, name: str, pulse: str | OwnPulse, inherited: float | None) -> None:
    alpha = usual = None
    if isinstance(pulse, str) and pulse in _ALPHAS:
        papers, low, high = _ALPHAS[pulse]
        usual = inherited or papers
        alpha = usual if link._stated[name] is None else link._stated[name]
        if not low <= alpha <= high:
            raise InputError(
                f"{name.replace('_', '-')} {alpha:g} is outside {low:g} to {high:g}, the limits "
                f"for pulse {pulse}"
            )
    vars(link)[name] = alpha
    link._stated[name] = None if alpha == usual else alpha
