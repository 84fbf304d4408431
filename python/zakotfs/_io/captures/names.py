"""What recorders put in a file's name: its rate, its centre frequency and its format."""

from __future__ import annotations

import re
from typing import NamedTuple

from .encodings import CF32, RAW_FORMATS, Encoding, from_extension

_PLAIN = r"\d{1,12}(?:\.\d{1,12})?"
_FLOAT = _PLAIN + r"(?:e[+-]?\d\d?)?"
_URH = r"\d{1,12}(?:[_.,]\d{1,3})?[kmg]?"
_SCALES = {"k": 1e3, "m": 1e6, "g": 1e9}

_RECORDERS = {
    "gqrx": rf"gqrx_\d{{8}}_\d{{6}}_(?P<freq>{_PLAIN})_(?P<rate>{_PLAIN})_(?P<format>fc)",
    "SigDigger": rf"sigdigger_(\d{{8}}_\d{{6}}z_)?(?P<rate>{_PLAIN})_(?P<freq>-?{_FLOAT})"
    r"_(?P<format>[a-z]+\d+)_iq",
    "osmocom_fft": rf"-f(?P<freq>{_FLOAT})-s(?P<rate>{_FLOAT})(?![\da-z])",
    "URH": rf"-(?P<freq>{_URH})hz-(?P<rate>{_URH})sps",
    # From 100 MHz and 200 kS/s up, since 20M_30k is a bandwidth and a subcarrier spacing.
    "rtl_433": rf"(?<![a-z\d.])((?<=g\d{{3}}_)|(?=\d{{3}}))(?P<freq>{_FLOAT}m)_"
    rf"(?=[2-9]\d\d|\d{{4}})(?P<rate>{_FLOAT}k)(?![a-z\d])(\.(?P<format>data)$)?",
    "KiwiSDR": rf"\d{{8}}t\d{{6}}z_(?P<freq>{_PLAIN})_(.*_)?iq\.wav",
}
_FORMATS = {"fc": CF32, "float32": CF32, "data": RAW_FORMATS["cu8"]}
_FORMATS |= {"unsigned8": RAW_FORMATS["cu8"], "signed8": RAW_FORMATS["cs8"]}
_FORMATS |= {"signed16": RAW_FORMATS["sc16"]}

# In any other name, a number counts only with its unit or a label. "2p4" is 2.4.
_VALUE = r"(\d{1,12}(?:[.p]\d{1,12})?(?:e[+-]?\d\d?)? ?[kmg]?)"
_START, _END = r"(?<![a-z\d])(?<!\d\.)", r"(?![a-z\d])"
_LABELLED = f"[_=-]?{_VALUE}(?:hz|sps)?{_END}"
_RATES = (f"{_START}{_VALUE}sps{_END}", f"{_START}(?:fs|sr|samp(?:le)?_?rate){_LABELLED}")
_CENTRE = f"{_START}(?:fc|cf|freq){_LABELLED}"
_HERTZ = _START + _VALUE + "hz" + _END
_UNIT_APART = rf"(?<=\d)_(?=[kmg]?(?:hz|sps){_END})"
# In 30_72Msps the mark may be a decimal point or follow a run's number, so the value is not known.
_SPLIT_VALUE = r"(?<![a-z\d.-])[1-9]\d{0,3}[_,]\d{1,3}[kmg](?:hz|sps)"
_OTHER_QUANTITY = f"{_START}(?:bw|bandwidth|span|doppler|cfo|offset|scs)[_=-]?{_VALUE}hz"
_DATED = r"\d{8}[_t-]?\d{6}|\d\d-\d\d-\d\d|\d{6}\.\d{3}|sdrsharp_|hdsdr_|baseband_"
# Without a recorder's date beside it, a lower frequency may as well be the signal's bandwidth.
_LOWEST_CARRIER = 100.1e6
# Below this, as in freq2450, a number lacks its prefix.
_LOWEST_VALUE = 8e3


class Named(NamedTuple):
    sample_rate: float | None
    frequency: float | None
    encoding: Encoding | None


def facts_in_name(name: str) -> Named:
    name = name.lower()
    encoding = from_extension(name.rpartition(".")[2]) if "." in name else None
    for pattern in _RECORDERS.values():
        if match := re.search(pattern, name):
            parts = match.groupdict()
            rate, frequency = (_number(parts.get(key) or "0") for key in ("rate", "freq"))
            encoding = encoding or _FORMATS.get(parts.get("format") or "")
            return Named(rate or None, frequency or None, encoding)
    is_dated = re.search(_DATED, name)
    name = re.sub(f"{_SPLIT_VALUE}|{_OTHER_QUANTITY}", "?", re.sub(_UNIT_APART, "", name))
    rates = [_number(text) for pattern in _RATES for text in re.findall(pattern, name)]
    rates = [rate for rate in rates if rate >= _LOWEST_VALUE]
    lowest = _LOWEST_VALUE if is_dated else _LOWEST_CARRIER
    unlabelled = [value for value in map(_number, re.findall(_HERTZ, name)) if value > lowest]
    centres = [value for value in map(_number, re.findall(_CENTRE, name)) if value >= _LOWEST_VALUE]
    centres = centres or [value for value in unlabelled if value not in rates]
    return Named(rates[0] if len(set(rates)) == 1 else None, max(centres, default=None), encoding)


def _number(text: str) -> float:
    digits = re.sub("[_,p]", ".", text.rstrip(" kmg"))
    return round(float(digits) * _SCALES.get(text[-1], 1.0), 3)
