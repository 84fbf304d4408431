"""radio_timing.py [CHECK...]: transmit timing on each model of the simulated USRP.

  delivery  1,000 back-to-back packets of each waveform through `usrp loopback` and `usrp compare`
  pause     from the end of a sender's 1 s pause to the first delivery of an unbroken run
  latency   from a lone packet's send(), or its write to `usrp tx -`, to its delivery

The figures need an idle host. The exit status is 1 if one misses its limit.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import json
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pmt
from gnuradio import gr, uhd, zakotfs

MODELS, WAVEFORMS = ("b200", "n210", "x310"), ("zak", "ofdm")
PACKETS, LEAST_DELIVERED = 1000, 990
LONGEST_RECOVERY, LONGEST_LATENCY = 0.1, 0.1
RATE, FREQUENCY = 2e6, 915e6  # every model makes this rate
PAUSES, LONE_PACKETS = 3, 10

Figures = Iterator[tuple[str, bool]]
_serials = itertools.count(1)


def usrp(action: str, address: str, *flags: object) -> subprocess.Popen[str]:
    words = ["zakotfs", "usrp", action, "--args", address, "--freq", FREQUENCY, "--json", *flags]
    pipe = subprocess.PIPE
    return subprocess.Popen(list(map(str, words)), stdin=pipe, stdout=pipe, stderr=pipe, text=True)


def result_of(process: subprocess.Popen[str]) -> Any:
    output, errors = process.communicate()
    if process.returncode:
        sys.exit(errors)
    return json.loads(output)


def started_sender(address: str, link: zakotfs.Link, *flags: object) -> subprocess.Popen[str]:
    gain = ("--tx-gain", 20)
    return usrp("tx", address, "--waveform", link.waveform, "--sample-rate", RATE, *gain, *flags)


def tuned(make: Any, address: str) -> Any:
    block = make(address, uhd.stream_args("fc32", channels=[0]))
    block.set_samp_rate(RATE)
    block.set_center_freq(FREQUENCY)
    block.set_gain(20)
    return block


class Arrival(NamedTuple):
    time: float
    sequence: int


class Arrivals(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("arrivals", None, None)
        self.seen: list[Arrival] = []
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self.note)

    def note(self, pdu: Any) -> None:
        self.seen.append(Arrival(time.monotonic(), pmt.to_python(pmt.car(pdu))["sequence"]))

    def wait_for(self, count: int) -> None:
        deadline = time.monotonic() + 10
        while len(self.seen) < count:
            if time.monotonic() > deadline:
                sys.exit("a packet did not arrive")
            time.sleep(0.01)


@contextlib.contextmanager
def listening(address: str, link: zakotfs.Link, top: gr.top_block) -> Iterator[Arrivals]:
    source = tuned(uhd.usrp_source, f"{address},num_recv_frames=768")
    monitor, receiver, arrivals = zakotfs.radio_monitor(RATE), zakotfs.receiver(link), Arrivals()
    top.connect(source, monitor, receiver)
    top.msg_connect(receiver, "pdus", arrivals, "pdus")
    top.start()
    try:
        yield arrivals
    finally:
        top.stop()
        top.wait()


def setups(address: str) -> Iterator[tuple[str, zakotfs.Link]]:
    """For each waveform, a radio of its own on an air that other processes can share."""
    for waveform in WAVEFORMS:
        with tempfile.TemporaryDirectory() as folder:
            shared = f"{address},serial=SIM{next(_serials)},air={folder}/air"
            yield shared, zakotfs.Link(waveform=waveform, sample_rate=RATE)


def delivery(address: str) -> Figures:
    for waveform in WAVEFORMS:
        result = result_of(usrp("loopback", address, "--waveform", waveform, "--packets", PACKETS))
        received = result["received"]
        yield f"loopback {waveform}: {received} of {result['sent']}", received >= LEAST_DELIVERED
    for point in result_of(usrp("compare", address, "--mcs", 7, "--packets", PACKETS))["points"]:
        text = f"compare {point['waveform']}: {point['received']} of {point['sent']}"
        yield text, point["received"] >= LEAST_DELIVERED


def pause(address: str) -> Figures:
    for shared, link in setups(address):
        with listening(shared, link, gr.top_block()) as arrivals:
            sender = started_sender(shared, link, "--packets", 200 * PAUSES)
            arrivals.wait_for(1)
            pauses = [stop_for_a_second(sender) for _ in range(PAUSES)]
            lost = result_of(sender)["sent"] - len(arrivals.seen)
        ends = [stopped for stopped, _ in pauses[1:]] + [time.monotonic()]
        worst = max(
            recovery(arrivals.seen, resumed, end)
            for (_, resumed), end in zip(pauses, ends, strict=True)
        )
        text = f"pause {link.waveform}: whole after {1e3 * worst:.0f} ms at worst"
        yield f"{text}; {PAUSES} pauses cost {lost} packets", worst <= LONGEST_RECOVERY


def stop_for_a_second(process: subprocess.Popen[str]) -> tuple[float, float]:
    time.sleep(0.6)
    process.send_signal(signal.SIGSTOP)
    stopped = time.monotonic()
    time.sleep(1)
    process.send_signal(signal.SIGCONT)
    return stopped, time.monotonic()


def recovery(arrivals: list[Arrival], resumed: float, end: float) -> float:
    run = [arrival for arrival in arrivals if resumed < arrival.time < end]
    after_loss = [b for a, b in itertools.pairwise(run) if b.sequence != a.sequence + 1]
    return [*run[:1], *after_loss][-1].time - resumed if run else float("inf")


def latency(address: str) -> Figures:
    for shared, link in setups(address):
        top, sink = gr.top_block(), tuned(uhd.usrp_sink, shared)
        transmitter, pacer = zakotfs.transmitter(link), zakotfs.burst_pacer(RATE, clock=sink)
        top.connect(transmitter, pacer, sink)
        top.msg_connect(sink, "async_msgs", pacer, "async_msgs")
        with listening(shared, link, top) as arrivals:
            yield lone_packets(f"flowgraph {link.waveform}", transmitter.send, link, arrivals)
            sender = started_sender(shared, link, "-")
            write = functools.partial(write_to, sender)
            write(bytes(link.packet_size))  # the command opens its radio once it has a packet
            arrivals.wait_for(LONE_PACKETS + 1)
            yield lone_packets(f"command {link.waveform}", write, link, arrivals)
            result_of(sender)


def write_to(process: subprocess.Popen[str], payload: bytes) -> None:
    print(payload.decode(), end="", file=process.stdin, flush=True)


def lone_packets(
    name: str, send: Callable[[bytes], None], link: zakotfs.Link, arrivals: Arrivals
) -> tuple[str, bool]:
    delays = []
    for _ in range(LONE_PACKETS):
        time.sleep(0.3)
        count, sent = len(arrivals.seen), time.monotonic()
        send(bytes(link.packet_size))
        arrivals.wait_for(count + 1)
        delays.append(arrivals.seen[-1].time - sent)
    text = f"latency, {name}: {1e3 * min(delays):.0f} to {1e3 * max(delays):.0f} ms"
    return text, max(delays) <= LONGEST_LATENCY


def main() -> int:
    checks = {check.__name__: check for check in (delivery, pause, latency)}
    if not checks.keys() >= set(sys.argv[1:]):
        sys.exit(__doc__)
    print("simulated radio: no hardware was used")
    missed = False
    for name, model in itertools.product(sys.argv[1:] or checks, MODELS):
        for text, is_met in checks[name](f"type=zakotfs_sim,model={model}"):
            print(f"{'ok' if is_met else 'MISSED':<7}{model}  {text}", flush=True)
            missed |= not is_met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
