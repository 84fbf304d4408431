"""`usrp compare`, and the schedule from which a receiver infers what was sent."""

import dataclasses
import json

import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._jobs.radio.compare import _fault_lines
from gnuradio.zakotfs._jobs.radio.contenders import contenders
from gnuradio.zakotfs._jobs.radio.options import OPTIONS
from gnuradio.zakotfs._jobs.radio.plot import comparison_figure
from gnuradio.zakotfs._jobs.radio.schedule import Schedule
from gnuradio.zakotfs._jobs.radio.scores import Scores, best_of
from gnuradio.zakotfs._jobs.request import Request
from hypothesis import given
from hypothesis import strategies as st

from support.command import refusal, report, run
from support.simulated_radio import finished, radio, started

SIZES = {waveform: {0: 50, 10: 50} for waveform in ("zak", "ofdm")}
SCHEDULE = Schedule(("zak", "ofdm"), (0, 10), (5.0, 15.0), 10, SIZES, 1)
AIR_TIME = {(point.waveform, point.mcs): 0.01 for point in SCHEDULE.points}


def deliver(scores, packets):
    for point, sequence in packets:
        meta = {"mcs": point.mcs, "sequence": sequence, "snr_db": 0.0}
        scores.add(point.waveform, SCHEDULE.payload(point, sequence), meta)


def test_the_figure_names_the_faults_that_cost_packets():
    counts = {"overflows": 0, "underruns": None, "late": 0, "sequence_errors": 0}
    assert _fault_lines(counts) == []
    assert _fault_lines(counts | {"overflows": 4})[0].endswith("radio faults: overflows 4")


def test_each_waveforms_highest_mcs_falls_with_the_snr(tmp_path):
    sweep = ("--snr", "26,12,1", "--mcs", "2,11,24", "--packets", 6, "--frames", 3)
    plot = tmp_path / "compare.svg"
    result = report("usrp", "compare", *radio(), "--lead", 1.5, *sweep, "--plot", plot)
    for waveform in ("zak", "ofdm"):
        highest = [best["highest_mcs"] for best in result["best"] if best["waveform"] == waveform]
        assert highest == [24, 11, 2]
    for point in result["points"]:
        if point["received"] and point["snr"] < 20:
            assert point["measured_snr_db"] == pytest.approx(point["snr"], abs=2)
    assert (result["sent"], result["wrong"], result["late"]) == (108, 0, 0)
    assert {link["sample_rate"] for link in result["links"].values()} == {1.92e6}
    assert "simulated radio" in plot.read_text()


def test_two_radios_need_only_the_same_flags(tmp_path):
    air, flags = f"air={tmp_path / 'air'}", ("--mcs", "4,28", "--packets", 5, "--lead", 1.5)
    far = radio(f"{air},noise=-78,cfo=3000,rx_buffer=200")
    with started("usrp", "compare", *far, *flags, "--role", "rx", "--json") as receiver:
        sender = run("usrp", "compare", *radio(air), *flags, "--role", "tx")
        result = finished(receiver)
    assert "20 sent" in sender.stdout and "simulated radio" in sender.stdout
    counted = [(point["mcs"], point["sent"], point["received"]) for point in result["points"]]
    assert counted == [(4, 5, 5), (4, 5, 5), (28, 5, 0), (28, 5, 0)]


@pytest.mark.parametrize("model", ["n210", "x310"])
def test_both_waveforms_cross_a_radio_with_a_fixed_clock(model):
    flags = ("--mcs", 7, "--packets", 10, "--lead", 1.5)
    result = report("usrp", "compare", *radio(f"model={model}"), *flags)
    assert [point["received"] for point in result["points"]] == [10, 10]


@given(st.sampled_from(["zak", "ofdm"]), st.integers(0, 28), st.integers(1, 12))
def test_a_packet_fills_its_frames_to_the_byte(waveform, mcs, frames):
    link = zakotfs.Link(waveform=waveform, mcs=mcs)
    size = link.packet_capacity(frames)
    packets = zakotfs.receive(link, zakotfs.transmit(link, [bytes(size), bytes(size + 1)]))
    assert [packet.meta["frames"] for packet in packets] == [frames, frames + 1]


@given(st.sets(st.integers(0, 79)))
def test_exactly_the_packets_that_were_dropped_are_counted_as_lost(dropped):
    packets, scores = list(SCHEDULE.packets()), Scores(SCHEDULE, heard_all=False)
    scores.add("zak", SCHEDULE.marker(ends=False), {})
    deliver(scores, (packet for place, packet in enumerate(packets) if place not in dropped))
    scores.add("ofdm", SCHEDULE.marker(ends=True), {})
    for row, point in zip(scores.points(AIR_TIME), SCHEDULE.points, strict=True):
        lost = sum(packets[place][0] == point for place in dropped)
        assert row["per"] == pytest.approx(lost / 10)
        assert row["goodput_bps"] == pytest.approx((10 - lost) * 400 / 0.1)


@given(st.integers(0, 79), st.integers(0, 80))
def test_a_late_receiver_or_a_stopped_sender_is_not_taken_for_loss(first, end):
    scores = Scores(SCHEDULE, heard_all=False)
    deliver(scores, list(SCHEDULE.packets())[first:end])
    for row in scores.points(AIR_TIME):
        assert row["received"] == row["sent"] >= (end - first) // 8 - 2


def test_a_foreign_packet_is_wrong_and_a_foreign_schedule_is_refused():
    scores = Scores(SCHEDULE, heard_all=True)
    scores.add("zak", bytes(50), {"mcs": 0, "sequence": 0})
    assert scores.wrong == 1
    assert {best["highest_mcs"] for best in best_of(scores.points(AIR_TIME))} == {None}
    with pytest.raises(zakotfs.InputError, match="another schedule"):
        scores.add("zak", dataclasses.replace(SCHEDULE, rounds=11).marker(ends=False), {})
    with pytest.raises(zakotfs.InputError, match="version 2"):
        scores.add("zak", b"zakotfs compare \x02\x00", {})


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(("--mcs", "0:30"), "not in table"), (("--packets", 70000), "limit of 65,536")],
)
def test_an_impossible_sweep_is_refused(flags, cause):
    assert cause in refusal("usrp", "compare", *radio(), *flags)


def test_equal_links_go_on_the_air_with_their_own_coding_and_one_payload(tmp_path):
    shared = {"modulation": "qpsk", "snr_bandwidth": 720e3, "max_doppler": 100}
    links = [
        zakotfs.Link._untested("paper", waveform=name, code_rate=rate, **shared).to_dict()
        for name, rate in (("ofdm", 0.3), ("zak", 0.85))
    ]
    results = [{"waveform": link["waveform"], "link": link} for link in links]
    (tmp_path / "compare.json").write_text(json.dumps({"format": 1, "results": results}))
    flags = ("--links", tmp_path, "--snr", "-8,12", "--packets", 4, "--lead", 1.5)
    result = report("radio", "compare", *radio(), *flags)
    assert [(p["waveform"], p["per"]) for p in result["points"]] == [
        *(("ofdm", 1), ("zak", 1)),
        *(("ofdm", 0), ("zak", 0)),
    ]
    assert len({point["packet_size"] for point in result["points"]}) == 1
    assert result["bands"]["ofdm"]["overhead"] == pytest.approx(1 - 608 / 720, abs=0.01)
    (axes,) = comparison_figure(result["points"], "").axes
    assert (axes.get_yscale(), axes.get_xlabel()) == ("log", "emulated SNR (dB)")


@pytest.mark.parametrize(
    ("options", "tuned", "receivers"),
    [
        ({}, ["receiver"], ["generic", "generic"]),
        ({"equalizer": print}, ["receiver"], ["best", "generic"]),
        ({"equalizer": print, "stages_for": "ofdm"}, ["receiver"], ["generic", "best"]),
        ({"equalizer": print, "receiver": "generic"}, ["receiver"], ["generic", "generic"]),
        ({"equalizer": print}, [], ["generic", "generic"]),
    ],
)
def test_a_stage_runs_in_the_generic_receiver_only_if_a_user_chose_it(
    tmp_path, options, tuned, receivers
):
    links = [
        zakotfs.Link._untested("paper", waveform=name, receiver="generic").to_dict()
        for name in ("zak", "ofdm")
    ]
    results = [{"waveform": link["waveform"], "link": link, "tuned": tuned} for link in links]
    (tmp_path / "compare.json").write_text(json.dumps({"format": 1, "results": results}))
    request = Request(OPTIONS, {"links": str(tmp_path), **options})
    assert [link.receiver for link in contenders(request, None)] == receivers
