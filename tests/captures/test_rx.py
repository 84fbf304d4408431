"""tx and rx on files and pipes."""

import csv
import json
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
import sigmf
from gnuradio import zakotfs

from support import command, independent_channel
from support.capture_files import FORMS, noise
from support.sockets import wait_until

LINK = zakotfs.Link(mcs=4, packet_size=200)
CONTENT = np.random.default_rng(3).bytes(5 * 200 + 17)
PAYLOADS = [CONTENT[start : start + 200] for start in range(0, len(CONTENT), 200)]


@pytest.fixture(scope="module")
def iq():
    clean = zakotfs.transmit(LINK, PAYLOADS)
    return clean + 0.01 * noise(len(clean))


@pytest.fixture
def sent(tmp_path):
    (tmp_path / "in").write_bytes(CONTENT)
    return tmp_path / "in"


def receive(path, *flags):
    """The report, the payloads and the warnings."""
    output = path.parent / "out"
    result = command.run("rx", path, "--output", output, "--json", *flags)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout), output.read_bytes(), result.stderr


def saved(samples, folder):
    samples.astype(np.complex64).tofile(folder / "x.cf32")
    return folder / "x.cf32"


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("a.sigmf-data", ["--pulse", "rrc", "--doppler-period", "24k", "--gap", "1ms"]),
        ("a.sigmf", ["--waveform", "ofdm", "--sample-rate", "1M", "--format", "sc16"]),
    ],
)
def test_rx_needs_no_flags_for_what_tx_wrote(name, flags, sent, tmp_path):
    written = command.report("tx", sent, tmp_path / name, "--packet-size", 200, *flags)
    data, content, warnings = receive(tmp_path / name)
    assert (content, warnings) == (CONTENT, "")
    assert data["packets"] == data["detections"] == written["packets"] == 6
    assert (data["missing"], data["crc_failures"], data["samples"]) == (0, 0, written["samples"])
    samples = zakotfs.open_capture(tmp_path / name).read()
    power = abs(samples[samples != 0]) ** 2
    assert written["papr_db"] == pytest.approx(10 * np.log10(power.max() / power.mean()), abs=0.3)


def test_a_channel_that_shares_no_code_with_ours_loses_under_two_percent(tmp_path):
    content, air = np.random.default_rng(1).bytes(200 * 200), tmp_path / "air.sigmf-data"
    (tmp_path / "in").write_bytes(content)
    rate = command.report("tx", tmp_path / "in", air, "--mcs", 4, "--packet-size", 200)[
        "sample_rate"
    ]
    rng, faded = np.random.default_rng(2), []
    for index, part in enumerate(np.split(np.fromfile(air, np.complex64), 10)):
        sign = (-1) ** index
        faults = {"cfo": sign * 15e3, "clock_ppm": sign * 40, "dc": 0.3 - 0.2j, "gain": 3e-3j}
        spreads = {"delay_spread": 4.7e-6, "max_doppler": 2e3, "bandwidth": 672e3}
        faded.append(independent_channel.apply(part, rate, rng, snr_db=20, **spreads, **faults))
    np.concatenate(faded).tofile(air)
    data, received, _ = receive(air)
    assert data["packets"] >= 196
    assert all(received[n : n + 200] in content for n in range(0, len(received), 200))


@pytest.mark.parametrize("form", FORMS)
def test_one_capture_gives_the_same_packets_in_each_form(form, iq, tmp_path):
    capture = zakotfs.open_capture(FORMS[form][0](tmp_path, iq[: len(iq) // 2], LINK.sample_rate))
    assert [packet.payload for packet in zakotfs.receive(LINK, capture.read())][:2] == PAYLOADS[:2]


def test_the_rate_comes_from_the_capture_and_an_inverted_off_centre_signal_decodes(iq, tmp_path):
    wide = scipy.signal.resample_poly(iq, 125, 42)
    moved = (wide * np.exp(2j * np.pi * 0.05 * np.arange(len(wide))) + 0.1).conj()
    path = FORMS["wav-chunks"][0](tmp_path, moved, 4e6)
    assert receive(path, "--invert-spectrum", "--frequency-offset", "200", "kHz")[1] == CONTENT


def test_pipes_from_end_to_end():
    air = command.run("tx", "-", "-", "--format", "sc16", input=CONTENT, text=False).stdout
    result = command.run("rx", "-", "--format", "sc16", "--output", "-", input=air, text=False)
    assert result.stdout == CONTENT


def test_a_cut_file_is_decoded_as_far_as_it_goes(iq, tmp_path):
    (tmp_path / "x.cf32").write_bytes(iq.tobytes()[: 8 * (len(iq) * 2 // 3) + 3])
    _, content, warnings = receive(tmp_path / "x.cf32")
    assert content == CONTENT[:600]
    assert "cut short" in warnings


def test_gaps_are_warned_of_logged_and_annotated(iq, tmp_path):
    spoiled, third = iq.copy(), zakotfs.receive(LINK, iq)[2].meta
    middle = third["sample"] + third["samples"] // 2
    spoiled[middle - third["samples"] // 4 : middle + third["samples"] // 3] = 0
    path = saved(spoiled, tmp_path)
    for log in ("log.csv", "log.jsonl"):
        data, content, warnings = receive(path, "--annotate", "--log", tmp_path / log)
        assert (data["packets"], data["missing"], data["crc_failures"]) == (5, 1, 1)
        assert content == CONTENT[:400] + CONTENT[600:]
        assert "packet 2 is missing" in warnings
    with (tmp_path / "log.csv").open() as file:
        rows = {int(row["sequence"]): row["ok"] for row in csv.DictReader(file)}
    assert rows == {0: "1", 1: "1", 2: "0", 3: "1", 4: "1", 5: "1"}
    lines = [json.loads(line) for line in (tmp_path / "log.jsonl").read_text().splitlines()]
    recording = sigmf.sigmffile.fromfile(str(tmp_path / "x.sigmf-meta"))
    recording.validate()
    starts = [entry["core:sample_start"] for entry in recording.get_annotations()]
    assert starts == sorted(max(0, line["sample"]) for line in lines)
    assert starts[2] == third["sample"]


def test_packets_stops_early_and_counts_no_later_burst(iq, tmp_path):
    spoiled, metas = iq.copy(), [packet.meta for packet in zakotfs.receive(LINK, iq)]
    for meta in (metas[0], metas[3]):
        spoiled[meta["sample"] :][meta["samples"] // 4 : meta["samples"] * 5 // 6] = 0
    data, content, _ = receive(saved(spoiled, tmp_path), "--packets", 2)
    assert (data["packets"], content) == (2, CONTENT[200:600])
    assert (data["detections"], data["crc_failures"]) == (3, 1)
    assert data["samples"] == metas[2]["sample"] + metas[2]["samples"]


def test_a_stalled_output_holds_the_input_back_and_loses_nothing(tmp_path):
    link, content = zakotfs.Link(mcs=16), np.random.default_rng(4).bytes(30_000)
    air, rounds = zakotfs.transmit(link, [content]).tobytes(), 30
    with (
        ThreadPoolExecutor() as pool,
        command.started("rx", "-", "--output", "-", stdin=subprocess.PIPE, text=False) as rx,
    ):
        fed = []

        def feed():
            with rx.stdin:
                fed.extend(rx.stdin.write(air) for _ in range(rounds))

        feeding = pool.submit(feed)
        assert rx.stdout.read(1) == content[:1]
        assert wait([feeding], 1.5).not_done
        assert len(fed) < rounds * 2 / 3
        assert rx.stdout.read() == (content * rounds)[1:]


def test_memory_is_flat_over_ten_times_the_input(iq, tmp_path):
    output, peaks, rounds = tmp_path / "out", [], 0
    with command.started("rx", "-", "--output", output, stdin=subprocess.PIPE, text=False) as rx:
        for total in (20, 200):
            for _ in range(total - rounds):
                rx.stdin.write(iq.tobytes())
            rx.stdin.flush()
            rounds, size = total, total * len(CONTENT)
            wait_until(lambda size=size: output.stat().st_size == size, 240)
            status = Path(f"/proc/{rx.pid}/status").read_text()
            peaks.append(int(status.split("VmHWM:")[1].split()[0]))
    assert peaks[1] < min(peaks[0] + 20_000, 300_000)  # kB; the input grew by 80 MB


def test_a_live_pipe_keeps_its_packets_when_stopped(iq, tmp_path):
    output = tmp_path / "out"
    with command.started("rx", "-", "--output", output, "--json", stdin=subprocess.PIPE) as rx:
        rx.stdin.buffer.write(iq.tobytes())
        rx.stdin.flush()
        wait_until(lambda: output.exists() and output.stat().st_size == len(CONTENT))
        rx.send_signal(signal.SIGINT)
        assert rx.wait(60) == 0
        assert json.load(rx.stdout)["packets"] == 6


def test_a_stopped_file_leaves_no_output(tmp_path):
    with (tmp_path / "long.cf32").open("wb") as file:
        file.truncate(1 << 36)
    with command.started("rx", tmp_path / "long.cf32", "--output", tmp_path / "out") as rx:
        wait_until(lambda: list(tmp_path.glob(".out*")))
        rx.terminate()
        assert (rx.wait(60), rx.stderr.read()) == (1, "zakotfs: stopped by SIGTERM\n")
    assert [path.name for path in tmp_path.iterdir()] == ["long.cf32"]


def test_a_full_disk_and_a_closed_pipe_end_with_the_cause(iq, sent, tmp_path):
    full = "No space left on device"
    for words in (("rx", saved(iq, tmp_path), "--output"), ("tx", sent)):
        result = command.run(*words, "/dev/full")
        assert (result.returncode, result.stderr) == (1, f"zakotfs: /dev/full: {full}\n")
        with command.started(*words, "-") as process:
            process.stdout.close()
            assert process.wait(60) == 1
            assert "closed the pipe" in process.stderr.read()


def test_bad_input_gets_one_line(iq, sent, tmp_path):
    path, empty = saved(iq, tmp_path), tmp_path / "empty.cf32"
    empty.touch()
    integers = FORMS["sc16"][0](tmp_path, iq, 0).rename(tmp_path / "wrong.cf32")
    assert "is empty" in command.refusal("rx", empty)
    assert "--format sc16" in command.refusal("rx", integers, "--output", tmp_path / "out")
    assert "also the input" in command.refusal("rx", path, "--log", path)
    assert "--sample-rate" in command.refusal("rx", FORMS["wav-u8"][0](tmp_path, iq, 48e3))
    assert "is empty" in command.refusal("tx", empty, tmp_path / "out.sigmf-data")
    assert "also the input" in command.refusal("tx", sent, sent)
    assert not list(tmp_path.glob("*out*"))
