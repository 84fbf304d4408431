"""Random valid links and plans, and whether their packets arrive."""

import warnings

import numpy as np
from gnuradio import zakotfs


def _common(pick, rng):
    return {
        "mcs_table": pick(1, 1, 2, 3),
        "mcs": int(rng.integers(28)),
        "receiver": pick("best", "best", "paper"),
        "delay_spread": pick(0, 0.3e-6, 1e-6, 2.3e-6, 4.7e-6, 4.7e-6, 12e-6),
        "max_doppler": pick(0, 50, 300, 800, 2e3, 2e3, 4e3),
        "feedback_rounds": pick(None, None, None, None, 0, 2),
        "max_cfo": pick(None, None, None, 0, 5e3),
    }


def _zak(pick, rng):
    options = {
        "profile": pick(*["paper"] * 12, "leo", "5mhz", "5mhz", "20mhz"),
        "pulse": pick(None, None, "sinc", "gauss", "gauss-sinc", "rrc"),
        "roll_off": pick(None, None, 0.05, 0.35, 1),
        "doppler_roll_off": pick(None, None, 0, 0.2, 1),
        "allocation": pick(None, 1, 2, 3, 4, 5),
        "pdr": pick(None, None, None, -20, -12, -5, 0, 5),
        "guard_time": pick(*[None] * 7, 0, 4.7e-6, 300e-6),
        "pilots": pick(*[None] * 6, 2, 3),
    }
    if options["profile"] == "paper" and rng.random() < 0.1:
        grid = pick("23x29", "31x37", "17x19", "41x13")
        return options | {"pilot": "spread", "pilots": None, "grid": grid}
    if options["profile"] == "paper" and rng.random() < 0.6:
        grid = int(rng.integers(8, 200)), int(rng.integers(1, 33))
        return options | {"grid": grid, "bandwidth": pick(None, None, 200e3, 1e6, 2e6)}
    return options | {"doppler_period": pick(None, None, 4e3, 6e3, 8e3, 24e3)}


def _ofdm(pick, rng):
    return {
        "scs": pick(15e3, 15e3, 30e3, 60e3),
        "prbs": pick(1, 2, 4, 4, 6, 11, 21, 52),
        "extended_cp": pick(False, False, True),
        "dmrs_symbols": pick(1, 2, 3, 4, 4),
        "dmrs_type": pick(1, 2),
        "dmrs_boost": pick(0, 0, -3, 3, 6),
    }


def _made(make, options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        link = make(**options)
    return link, [str(warning.message) for warning in said]


def _draw(seed, make, draw_options):
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    while True:
        options = {k: v for k, v in draw_options(pick, rng).items() if v is not None}
        try:
            return _made(make, options)
        except zakotfs.InputError:
            continue


def random_link(seed):
    """A valid link, and the warnings that making it gave."""

    def options(pick, rng):
        waveform = pick("zak", "zak", "zak", "ofdm", "ofdm", "zak-over-ofdm")
        own = (_zak if waveform == "zak" else _ofdm)(pick, rng)
        return _common(pick, rng) | own | {"waveform": waveform, "rate": pick(*[1] * 6, 0.75, 3.7)}

    def make(rate, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            native_rate = zakotfs.Link(**options).native_rate
        return zakotfs.Link(**options, sample_rate=rate * native_rate)

    return _draw([seed, 0], make, options)


def random_plan(seed):
    """The same for a plan, with spreads from a room's to a mountain valley's."""

    def options(pick, rng):
        return {
            "profile": pick(*["paper"] * 5, "5mhz"),
            "waveform": pick("zak", "zak", "ofdm"),
            "receiver": pick("best", "best", "best", "paper"),
            "delay_spread": 10 ** rng.uniform(-7, -3.8),
            "max_doppler": 10 ** rng.uniform(1, 3.9),
        }

    return _draw([seed, 1], zakotfs.plan, options)


def losses(link, channel, count, seed):
    """Whether each packet is lost. With a channel, each has its own draw of it, at 40 dB."""
    rng = np.random.default_rng([seed, 2])
    size = max(1, min(link.packet_size, link.packet_capacity(6)))
    sender, receiver = zakotfs.Transmitter(link), zakotfs.Receiver(link)
    for n in range(count):
        payload = rng.bytes(size)
        iq = np.pad(sender.burst(payload), 300)
        if channel:
            iq = zakotfs.emulate(link, iq, channel, snr=40, seed=seed * count + n)
        yield [packet.payload for packet in receiver.push(iq)] != [payload]


def verdict(link, seed):
    """Works: 6 of 6 on a perfect channel, and 18 of 20 on its own. Fails: under 15 of 20."""
    if any(losses(link, None, 6, seed)):
        return "fails"
    lost = 0
    for is_lost in losses(link, "veh-a", 20, seed):
        lost += is_lost
        if lost > 5:
            return "fails"
    return "works" if lost <= 2 else "marginal"
