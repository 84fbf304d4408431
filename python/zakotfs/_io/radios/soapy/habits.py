"""What gr-soapy does not tell of a driver. The figures are from each driver's source."""

from __future__ import annotations

import math
from dataclasses import dataclass

_LIME_QUEUE_SECONDS = 0.5


@dataclass(frozen=True)
class Habits:
    """The defaults are those of a driver that is not known."""

    name: str
    install: str = ""
    faults: frozenset[str] = frozenset()
    is_half_duplex: bool = False
    steady_rate: float = math.inf  # above it, samples are lost and not reported
    queue: int | None = None  # samples between the sink and the antenna
    length_key: str = ""  # a stream argument that sets `queue`

    def tx_queue(self, rate: float) -> int:
        if self.length_key:
            return round(min(max(_LIME_QUEUE_SECONDS * rate, 1 << 14), 1 << 22))
        return self.queue or round(2 * rate)


def _debian(module: str) -> str:
    return f"sudo apt-get install soapysdr-module-{module}"


_OVERFLOWS = frozenset({"overflows"})
HABITS = {
    # 15 buffers in the driver, one being filled, and libhackrf's 4 transfers.
    "hackrf": Habits("HackRF", _debian("hackrf"), _OVERFLOWS, True, queue=20 * 131072),
    # libiio's 4 buffers, one being filled, and one on the way.
    "plutosdr": Habits(
        "PlutoSDR",
        "build SoapyPlutoSDR, or install soapysdr-module-plutosdr where the system has it",
        queue=6 * 4096,
    ),
    # Its own queue of 4 Mi samples would delay each packet by seconds.
    "lime": Habits("LimeSDR", _debian("lms7"), length_key="bufferLength"),
    "bladerf": Habits("bladeRF", _debian("bladerf"), _OVERFLOWS | {"lost_samples"}),
    # Up to release 0.3.3 its clock counts bytes as samples, so it cannot measure a gap.
    "rtlsdr": Habits("RTL-SDR", _debian("rtlsdr"), _OVERFLOWS, steady_rate=2.4e6),
}
_OTHER_NAMES = {"pluto": "plutosdr", "limesdr": "lime", "lms7": "lime", "rtl": "rtlsdr"}


def driver_meant(name: str) -> str:
    """SoapySDR's own name for what people call a driver: plutosdr for Pluto, rtlsdr for RTL-SDR."""
    bare = name.lower().replace("-", "").replace("_", "")
    bare = _OTHER_NAMES.get(bare, bare)
    return bare if bare in HABITS else name


def habits_of(driver: str) -> Habits:
    return HABITS.get(driver_meant(driver)) or Habits(driver)
