"""That the benchmark runs and adds up. No test asserts a speed."""

import argparse

import pytest
from gnuradio.zakotfs._bench.command import Stopwatch
from gnuradio.zakotfs._bench.workload import faded_samples
from gnuradio.zakotfs._cli.commands import bench

from support import command


def test_a_short_run_reports_every_part_beside_its_peer():
    parts = "receivers,transmitters,threads,kernels"
    link = ("--profile", "paper", "--waveform", "zak", "--receiver", "best")
    result = command.report("bench", "--only", parts, "--seconds", 0.05, *link)
    (receiver,) = result["receivers"]
    assert (receiver["mcs"], receiver["packet_size"]) == (9, 500)
    assert receiver["delivered"] >= 0.95
    assert receiver["times_ofdm_rx"] == pytest.approx(
        receiver["bits_per_cpu_second"] / result["ofdm_rx_bits_per_cpu_second"]
    )
    assert all(share > 0 for share in receiver["stage_shares"].values())
    assert receiver["latency_median"] <= receiver["latency_999"]
    assert result["transmitters"][0]["times_ofdm_tx"] > 0
    alone = result["threads"][0]
    assert (alone["threads"], alone["speed_up"], alone["separate_speed_up"]) == (1, 1, 1)
    held = receiver["one_core"]
    assert (
        held["times_ofdm_rx"] == held["bits_per_cpu_second"] / held["ofdm_rx_bits_per_cpu_second"]
    )
    assert {"scipy", "scalar"} <= result["lsmr_seconds"].keys()


def test_the_command_is_timed_without_what_its_start_up_run_receives(tmp_path):
    watch = Stopwatch(("paper", "ofdm", "best"), 9, tmp_path)
    samples = faded_samples(watch.link, [b"timed"] * 5, 30)
    watch.load(samples, 3 * len(samples))
    run = watch.time()
    assert (run.samples, run.packets) == (3 * len(samples), 15)
    assert 20e6 < run.peak_bytes < 500e6


def test_link_flags_leave_out_the_parts_that_time_fixed_links(monkeypatch):
    monkeypatch.setattr(bench, "run_suite", lambda links, parts, *_: parts)
    monkeypatch.setattr(bench, "describe", lambda results: "")
    parser = argparse.ArgumentParser()
    bench.add_arguments(parser)
    parts = bench.run(parser.parse_args(["--waveform", "zak"])).data.keys()
    assert "receivers" in parts and not parts & {"rx", "live", "antennas"}


def test_an_unknown_part_is_named():
    assert "kernels" in command.refusal("bench", "--only", "kernel")
