"""The named channel models, and the statistics of their paths."""

from __future__ import annotations

import re
from typing import NamedTuple

from .._delay_profiles import DELAY_PROFILES, LINE_OF_SIGHT_DOPPLER, DelayProfile
from .._errors import InputError
from .._options import choice
from .paths import FADINGS, MAX_DOPPLER, SPECTRA, PathLaw, Railway, of_unit_power


class NamedModel(NamedTuple):
    """What a name fixes. A Doppler of None is left to the link."""

    profile: DelayProfile = DelayProfile((0,), (0,))
    doppler: float | None = None
    spectrum: str = "jakes"
    fading: str = "rayleigh"
    railway: Railway | None = None

    @property
    def delay_spread(self) -> float | None:
        """The last delay, where the profile is in units of time."""
        unit = self.profile.units_a_second
        return max(self.profile.delays) / unit if unit else None


_DIRECT = DelayProfile((0,), (0,), units_a_second=1)
_ONE_SHIFT = ("veh-a", "tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e")

# ITU-R F.1487, Annex 3: the second path's delay in ms, and the Doppler spread (2 sigma) in Hz.
_HF = {
    "low-quiet": (0.5, 0.5),
    "low-moderate": (2, 1.5),
    "low-disturbed": (6, 10),
    "mid-quiet": (0.5, 0.1),
    "mid-moderate": (1, 0.5),
    "mid-disturbed": (2, 1),
    "mid-disturbed-nvis": (7, 1),
    "high-quiet": (1, 0.5),
    "high-moderate": (3, 10),
    "high-disturbed": (7, 30),
}
# TS 36.101 B.3 and TS 36.141 B.3: Ds and Dmin in m, the speed in km/h, and the Doppler in Hz.
_TRAINS = {
    "hst": (300, 2, 300, 750),
    "hst-bs1": (1000, 50, 350, 1340),
    "hst-bs3": (300, 2, 300, 1150),
    "hst-bs1-500a": (1000, 50, 500, 1944),
    "hst-bs1-500b": (1000, 50, 500, 1750),
    "hst-bs3-500a": (300, 2, 500, 1944),
    "hst-bs3-500b": (300, 2, 500, 1750),
}

MODELS = {
    **dict.fromkeys(("none", "awgn"), NamedModel(_DIRECT, 0.0, "shift", "none")),
    **{
        name: NamedModel(profile, spectrum="shift" if name in _ONE_SHIFT else "jakes")
        for name, profile in DELAY_PROFILES.items()
    },
    **{
        name: NamedModel(
            _DIRECT, float(doppler), "shift", "none", Railway(spacing, distance, kmh / 3.6)
        )
        for name, (spacing, distance, kmh, doppler) in _TRAINS.items()
    },
    **{
        f"hf-{name}": NamedModel(
            DelayProfile((0, ms), (0, 0), units_a_second=1e3), float(hz), "gauss"
        )
        for name, (ms, hz) in _HF.items()
    },
}
# As the conformance tests write them: TDLC300-100 and EVA70.
_WITH_DOPPLER = re.compile(
    r"(?:tdl[-_ ]?(?P<tdl>a30|b100|c300)[-_ ]|(?P<lte>epa|eva|etu)[-_ ]?)"
    r"(?P<doppler>\d{1,9}(?:\.\d{1,6})?) ?(?:hz)?"
)


def model_name(value: object, name: str) -> str:
    """The usual spelling of a model's name."""
    match = _WITH_DOPPLER.fullmatch(str(value).strip().lower())
    if not match:
        return choice(*MODELS)(value, name)
    if float(match["doppler"]) > MAX_DOPPLER:
        raise InputError(f"the Doppler in {name} {value} is past the limit of 1 MHz")
    profile = match["lte"] or f"tdl{match['tdl']}"
    return f"{profile}-{float(match['doppler']):f}".rstrip("0").rstrip(".")


def model_label(name: str) -> str:
    """For a report. The name of a response's file stays as it is."""
    if name == "veh-a":
        return "Veh-A"
    return name.upper() if name in MODELS or _WITH_DOPPLER.fullmatch(name) else name


def model_of(name: str) -> NamedModel:
    """For a name as `model_name` gives it."""
    if name in MODELS:
        return MODELS[name]
    profile, doppler = name.rsplit("-", 1)
    return MODELS[profile]._replace(doppler=float(doppler))


def profile_laws(
    profile: DelayProfile, fading: str, spread: float, doppler: float
) -> list[PathLaw]:
    """With the last delay at `spread`."""
    kind, last = FADINGS.index(fading), max(profile.delays) or 1
    laws = [
        PathLaw(10 ** (power / 20), spread * delay / last, doppler, kind, True)
        for delay, power in zip(profile.delays, profile.powers_db, strict=True)
    ]
    if profile.line_of_sight_db is not None:
        gain, steady = 10 ** (profile.line_of_sight_db / 20), min(kind, FADINGS.index("phase"))
        laws.insert(0, PathLaw(gain, 0.0, LINE_OF_SIGHT_DOPPLER * doppler, steady, False))
    return of_unit_power(laws)


def train_law(railway: Railway, fading: str, doppler: float) -> PathLaw:
    return PathLaw(1, 0.0, doppler, FADINGS.index(fading), False, SPECTRA.index("train"), railway)
