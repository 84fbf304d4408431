"""Properties that hold for every valid link, and for any samples at all."""

import numpy as np
import pytest
from gnuradio import zakotfs
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from support.packets import by_arrays, by_blocks, contents, doubtful_link, payloads

CODINGS = st.tuples(st.integers(1, 3), st.integers(0, 27))
ROBUST = st.tuples(st.just(1), st.integers(0, 2))
SIZES = st.integers(1, 400)
RATES = st.sampled_from([1, 1, 1, 0.75, 1.1, 2, 3.7])


def valid(coding, rate, **options):
    try:
        link = doubtful_link(mcs_table=coding[0], mcs=coding[1], **options)
        link = doubtful_link(link, sample_rate=rate * link.native_rate)
    except zakotfs.InputError:
        assume(False)
    assume(link.crystallized)
    return link


def loops_back(link, size):
    sent = payloads(2, size)
    packets, counts = by_arrays(link, zakotfs.transmit(link, sent))
    assert contents(packets) == sent, (link, counts)


def zak_options(delay_bins, doppler_bins, receiver, pulses=("sinc", "gauss-sinc", "rrc", "gauss")):
    return st.fixed_dictionaries(
        {
            "grid": st.tuples(st.integers(*delay_bins), st.integers(*doppler_bins)),
            "pulse": st.sampled_from(pulses),
            "roll_off": st.sampled_from([0.1, 0.35, 1]),
            "doppler_roll_off": st.sampled_from([0, 0.2, 1]),
            "allocation": st.integers(1, 5),
            "pdr": st.sampled_from([-12, -5, 5]),
            "pilots": st.sampled_from([1, 1, 2, 3]),
            "delay_spread": st.sampled_from([0, 1e-6, 4.7e-6]),
            "max_doppler": st.sampled_from([0, 500, 2e3]),
            "max_cfo": st.sampled_from([0, 20e3, 84e3]),
            "receiver": st.just(receiver),
        }
    )


@given(CODINGS, RATES, SIZES, zak_options((24, 140), (4, 24), "best"))
def test_any_zak_link_loops_back(coding, rate, size, options):
    loops_back(valid(coding, rate, **options), size)


# The paper's receiver takes what lies outside its strip as noise, and a Gaussian leaves much there.
@given(
    ROBUST, RATES, SIZES, zak_options((24, 140), (2, 24), "paper", ("sinc", "gauss-sinc", "rrc"))
)
def test_the_papers_receiver_loops_back_at_a_low_mcs(coding, rate, size, options):
    loops_back(valid(coding, rate, **options), size)


# With N = 1 the pilot lies on the frame's edge, so the time window needs a taper.
@given(
    ROBUST,
    RATES,
    st.integers(1, 60),
    zak_options((2, 23), (2, 5), "best") | zak_options((8, 700), (1, 1), "best", ["gauss-sinc"]),
)
def test_tiny_and_tdm_grids_loop_back_at_a_low_mcs(coding, rate, size, options):
    loops_back(valid(coding, rate, **options), size)


@given(
    coding=CODINGS,
    rate=RATES,
    size=SIZES,
    options=st.fixed_dictionaries(
        {
            "waveform": st.sampled_from(["ofdm", "zak-over-ofdm"]),
            "scs": st.sampled_from([15e3, 30e3, 60e3]),
            "prbs": st.integers(1, 30),
            "extended_cp": st.booleans(),
            "dmrs_symbols": st.integers(1, 4),
            "dmrs_type": st.integers(1, 2),
            "dmrs_boost": st.sampled_from([-3, 0, 6]),
            "delay_spread": st.sampled_from([0, 1e-6]),
            "max_doppler": st.sampled_from([0, 2e3]),
            "receiver": st.sampled_from(["paper", "best"]),
        }
    ),
)
def test_any_ofdm_link_loops_back(coding, rate, size, options):
    loops_back(valid(coding, rate, **options), size)


CORNERS = {
    "one data cell": {"grid": "2x1", "delay_spread": 0, "allocation": 5},
    "tiny": {"grid": "4x2", "delay_spread": 0},
    "odd": {"grid": "31x37"},
    "TDM": {"grid": "672x1", "max_doppler": 100},
    "huge": {"profile": "20mhz", "grid": "1024x256"},
    "audio": {"bandwidth": 3e3, "grid": "60x16", "delay_spread": 2e-3, "max_doppler": 5},
    "long echoes": {"grid": "1344x4", "delay_spread": 3e-4, "max_doppler": 50},
    "no guard time": {"guard_time": 0},
    "long guard time": {"guard_time": 4e-3},
    "275 PRBs": {"waveform": "ofdm", "prbs": 275},
    "barely sampled": {"sample_rate": 750e3},
    "oversampled": {"sample_rate": 61.44e6},
}


@pytest.mark.parametrize("options", CORNERS.values(), ids=CORNERS)
def test_the_corners_loop_back_in_a_flowgraph(options):
    link = zakotfs.Link(**options)
    sent = payloads(2, 150)
    assert contents(by_blocks(link, zakotfs.transmit(link, sent))[0]) == sent


@pytest.mark.parametrize("table", [1, 2, 3])
def test_every_mcs_is_read_from_the_header(link, table):
    indices = range(28 if table == 2 else 29)
    iq = [zakotfs.transmit(link.replace(mcs=n, mcs_table=table), [b"x" * 200]) for n in indices]
    packets = zakotfs.receive(link, np.concatenate(iq))
    assert [(p.meta["mcs_table"], p.meta["mcs"]) for p in packets] == [(table, n) for n in indices]


def test_every_instruction_set_receives(link, instruction_set):
    sent = payloads(3, 100)
    iq = zakotfs.emulate(link, zakotfs.transmit(link, sent), "awgn", cfo=-17e3, clock_ppm=40, dc=1)
    assert contents(zakotfs.receive(link, iq)) == sent


PIECES = st.tuples(
    st.sampled_from(["bits", "burst", "rest of a burst", "constant", "noise", "tone"]),
    st.integers(1, 9000),
    st.floats(width=32) | st.sampled_from([1e-15, 1e-6, 1, 1e6, 1e11]),
)


@settings(max_examples=100)
@given(st.sampled_from(["zak", "ofdm"]), st.sampled_from([None, 1e6]), st.lists(PIECES, max_size=8))
@example("zak", None, [("burst", 3000, 1e-12), ("noise", 9000, 1e11)])
@example("ofdm", None, [("burst", 5000, 1e-12), ("tone", 9000, 1e11)])
def test_no_samples_crash_or_wedge_the_receiver(waveform, rate, pieces):
    link = zakotfs.Link(waveform=waveform)
    link = link.replace(sample_rate=rate or link.native_rate)
    burst, last = zakotfs.transmit(link, [bytes(300)]), zakotfs.transmit(link, [b"alive"])
    rng, receiver, packets = np.random.default_rng(0), zakotfs.Receiver(link), []
    for kind, size, scale in pieces:
        samples = {
            "bits": np.frombuffer(rng.bytes(8 * size), np.complex64),
            "burst": burst[:size],
            "rest of a burst": burst[size:],
            "constant": np.ones(size),
            "noise": rng.standard_normal(2 * size).view(complex),
            "tone": np.exp(1j * size * np.arange(size)),
        }[kind]
        with np.errstate(all="ignore"):
            packets += receiver.push((scale * samples).astype(np.complex64))
    packets += receiver.push(np.r_[np.zeros(1000), last])
    assert contents(packets)[-1:] == [b"alive"]
    assert set(contents(packets)) <= {bytes(300), b"alive"}
    measured = [p.meta[key] for p in packets for key in ("snr_db", "cfo_hz", "clock_ppm")]
    assert np.isfinite(measured).all()
