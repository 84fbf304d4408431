"""The table and the figure of `simulate`, and a sweep that resumes."""

import csv
import json
import shlex

import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._study import monte_carlo
from gnuradio.zakotfs._study.simulate import run_simulate
from gnuradio.zakotfs._study.sweep_figure import sweep_figure

from support.command import run

SWEEP = {"waveform": "zak,ofdm", "snr": "4,10,40", "frames": 30, "workers": 1}


def test_a_folder_gets_every_format_and_a_command_that_gives_the_same_table(tmp_path):
    result = zakotfs.simulate(**SWEEP, plot=tmp_path / "my plots", output=tmp_path / "all.json")
    assert json.loads((tmp_path / "all.json").read_text()) == result
    files = {path.name: path.read_bytes() for path in (tmp_path / "my plots").iterdir()}
    assert files.keys() == {"command.txt", *(f"simulate.{x}" for x in ("pdf", "svg", "png", "csv"))}
    assert files["simulate.pdf"].startswith(b"%PDF") and b"/Type3" not in files["simulate.pdf"]
    rows = list(csv.DictReader(files["simulate.csv"].decode().splitlines()))
    assert [(row["waveform"], float(row["bler_high"])) for row in rows] == [
        (point["link"]["waveform"], point["bler_interval"][1]) for point in result["points"]
    ]
    again = run(*shlex.split(files["command.txt"].decode())[1:], "--output", "-")
    assert again.stdout == files["simulate.csv"].decode()


def test_the_figure_has_a_line_for_each_waveform_on_a_log_scale():
    result = zakotfs.simulate(**SWEEP)
    (axes,) = sweep_figure(result).axes
    lines = {line.get_label(): line for line in axes.lines}
    assert (axes.get_yscale(), axes.get_xlabel()) == ("log", "SNR (dB)")
    assert lines["CP-OFDM"].get_ydata()[0] == result["points"][3]["bler"]
    assert lines["CP-OFDM"].get_marker() != lines["Zak-OTFS"].get_marker()
    assert "true channel" in lines
    axes.figure.draw_without_rendering()
    assert not axes.get_legend().get_window_extent().overlaps(axes.get_window_extent())


def test_a_stopped_sweep_runs_only_what_is_left(tmp_path, monkeypatch):
    options = SWEEP | {"no_bounds": True, "output": tmp_path / "bler.csv"}

    def stop_half_way(_text, done):
        if done >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_simulate(options, stop_half_way)
    assert [path.name for path in tmp_path.iterdir()] == ["bler.csv.resume"]
    ran, batches = [], monte_carlo.batches
    monkeypatch.setattr(monte_carlo, "batches", lambda *job: ran.append(job[1]) or batches(*job))
    resumed = zakotfs.simulate(**options)
    assert [scenario.link.waveform for scenario in ran] == ["ofdm"] * 3
    assert resumed == zakotfs.simulate(**SWEEP, no_bounds=True)
    assert [path.name for path in tmp_path.iterdir()] == ["bler.csv"]


def test_an_input_is_never_written_over(tmp_path):
    paths = tmp_path / "paths.csv"
    paths.write_text("gain,delay,doppler\n1,0,0\n")
    with pytest.raises(zakotfs.InputError, match="also the input"):
        zakotfs.simulate(channel=["awgn", paths], output=paths)
