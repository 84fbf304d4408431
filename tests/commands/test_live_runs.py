"""Receivers on sources that do not wait, and runs that --packets ends."""

import json
import signal
import subprocess

import numpy as np
import pytest
import zmq
from gnuradio import zakotfs
from gnuradio.zakotfs._io.zmq import outbox
from gnuradio.zakotfs._sensing.summary import KeptBursts

from support import command
from support.packets import payloads
from support.sockets import wait_until

LINK = zakotfs.Link()
SENT = payloads(100, 20)
ANY_PORT = "tcp://127.0.0.1:*"


@pytest.mark.parametrize("ending", ["end", "signal", "late reader"])
def test_an_unread_socket_does_not_stall_a_live_rx_and_its_loss_is_counted(ending, tmp_path):
    copy = tmp_path / "copy"
    words = ["rx", "-", "--output", ANY_PORT, "--log", copy, "--json"]
    with command.started(*words, stdin=subprocess.PIPE) as rx, zmq.Context() as context:
        rx.stdin.buffer.write(zakotfs.transmit(LINK, SENT).tobytes())
        rx.stdin.flush()
        endpoint = rx.stderr.readline().split()[-1]
        wait_until(lambda: copy.exists() and copy.read_text().count("\n") == 1 + len(SENT))
        if ending == "late reader":
            with context.socket(zmq.PULL) as reader:
                reader.rcvtimeo = 60_000
                reader.connect(endpoint)
                assert [reader.recv() for _ in SENT] == SENT
        rx.send_signal(signal.SIGINT) if ending == "signal" else rx.stdin.close()
        assert rx.wait(60) == 0
        data, unsent = json.load(rx.stdout), 0 if ending == "late reader" else len(SENT)
        assert (data["packets"], data["unsent"]) == (len(SENT), unsent)
        assert ("100 packets were not sent" in rx.stderr.read()) == bool(unsent)


def test_packets_that_wait_for_a_socket_are_bounded(monkeypatch):
    monkeypatch.setattr(outbox, "_ABSENT_SECONDS", 0.01)
    warnings, message = [], bytes(1 << 20)
    with outbox.Outbox(ANY_PORT, lambda _: None, warnings.append) as box:
        for _ in range(40):
            box.put(message)
        assert box.unsent == 40 - 32
    assert box.unsent == 40
    assert "32 MB" in warnings[0]


@pytest.mark.parametrize("name", ["rx", "sense"])
def test_packets_counts_no_foreign_cut_or_headless_burst_past_the_last(name, tmp_path):
    good = zakotfs.transmit(LINK, [b"x"])
    cut = zakotfs.transmit(LINK, [bytes(2000)])[:4000]
    other = zakotfs.Link(waveform="ofdm", prbs=4, sample_rate=LINK.sample_rate)
    foreign = zakotfs.transmit(other, [b"x"])
    faults = [cut, good, foreign]
    np.concatenate([cut, good, good, *faults * 4]).tofile(tmp_path / "air.cf32")
    whole = zakotfs.Receiver(LINK)
    whole.push(np.fromfile(tmp_path / "air.cf32", np.complex64))
    assert whole.counts()["cut"] == 5
    data = command.report(name, tmp_path / "air.cf32", "--packets", 2)
    counts = [data[key] for key in ("detections", "cut", "packets", "foreign", "header_failures")]
    assert counts == [3, 1, 2, 0, 0]


def test_the_bursts_that_sense_keeps_are_few_evenly_spread_and_hold_the_one_asked_for():
    kept = KeptBursts(most=100, pinned=777)
    for number in range(10_000):
        kept.add({"sequence": number})
    bursts = kept.by_number()
    assert bursts.pop(777) == {"sequence": 777}
    assert [burst["sequence"] for burst in bursts.values()] == list(range(0, 10_000, 128))
