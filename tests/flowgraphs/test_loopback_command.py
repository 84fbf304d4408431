"""The loopback command, run as a user runs it."""

import json
import os
import random
import signal
import subprocess

import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._receiving.traffic import Checker

from support import command

WAVEFORMS = ["zak", "ofdm"]
CLEAN = ["--channel", "awgn", "--snr", "15"]


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_the_default_run_delivers_95_percent_and_nothing_wrong(waveform):
    report = command.report("loopback", "--waveform", waveform)
    channel = report["channel"]
    assert (channel["channel"], channel["snr"]) == ("veh-a", 20)
    assert (channel["channel_delay_spread"], channel["channel_doppler"]) == (4.7e-6, 2e3)
    assert (report["sent"], report["wrong"]) == (200, 0)
    assert report["received"] >= 190
    link = zakotfs.Link(waveform=waveform)
    air_time = 200 * len(zakotfs.transmit(link, [bytes(500)])) / link.sample_rate
    assert report["goodput_bps"] == pytest.approx(4000 * report["received"] / air_time, rel=1e-3)


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("size", [0, 1, 30_001])
def test_a_file_comes_back_byte_for_byte(tmp_path, waveform, size):
    content = random.Random(size).randbytes(size // 2) + bytes(size - size // 2)
    (tmp_path / "in").write_bytes(content)
    files = ["--input", tmp_path / "in", "--output", tmp_path / "out"]
    report = command.report("loopback", "--waveform", waveform, *CLEAN, *files)
    assert (tmp_path / "out").read_bytes() == content
    assert report["sent"] == report["received"] == -(-size // 500)


def test_pipes_carry_only_the_payload():
    content = random.Random(0).randbytes(3000)
    words = ["loopback", *CLEAN, "--input", "-", "--output", "-"]
    result = command.run(*words, input=content, text=False)
    assert result.stdout == content
    assert result.stderr.startswith(b"link ")


def test_more_packets_than_a_message_queue_holds_all_arrive():
    flags = ["--packets", 8300, "--packet-size", 1, "--receiver", "paper", "--max-cfo", 0]
    report = command.report("loopback", "--channel", "none", "--grid", "16x8", *flags)
    assert (report["sent"], report["received"], report["wrong"]) == (8300, 8300, 0)


def test_losses_are_counted_and_an_output_with_holes_is_warned_of(tmp_path):
    flags = ["--snr", 6, "--packets", 30, "--receiver", "paper", "--output", tmp_path / "out"]
    result = command.run("loopback", *flags, "--json")
    report = json.loads(result.stdout)
    assert 0 < report["missing"] == 30 - report["received"]
    assert (tmp_path / "out").stat().st_size == 500 * report["received"]
    assert f"lacks {report['missing']} of the packets" in result.stderr


def test_a_changed_repeated_or_unsent_packet_counts_as_wrong():
    checker = Checker()
    assert list(checker.noted([b"a", b"bb", b"c"])) == [b"a", b"bb", b"c"]
    for sequence, payload in [(0, b"a"), (2, None), (1, b"bx"), (0, b"a"), (7, b"c")]:
        checker.check(payload, {"sequence": sequence})
    assert (checker.wrong, checker.wrong_bytes) == (3, 4)


def test_bad_files_are_refused(tmp_path):
    (tmp_path / "in").write_bytes(b"x")
    assert "cannot read" in command.refusal("loopback", "--input", tmp_path / "absent")
    same = ["--input", tmp_path / "in", "--output", tmp_path / "in"]
    assert "also the input" in command.refusal("loopback", *same)


def test_an_interrupted_run_ends_and_leaves_no_output(tmp_path):
    words = ["loopback", "--input", "-", "--output", tmp_path / "out", "--log", "-"]
    with command.started(*words, stdin=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 1
    assert os.listdir(tmp_path) == []
