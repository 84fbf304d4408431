"""Signals, closed pipes, full disks and overwriting. tools/check_stops.py times every command."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest
from gnuradio import zakotfs

from support import command
from support.sockets import wait_until

FULL = "No space left on device"
# The command line around a stand-in for a command, which signals itself while it writes `out`.
STOPPED_COMMAND = """
import ctypes, os, signal, sys, time
from gnuradio.zakotfs._cli import main
from gnuradio.zakotfs._files import whole_file
def run(words):
    with whole_file("out"):
        try:
            {work}
        except KeyboardInterrupt as error:
            {reaction}
    return 0
main._run = run
sys.exit(main.main([]))
"""
SIGNAL = "signal.raise_signal(signal.SIGTERM)"
STUBBORN_MODULE = f"""
import signal, traceback
try:
    {SIGNAL}
except KeyboardInterrupt:
    traceback.print_exc()
"""
# A second lock of a mutex never returns, whatever signal comes.
STUCK = "lock, mutex = ctypes.CDLL(None).pthread_mutex_lock, ctypes.create_string_buffer(64); "
STUCK += "lock(mutex); "
STUCK += "os.system(f'(sleep 0.3; kill {os.getpid()}) &'); lock(mutex)"


@pytest.mark.parametrize(
    ("work", "reaction"),
    [
        ("import stubborn", "raise"),
        (SIGNAL, "raise TypeError('incompatible arguments')"),
        (SIGNAL, "time.sleep(600)"),
        (STUCK, "raise"),
        (f"type('A', (), dict(__del__=lambda _: {SIGNAL}))(); time.sleep(600)", "raise"),
    ],
    ids=["loading", "turned into another error", "swallowed", "in a compiled call", "finalizing"],
)
def test_a_signal_ends_the_command_with_its_name_and_no_file(tmp_path, work, reaction):
    (tmp_path / "stubborn.py").write_text(STUBBORN_MODULE)
    words = [sys.executable, "-Bc", STOPPED_COMMAND.format(work=work, reaction=reaction)]
    result = subprocess.run(words, capture_output=True, check=False, cwd=tmp_path, timeout=60)
    assert (result.returncode, result.stderr) == (1, b"zakotfs: stopped by SIGTERM\n")
    assert os.listdir(tmp_path) == ["stubborn.py"]


def test_a_closed_pipe_ends_a_command_that_has_nothing_to_print_yet(tmp_path):
    with command.started("loopback", "--packets", 10**9, "--output", tmp_path / "out") as process:
        process.stdout.close()
        assert process.wait(60) == 1
        assert process.stderr.read().endswith("has closed the pipe\n")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("words", [("plan",), ("plan", "--help"), ("plan", "--output", "-")])
def test_a_report_that_meets_a_full_disk_is_one_line(words):
    with open("/dev/full", "w") as full:
        result = command.run(*words, capture_output=False, stdout=full, stderr=subprocess.PIPE)
    assert (result.returncode, result.stderr) == (1, f"zakotfs: standard output: {FULL}\n")


def test_a_full_disk_names_the_one_output_that_met_it_and_leaves_no_other(tmp_path):
    (tmp_path / "log.csv").symlink_to("/dev/full")
    words = ("loopback", "--packets", 2, "--output", "out", "--log", "log.csv")
    result = command.run(*words, cwd=tmp_path)
    assert (result.returncode, result.stderr) == (1, f"zakotfs: log.csv: {FULL}\n")
    assert os.listdir(tmp_path) == ["log.csv"]


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("study.json", "study --cells 1us:100 --frames 1 --profile in.yml --output ."),
        ("growth.png", "bench --only growth --profile in.yml --plot ."),
        (
            "compare.png",
            "usrp compare --args type=zakotfs_sim --freq 915M --profile in.yml --plot .",
        ),
        ("out.yml", "plan --profile ~/in.yml --output out.yml"),
    ],
)
def test_no_output_replaces_the_link_file(tmp_path, link, words):
    (tmp_path / "in.yml").write_text("mcs: 4\n")
    (tmp_path / link).symlink_to("in.yml")
    home = os.environ | {"HOME": str(tmp_path)}
    assert "also the input" in command.refusal(*words.split(), cwd=tmp_path, env=home)
    assert (tmp_path / "in.yml").read_text() == "mcs: 4\n"


@pytest.mark.parametrize("words", ["rx {} --output -", "record {} -"])
def test_standard_output_is_not_appended_to_the_input(tmp_path, words):
    path, iq = tmp_path / "air.cf32", zakotfs.transmit(zakotfs.Link(), [b"hello"])
    iq.tofile(path)
    with path.open("ab") as same:
        streams = {"capture_output": False, "stdout": same, "stderr": subprocess.PIPE}
        assert "also the input" in command.run(*words.format(path).split(), **streams).stderr
    assert path.read_bytes() == iq.tobytes()


def endless_tx(folder, *launcher):
    words = [*launcher, *command.COMMAND, "tx", "/dev/zero", "air.sigmf-data"]
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.DEVNULL) | {"stderr": subprocess.PIPE}
    process = subprocess.Popen(words, cwd=folder, **pipes)
    wait_until(lambda: os.listdir(folder))
    return process


def test_a_hangup_stops_a_command_unless_it_runs_under_nohup(tmp_path):
    with endless_tx(tmp_path, "env", "--default-signal=HUP") as process:
        process.send_signal(signal.SIGHUP)
        assert (process.wait(60), process.stderr.read()) == (1, b"zakotfs: stopped by SIGHUP\n")
    assert not os.listdir(tmp_path)
    with endless_tx(tmp_path, "nohup") as process:
        process.send_signal(signal.SIGHUP)
        process.terminate()
        assert (process.wait(60), process.stderr.read()) == (1, b"zakotfs: stopped by SIGTERM\n")


def test_a_live_run_finishes_its_files_after_its_terminal_has_closed(tmp_path):
    terminal, line = os.openpty()
    words = ["env", "--default-signal=HUP", *command.COMMAND, "rx", "-", "--json"]
    words += ["--output", tmp_path / "out"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=line) as rx:
        os.close(line)
        rx.stdin.write(zakotfs.transmit(zakotfs.Link(), [b"hello"]).tobytes())
        rx.stdin.flush()
        wait_until(lambda: (tmp_path / "out").exists() and (tmp_path / "out").stat().st_size)
        os.close(terminal)
        for _ in range(2):  # once from the kernel, and once from the shell
            rx.send_signal(signal.SIGHUP)
            time.sleep(0.01)
        assert (rx.wait(60), json.load(rx.stdout)["packets"]) == (0, 1)
