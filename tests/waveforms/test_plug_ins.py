"""Waveforms as users write and load them."""

import json
import os
import pickle
import shlex
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks, gr, zakotfs
from gnuradio.zakotfs._cli.simulation import _point_text
from gnuradio.zakotfs._receiving import diagnosis

from support.command import ROOT, refusal, report, run

EXAMPLE = ROOT / "examples" / "python" / "single_carrier.py"
PLUGIN = ("--plugin", EXAMPLE, "--waveform", "single-carrier")
QUICK = {"no_bounds": True, "workers": 1, "frames": 40}


def define(synthesize=lambda grid: grid, spacing=56, **attributes):
    def build(self, link):
        place = np.arange(round(link.bandwidth * link.frame_time)) % spacing
        self.data_mask, self.pilot = place >= 11, np.where(place == 5, 4, 0j)
        vars(self).update(attributes)

    members = {"name": "mine", "__init__": build, "synthesize": staticmethod(synthesize)}
    return type("Mine", (zakotfs.Waveform,), members)


def test_a_defined_class_simulates_in_any_band():
    define()
    link = zakotfs.Link(waveform="Mine", bandwidth="500k", frame_time="1.013ms")
    assert link.data_symbols == np.count_nonzero(np.arange(506) % 56 >= 11)
    assert zakotfs.simulate(link, "veh-a", snr=18, **QUICK)["bler"] < 0.05


def test_a_pilot_may_lie_on_top_of_the_data():
    chirp = 0.6 * np.exp(2j * np.pi * 7 * np.arange(672) ** 2 / 1344)
    define(data_mask=np.ones(672, bool), pilot=chirp)
    assert zakotfs.simulate(waveform="mine", mcs=4, snr=18, **QUICK)["bler"] < 0.05


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ({"synthesize": lambda grid: grid * abs(grid)}, "not linear: three times"),
        ({"synthesize": np.conj}, "not linear: j times"),
        ({"synthesize": lambda grid: grid + 1}, "not linear: an empty grid"),
        ({"synthesize": lambda grid: np.random.default_rng().permuted(grid)}, "called again"),
        ({"synthesize": lambda grid: grid.reshape(12, 56)}, r"in a row, not the shape \(12, 56\)"),
        ({"synthesize": lambda grid: None}, "finite numbers, not None"),
        ({"synthesize": lambda grid: grid[:600]}, "sends nothing for some cells"),
        ({"pilot": np.zeros(672)}, "pilot is all zeros"),
        ({"pilot": np.ones(5)}, r"pilot has the shape \(5,\)"),
        ({"data_mask": np.arange(672)}, "data_mask must hold True"),
        ({"sample_rate": 1e6}, "must state its bandwidth too"),
    ],
)
def test_a_faulty_waveform_gets_one_line(written, message):
    define(**written)
    with pytest.raises(zakotfs.InputError, match=message) as error:
        zakotfs.Link(waveform="mine")
    assert "\n" not in str(error.value)


def test_a_pilot_that_cannot_resolve_the_spreads_is_named_once():
    define(spacing=672)
    with pytest.warns(zakotfs.LinkWarning, match="cannot resolve .* 2 kHz") as caught:
        zakotfs.Link(waveform="mine")
    assert len(caught) == 1
    assert zakotfs.Link._untested("paper", waveform="mine", max_doppler=20).crystallized


def test_names_of_the_library_are_refused():
    with pytest.raises(zakotfs.InputError, match="belongs to AFDM"):
        type("Mine", (zakotfs.Waveform,), {"name": "afdm"})
    with pytest.raises(zakotfs.InputError, match="every link has 'pdr'"):
        type("Mine", (zakotfs.Waveform,), {"name": "x", "options": {"pdr": zakotfs.Parameter(1)}})


def test_a_class_that_is_defined_again_replaces_the_first():
    define()
    first = zakotfs.Link(waveform="mine")
    define(spacing=48)
    again = zakotfs.Link(waveform="mine")
    assert (first.data_symbols, again.data_symbols) == (540, 518)
    assert first != again


def test_own_options_are_keywords_sweeps_keys_and_search_dimensions():
    link = zakotfs.Link(plugin=EXAMPLE, waveform="single-carrier", pilot_gain="10dB")
    assert (link.pilot_gain, link.to_dict()["pilot_spacing"]) == (10, 56)
    assert zakotfs.Link(json.loads(json.dumps(link.to_dict()))) == link
    assert "pilot_gain" not in link.replace(waveform="zak").to_dict()
    swept = zakotfs.simulate(link, pilot_spacing="56,112", **QUICK)["points"]
    assert [point["link"]["pilot_spacing"] for point in swept] == [56, 112]
    best = zakotfs.optimize(link, max_doppler=100, frames=100, workers=1, no_bounds=True)
    assert best["link"]["pilot_spacing"] > 56
    with pytest.warns(zakotfs.LinkWarning, match="waveform zak makes no use of --pilot-gain"):
        zakotfs.simulate(pilot_gain=9, **QUICK)


def test_a_link_takes_its_class_to_another_process():
    define(spacing=48)
    link = zakotfs.Link(waveform="mine")
    assert pickle.loads(pickle.dumps(link)) == link
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).data_symbols)"
    answer = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(link))
    assert int(answer) == 518


def test_a_capture_names_its_plug_in_but_never_loads_it(tmp_path):
    message, sent, air = (tmp_path / name for name in ("in", "tx.sigmf-data", "rx.sigmf-data"))
    message.write_bytes(bytes(range(250)) * 8)
    report("tx", message, sent, *PLUGIN, "--pilot-spacing", 48, "--mcs", 4)
    faults = "--channel veh-a --channel-doppler 1.5k --cfo 7k --clock-ppm 20 --snr 20".split()
    report("channel", sent, air, "--plugin", EXAMPLE, *faults)
    report("rx", air, "--plugin", EXAMPLE, "--output", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == message.read_bytes()
    assert "--plugin FILE.py" in refusal("rx", air)


def test_a_link_file_cannot_load_code(tmp_path):
    (tmp_path / "evil.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (tmp_path / "link.yml").write_text(f"plugin: {tmp_path / 'evil.py'}\nwaveform: evil\n")
    with pytest.raises(zakotfs.InputError, match="unknown link option 'plugin'"):
        zakotfs.Link(tmp_path / "link.yml")
    assert not (tmp_path / "ran").exists()


def test_an_installed_package_s_entry_point_is_found(tmp_path):
    (tmp_path / "carriers.py").write_text(EXAMPLE.read_text())
    (info := tmp_path / "carriers-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: carriers\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[zakotfs.waveforms]\nsc = carriers:SingleCarrier\n")
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}:{os.environ['PYTHONPATH']}"}
    planned = report("plan", "--waveform", "single-carrier", "--pilot-gain", 13, env=environment)
    assert planned["link"]["pilot_gain"] == 13


@pytest.mark.parametrize(
    ("sender", "receiver", "heard"),
    [("afdm", "zak", "afdm"), ("ofdm", "mc-otfs", "ofdm"), ("mine", "afdm", "mine")],
)
def test_a_receiver_names_the_other_waveform_that_it_hears(sender, receiver, heard):
    define()
    samples = zakotfs.transmit(zakotfs.Link._untested("paper", waveform=sender), [b"hello"])
    listener = zakotfs.Receiver(zakotfs.Link._untested("paper", waveform=receiver))
    assert listener.push(samples) + listener.finish() == []
    assert (listener.counts()["foreign"], listener.heard()) == (1, [heard])


def test_rx_says_which_waveform_would_decode(tmp_path):
    zakotfs.transmit(zakotfs.Link(waveform="afdm"), [b"hello"] * 3).tofile(tmp_path / "a.cf32")
    assert "packets decode with --waveform afdm" in run("rx", tmp_path / "a.cf32").stderr


@pytest.mark.parametrize("part", ["data_mask", "pilot", "synthesize"])
def test_a_waveform_that_is_drawn_without_a_seed_is_refused(part):
    class Unseeded(define()):
        name = "unseeded"

        def __init__(self, link):
            super().__init__(link)
            order = np.random.default_rng().permutation(672)
            shuffled = {"data_mask": self.data_mask[order], "pilot": self.pilot[order]}
            setattr(self, part, shuffled.get(part, lambda grid: grid[order]))

    with pytest.raises(zakotfs.InputError, match=f"its {part} differs each time"):
        zakotfs.Link(waveform="unseeded")


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"uses": "pdr"}, "tuple of names"),
        ({"search": {"pdr": (-5, 0)}}, "neither its options nor uses"),
        ({"search": {"roll_off": 0.2}}, "list of values"),
    ],
)
def test_a_mistyped_search_is_refused_when_the_class_is_defined(members, message):
    with pytest.raises(zakotfs.InputError, match=message):
        type("Mine", (zakotfs.Waveform,), {"name": "mistyped", **members})


def test_rx_does_not_ask_for_the_waveform_that_it_was_given():
    link = zakotfs.Link._untested("paper", waveform="afdm")
    setting = diagnosis.Setting(link)
    told = diagnosis._as_heard(np.zeros(100, np.complex64), setting, setting, "afdm")
    assert "as given" in told and "give that" not in told


def test_a_report_names_the_generic_receiver_and_the_antennas():
    define()
    text = _point_text(zakotfs.simulate(waveform="mine", antennas=2, **QUICK | {"frames": 1}))
    assert "mine, MCS 7" in text and "generic, 2 antennas" in text


def with_own_equalizer(sign):
    """It ignores the channel. A sign of -1 turns every symbol over."""

    class Own(define()):
        name = "own-receiver"

        def equalizer(self, frame, taps):
            gain = np.vdot(self.pilot, frame.grid) / np.vdot(self.pilot, self.pilot)
            symbols = frame.grid[self.data_mask] / gain
            return sign * symbols, 0.1

    return zakotfs.Link(waveform="own-receiver", mcs=2, max_doppler=0, delay_spread=0)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_waveform_s_own_stage_receives_it_everywhere(sign):
    link, works = with_own_equalizer(sign), sign > 0
    own, generic = zakotfs.simulate(link, "awgn", snr=20, receiver="best,generic", **QUICK)[
        "points"
    ]
    assert (own["bler"], own["stages"]) == (1 - works, {"equalizer": "Own.equalizer"})
    assert generic["bler"] == 0 and "stages" not in generic

    samples = np.pad(zakotfs.transmit(link, [b"hello"]), 20_000)
    assert len(zakotfs.receive(link, samples)) == works
    graph, receiver = gr.top_block(), zakotfs.receiver(link)
    graph.connect(blocks.vector_source_c(samples), receiver)
    graph.run()
    assert (receiver.counts()["packets"], receiver.counts()["crc_failures"]) == (works, not works)


def test_a_caller_s_stage_takes_the_place_of_the_waveform_s():
    def detector(frame, taps, qm):
        return np.zeros(540 * qm)

    result = zakotfs.simulate(with_own_equalizer(1), detector=detector, **QUICK | {"frames": 1})
    assert result["stages"] == {"detector": "detector"}


def test_a_figure_s_command_names_its_plug_in(tmp_path):
    zakotfs.simulate(plugin=EXAMPLE, waveform="single-carrier", snr=9, plot=tmp_path, **QUICK)
    words = shlex.split((tmp_path / "command.txt").read_text())
    assert words[words.index("--plugin") + 1] == str(EXAMPLE)
