"""What decoder feedback may cost: its deadline, its threads, and its short cuts."""

import functools
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zakotfs

from support.packets import (
    by_arrays,
    by_blocks,
    contents,
    doubtful_link,
    on_air,
    payloads,
    stored_packets,
)
from support.stages import FlatEstimator

LINK = zakotfs.Link(mcs=9, packet_size=300)
OFDM = zakotfs.Link(waveform="ofdm", mcs=8)
SENT = payloads(40, 300)


@functools.cache
def near_threshold(link=LINK, snr_db=7):
    bursts = map(zakotfs.Transmitter(link).burst, SENT)
    heard = [on_air(link, iq, seed, snr_db=snr_db) for seed, iq in enumerate(bursts)]
    return np.concatenate(heard).astype(np.complex64)


def run(receiver, iq):
    graph, good, bad = gr.top_block(), blocks.message_debug(), blocks.message_debug()
    graph.connect(blocks.vector_source_c(iq), receiver)
    graph.msg_connect(receiver, "pdus", good, "store")
    graph.msg_connect(receiver, "failures", bad, "store")
    graph.run()
    failures = [pmt.to_python(bad.get_message(n)) for n in range(bad.num_messages())]
    return contents(stored_packets(good)), failures


class SlowAndWrong(FlatEstimator):
    """35 degrees off, which only strong bursts survive. A round takes three frames' air time."""

    def __call__(self, frame, feedback):
        if feedback is not None:
            time.sleep(0.003)
        taps, noise = self.fit(frame, self.slot.pilot)
        return taps * np.exp(0.61j), noise


@functools.cache
def strong_and_weak():
    burst = zakotfs.transmit(OFDM, [bytes(OFDM.packet_capacity(3))])
    return np.tile(
        np.concatenate([zakotfs.emulate(OFDM, burst, "awgn", snr=snr) for snr in (30, 6)]), 250
    )


def test_a_live_receiver_that_is_behind_makes_every_first_pass_and_counts_what_it_skips():
    receiver = zakotfs.receiver(OFDM, SlowAndWrong, live=True)
    received, failures = run(receiver, strong_and_weak())
    counts = receiver.counts()
    assert len(received) == len(failures) == counts["crc_failures"] == 250
    assert 0 < counts["feedback_skipped"] == sum("feedback_skipped" in meta for meta in failures)
    # Once the source has ended the backlog falls, and feedback comes back.
    assert "feedback_skipped" not in failures[-1]


def test_a_live_receiver_with_a_short_backlog_skips_nothing():
    iq = near_threshold()[:250_000]
    receiver = zakotfs.receiver(LINK, live=True)
    packets, counts = by_arrays(LINK, iq)
    assert len(packets) > len(zakotfs.receive(LINK.replace(feedback_rounds=0), iq))
    assert run(receiver, iq)[0] == contents(packets)
    assert receiver.counts() == counts and counts["feedback_skipped"] == 0


@pytest.mark.parametrize(
    ("options", "snr_db"),
    [({}, 7), ({"waveform": "ofdm", "mcs": 19}, 25), ({"waveform": "zak-over-ofdm"}, 10)],
)
def test_threads_do_not_change_what_feedback_delivers(options, snr_db):
    link = LINK.replace(**options)
    iq = near_threshold(link, snr_db)
    alone = contents(zakotfs.receive(link, iq))
    assert len(alone) > len(zakotfs.receive(link.replace(feedback_rounds=0), iq))
    assert contents(by_blocks(link.replace(threads=3), iq)[0]) == alone


@pytest.mark.parametrize(("profile", "frames"), [("5mhz", 24), ("20mhz", 8)])
def test_short_cuts_leave_256_qam_no_floor_with_paths_at_both_limits(profile, frames):
    """An estimator that holds no tap, and rounds that never suspect a jammer, lose one in eight."""
    link = doubtful_link(profile, mcs=27, mcs_table=2)
    paths = [(1, 0, link.max_doppler), (0.7j, link.delay_spread, -link.max_doppler)]
    result = zakotfs.simulate(link, paths, frames=frames, snr=45, no_bounds=True, workers=1)
    assert result["bler"] <= 0.25
