"""A user's own pulses and pilots: against the equations, and on the whole link."""

import json
import math
import pickle

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._link.link_file import write_link_file
from gnuradio.zakotfs._native import native
from hypothesis import given, settings
from hypothesis import strategies as st

from support import paper
from support.command import ROOT, report

pytestmark = pytest.mark.filterwarnings("error::gnuradio.zakotfs._errors.LinkWarning")

HALF_BINS = np.arange(-16, 17) / 2
QUICK = {"frames": 150, "no_bounds": True, "workers": 1}


def hann_sinc(x):
    return np.sinc(x) * np.cos(np.pi * x / 16) ** 2 * (abs(x) < 8)


def skewed(x):
    return hann_sinc(x) + 0.3 * hann_sinc(x - 1)


def grid_with(cells, shape=(56, 12)):
    grid = np.zeros(shape, complex)
    for place, value in cells.items():
        grid[place] = value
    return grid


POINT = grid_with({(28, 6): 1})
PILOTS = {
    "corner": grid_with({(0, 0): 1j}),
    "row": grid_with({20: np.exp(1j * np.pi * np.arange(12) ** 2 / 12)}),
    "barker": grid_with({(10 + k, 3): v for k, v in enumerate([1, 1, 1, -1, -1, 1, -1])}),
    "uneven": grid_with({(5, 2): 1, (25, 9): -1}),
    "noise": paper.qpsk(np.random.default_rng(0), (56, 12)),
}
LINKS = {name: {"pilot": grid} for name, grid in PILOTS.items()} | {
    "superimposed": {"pilot": POINT, "superimposed": True},
    "gauss": {"pulse": "gauss", "alpha": 3, "doppler_alpha": 2},
    "gauss-sinc": {"alpha": 0.2},
    "function": {"pulse": hann_sinc},
    "skewed": {"pulse": skewed(HALF_BINS), "doppler_pulse": "rrc", "doppler_roll_off": 0.3},
}


def pulsones(grid, delay_pulse, doppler_pulse, t):
    """Equation 28, with both pulses scaled to unit energy by numerical integration."""
    (M, N), x = grid.shape, np.arange(-40, 40, 1 / 16)
    scales = [np.sqrt(np.sum(pulse(x) ** 2) / 16) for pulse in (delay_pulse, doppler_pulse)]
    n = np.arange(-2 * M * N, 2 * M * N)
    window = np.cos(2 * np.pi * np.outer(n / (M * N), x)) @ doppler_pulse(x) / 16
    samples = np.fft.ifft(grid, axis=1, norm="ortho").T.ravel()
    return delay_pulse(t[:, None] - n) @ (samples[n % (M * N)] * window) / np.prod(scales)


def gauss(alpha):
    return lambda x: np.exp(-alpha * x**2)


def gauss_sinc(alpha):
    return lambda x: np.sinc(x) * np.exp(-alpha * x**2)


@pytest.mark.parametrize(
    ("options", "delay_pulse", "doppler_pulse"),
    [
        ({"pulse": "gauss", "alpha": 0.6}, gauss(0.6), gauss(0.6)),
        ({"pulse": "gauss", "alpha": 2, "doppler_alpha": 4}, gauss(2), gauss(4)),
        ({"alpha": 0.01}, gauss_sinc(0.01), gauss_sinc(0.01)),
        ({"alpha": 0.9, "doppler_pulse": "gauss"}, gauss_sinc(0.9), gauss(1.584)),
        ({"doppler_alpha": 2}, gauss_sinc(0.044), gauss_sinc(2)),
        ({"pulse": lambda x: -7 * hann_sinc(x)}, hann_sinc, hann_sinc),
        ({"pulse": lambda x: math.exp(-x * x)}, gauss(1), gauss(1)),
        ({"pulse": hann_sinc(HALF_BINS)}, hann_sinc, hann_sinc),
        ({"pulse": hann_sinc(HALF_BINS[1:] - 0.25)}, hann_sinc, hann_sinc),
        ({"pulse": skewed, "doppler_pulse": "gauss"}, skewed, gauss(1.584)),
    ],
)
def test_samples_are_the_pulsones_of_the_stated_pulses(options, delay_pulse, doppler_pulse):
    link = zakotfs.Link()._variant(grid="32x6", **options)
    frame = zakotfs.ZakFrame(link)
    symbols, t = paper.qpsk(np.random.default_rng(0), link.data_symbols), frame.times * 672e3
    expected = pulsones(frame.grid(symbols), delay_pulse, doppler_pulse, t)
    assert paper.error_db(frame.modulate(symbols), expected) < -42


@pytest.mark.parametrize("name", ["gauss", "function", "skewed"])
def test_the_true_taps_follow_the_pulses(name):
    frame = zakotfs.ZakFrame(zakotfs.Link(**LINKS[name]))
    (item,) = zakotfs.frames(frame.link, snr="off", frames=1)
    expected = paper.twisted_convolution(item.channel, frame.delays, frame.dopplers, item.sent)
    assert paper.error_db(item.received, expected) < -25


@pytest.mark.parametrize("receiver", ["best", "paper"])
@pytest.mark.parametrize("name", LINKS)
def test_packets_cross_a_moving_channel_with_carrier_and_clock_offsets(name, receiver):
    link = zakotfs.Link()._variant(mcs=3, max_doppler=800, pdr=-2, receiver=receiver, **LINKS[name])
    payloads = [bytes([n]) * 600 for n in range(6)]
    faults = {"snr": 30, "cfo": 7e3, "cfo_rate": 500, "clock_ppm": 30, "fading": "phase"}
    packets = zakotfs.receive(
        link, zakotfs.emulate(link, zakotfs.transmit(link, payloads), **faults)
    )
    assert [packet.payload for packet in packets] == payloads


@pytest.mark.parametrize("name", PILOTS)
def test_the_probe_reads_a_paths_delay_and_shift_from_any_pilot(name):
    link = zakotfs.Link()._variant(pilot=PILOTS[name], pdr=10)
    frame, stages = zakotfs.ZakFrame(link), native.FrameStages(link)
    sent = frame.modulate(paper.qpsk(np.random.default_rng(0), link.data_symbols))
    still = stages.probe(sent)
    moved = stages.probe(np.roll(sent, 4) * np.exp(2j * np.pi * 900 * frame.times))
    assert np.argmax(moved["profile"]) - np.argmax(still["profile"]) == 4
    shift = np.angle(moved["rotation"]) / (2 * np.pi * moved["rotation_lag"])
    assert shift == pytest.approx(900, abs=200)


def test_the_papers_receiver_removes_a_pilots_side_lobes():
    link = zakotfs.Link()._variant(
        pilot=PILOTS["barker"], receiver="paper", pulse="rrc", doppler_roll_off=0
    )
    frame = zakotfs.ZakFrame(link)
    taps = np.zeros(frame.taps_shape, complex)
    taps[np.isin(frame.delays, [0, 2, 3]), np.isin(frame.dopplers, [-2, 0, 1])] = 0.7, 0.5j, -0.4
    received = paper.twisted_convolution(taps, frame.delays, frame.dopplers, frame.pilot)
    found, _ = native.FrameStages(link).estimate(received, np.zeros(link._layout.unfolded), 1e-6)
    assert paper.error_db(found, taps.ravel()) < -40


@pytest.mark.parametrize("snr", [25, "off"])
def test_a_pilot_with_side_lobes_estimates_as_well_as_a_point_at_high_snr(snr):
    options = QUICK | {"frames": 10, "snr": snr}
    point, own = (zakotfs.simulate(pilot=pilot, **options) for pilot in ("point", PILOTS["barker"]))
    assert own["estimate_error_db"] < point["estimate_error_db"] + 1


def test_pilots_in_two_rows_resolve_what_interleaved_pilots_do():
    # A link that loses packets in its self-test warns, and a warning fails this test.
    link = zakotfs.Link(pilot=grid_with({(14, 6): 1, (42, 6): 1}), max_doppler=8e3)
    assert link.data_symbols == zakotfs.Link(pilots=2, max_doppler=8e3).data_symbols


def test_the_built_in_shapes_given_as_numbers_make_the_built_in_link():
    usual = zakotfs.Link()
    np.testing.assert_allclose(
        zakotfs.transmit(zakotfs.Link(pilot=3 * POINT), [b"x"]),
        zakotfs.transmit(usual, [b"x"]),
        atol=1e-6,
    )
    built_in = zakotfs.simulate(usual, snr=8, **QUICK)
    own = zakotfs.simulate(pulse=gauss_sinc(0.044), pilot=POINT, snr=8, **QUICK)
    assert abs(own["errors"] - built_in["errors"]) <= 8 < built_in["errors"]
    assert own["estimate_error_db"] == pytest.approx(built_in["estimate_error_db"], abs=1)


def test_a_link_that_uses_none_stores_the_released_keys():
    released = json.loads((ROOT / "tests/stored/link-v1.json").read_text())
    for link in (zakotfs.Link(), zakotfs.Link(alpha=0.044, doppler_pulse="gauss-sinc")):
        assert link.to_dict().keys() == released.keys() - {"format", "version"}
    changed = zakotfs.Link(alpha=0.1).replace(pulse="gauss")
    assert (changed.alpha, changed.doppler_alpha, "alpha" in changed.to_dict()) == (
        1.584,
        1.584,
        False,
    )


@pytest.mark.parametrize("name", ["noise", "superimposed", "gauss", "function", "skewed"])
def test_a_link_survives_every_way_of_being_stored(name, tmp_path):
    link = zakotfs.Link(mcs=2, **LINKS[name])
    copies = [
        zakotfs.Link(**json.loads(json.dumps(link.to_dict()))),
        pickle.loads(pickle.dumps(link)),
    ]
    for file in (tmp_path / "link.json", tmp_path / "link.yml"):
        write_link_file(link.to_dict(), file)
        copies.append(zakotfs.Link(file))
    assert set(copies) == {link} != {zakotfs.Link(mcs=2)}


@settings(max_examples=25)
@given(st.lists(st.floats(-0.3, 0.3), max_size=12), st.integers(0, 12))
def test_storing_a_pulse_changes_nothing(tails, peak):
    samples = [*tails[:peak], 1.0, *tails[peak:]]
    link = zakotfs.Link()._variant(pulse={"samples": samples, "per_bin": 1}, doppler_pulse="sinc")
    assert link._variant(**link.to_dict()) == link


def test_a_recording_carries_files_given_as_flags(tmp_path):
    np.savetxt(tmp_path / "pulse.txt", hann_sinc(HALF_BINS))
    np.save(tmp_path / "pilot.npy", PILOTS["row"])
    (tmp_path / "message").write_bytes(bytes(range(200)))
    flags = ("--pulse", "pulse.txt", "--pilot", "pilot.npy")
    report("tx", "message", "air.sigmf-data", *flags, cwd=tmp_path)
    for name in flags[1::2]:
        (tmp_path / name).unlink()
    report("rx", "air.sigmf-data", "--output", "copy", cwd=tmp_path)
    assert (tmp_path / "copy").read_bytes() == bytes(range(200))


def test_workers_get_them_and_only_lists_of_them_are_swept():
    options = QUICK | {"frames": 40, "snr": 6, "pulse": lambda x: hann_sinc(x)}
    swept = zakotfs.simulate(pilot=["point", PILOTS["row"]], **options | {"workers": 2})
    alone = zakotfs.simulate(pilot=PILOTS["row"].tolist(), **options)
    assert json.dumps(swept["points"][1]["link"]) == json.dumps(alone["link"])
    assert (
        swept["points"][1]["estimate_error_db"]
        == alone["estimate_error_db"]
        != swept["points"][0]["estimate_error_db"]
    )


@pytest.mark.parametrize(
    ("form", "head", "encoding"),
    [
        (lambda x, y: f"{y:.9f}", "", "utf-8"),
        (lambda x, y: f"{x}, {y:.9e}", "bins,value\r\n", "utf-8-sig"),
        (lambda x, y: f"{x};{y:.9f}".replace(".", ","), "My pulse\n\nx;y\n", "cp1252"),
        (lambda x, y: f'"{x}"\t"{y:.9f}"', "% from MATLAB\n", "utf-16"),
    ],
)
def test_a_pulse_file_reads_as_people_save_it(form, head, encoding, tmp_path):
    rows = map(form, HALF_BINS, hann_sinc(HALF_BINS))
    (tmp_path / "pulse.csv").write_text(head + "\r\n".join(rows), encoding)
    found = zakotfs.Link()._variant(pulse=tmp_path / "pulse.csv").pulse
    assert found.per_bin == 2
    np.testing.assert_allclose(found.samples, hann_sinc(HALF_BINS[1:-1]), atol=1e-8)


@pytest.mark.parametrize("row", ["#DIV/0!,1", ",1", "1,x"])
def test_a_broken_first_row_is_not_taken_for_a_heading(row, tmp_path):
    (tmp_path / "pilot.csv").write_text(f"{row}\n1,2\n")
    with pytest.raises(zakotfs.InputError, match="line 1, .* is not a row of 2 numbers"):
        zakotfs.Link(pilot=tmp_path / "pilot.csv")


def test_a_pilot_file_holds_complex_numbers_as_numpy_and_matlab_write_them(tmp_path):
    np.savetxt(tmp_path / "numpy.txt", PILOTS["noise"])
    rows = (",".join(f"{z.real!r}{z.imag:+}i" for z in row) for row in PILOTS["noise"].tolist())
    (tmp_path / "matlab.csv").write_text("\n".join(rows))
    sources = (tmp_path / "numpy.txt", tmp_path / "matlab.csv", PILOTS["noise"])
    assert len({zakotfs.Link()._variant(pilot=source) for source in sources}) == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pulse": lambda x: np.sin(np.pi * x) / x}, "pulse is NaN or infinite at 0 bins"),
        ({"pulse": lambda x: x[:3]}, "pulse must return one number for each position"),
        ({"pulse": [0, np.nan, 0]}, r"NaN or infinity at index \[1\]"),
        ({"pulse": HALF_BINS}, "give the pulse's values"),
        ({"pulse": np.zeros(9)}, "no energy"),
        ({"pulse": np.ones((3, 3))}, r"the shape \(3, 3\)"),
        ({"pulse": [1j, 2, 1]}, "must be real"),
        ({"pulse": np.cos}, "too long.*limit of 64 bins"),
        ({"pulse": lambda x: 1.0 * (abs(x) <= 0.5)}, "limits of 0.55 and 2; make it smoother"),
        ({"pulse": hann_sinc(HALF_BINS / 4)}, "state its rate"),
        ({"pulse": np.c_[np.arange(33), hann_sinc(HALF_BINS)]}, "from the pulse's centre"),
        ({"pulse": skewed}, "must be symmetric.*doppler-pulse"),
        ({"pulse": "missing.npy"}, "pulse file missing.npy: cannot be read"),
        ({"pulse": "guass"}, "the nearest is 'gauss'"),
        ({"pulse": "gauss", "alpha": 0.044}, "alpha 0.044 is outside 0.5 to 4"),
        ({"doppler_alpha": 0}, "doppler-alpha 0 is outside"),
        ({"pilot": POINT.T}, "12 x 56.*transpose it"),
        ({"pilot": POINT.ravel()}, "must have the shape"),
        ({"pilot": [[1, 2], [3]]}, "rows of equal length"),
        ({"pilot": 0 * POINT}, "no energy"),
        ({"pilot": POINT + np.inf}, "NaN or infinity"),
        ({"pilot": np.ones((56, 12))}, "cannot resolve.*0 delay and 1 Doppler bins.*60 %"),
        ({"pilot": PILOTS["noise"], "max_doppler": 1e5}, "more taps than the grid has cells"),
        ({"pilot": POINT, "max_doppler": 6e3}, "cannot resolve.*12 Doppler bins"),
        ({"pilot": grid_with({(k, 0): 1 for k in range(0, 56, 4)})}, "cannot resolve.* 4 delay"),
    ],
)
def test_a_bad_one_gets_one_line_with_its_cause(options, cause):
    with pytest.raises(zakotfs.InputError, match=cause) as refused:
        zakotfs.Link(**options)
    assert "\n" not in str(refused.value)
