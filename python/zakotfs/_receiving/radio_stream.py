"""Does for a radio's samples what the radio leaves to its host."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from .._io.captures.capture import Gap
from .._io.radios.controls import CLEAN_SHARE
from .._io.radios.radio import Radio
from .resampling import Resampler
from .tuner import Tuner


def as_tuned(items: Iterable[np.ndarray | Gap], radio: Radio) -> Iterator[np.ndarray | Gap]:
    """The source's samples, centred on the radio's `frequency` and at its `rate`."""
    rate = radio.duties.source_rate or radio.rate
    tune, resampler = Tuner(offset=radio.duties.rx_shift / rate), None
    if rate != radio.rate:
        band = CLEAN_SHARE * min(rate, radio.rate)
        resampler = Resampler(rate, radio.rate, band, radio.settings.antennas)
    for item in items:
        if isinstance(item, Gap):
            yield Gap(round(item.lost * radio.rate / rate))
        else:
            yield resampler.process(tune(item)) if resampler and len(item) else tune(item)
