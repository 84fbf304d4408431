"""What the best receiver gains, where nothing is given to it and where the channel is unusual."""

import numpy as np
import pytest
from gnuradio import zakotfs

from support import independent_channel


def bler(link, channel, **options):
    result = zakotfs.simulate(link, channel, frames=200, no_bounds=True, workers=1, **options)
    return result["bler"]


def packets_lost(link, snr_db):
    rng, lost = np.random.default_rng(5), 0
    offsets = {"cfo": 12e3, "clock_ppm": -30, "dc": 0.5, "gain": 0.01}
    for _ in range(10):
        iq = zakotfs.transmit(link, [rng.bytes(200) for _ in range(6)])
        iq = independent_channel.apply(
            iq,
            link.sample_rate,
            rng,
            delay_spread=4.7e-6,
            max_doppler=2e3,
            snr_db=snr_db,
            bandwidth=link.bandwidth,
            **offsets,
        )
        lost += 6 - len(zakotfs.receive(link, iq))
    return lost


def test_where_paper_loses_a_third_best_loses_under_half_as_many():
    paper = zakotfs.Link(mcs=7, receiver="paper")
    snr_db = next(snr for snr in np.arange(10, 0, -0.5) if packets_lost(paper, snr) >= 20)
    assert packets_lost(paper.replace(receiver="best"), snr_db) <= 10


@pytest.mark.parametrize("channel", ["veh-a", "tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e"])
@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_best_is_never_worse_than_paper(channel, share):
    spreads = {"channel_delay_spread": share * 4.7e-6, "channel_doppler": share * 2e3, "snr": 7}
    link = zakotfs.Link(mcs=8)
    assert bler(link, channel, **spreads) <= bler(
        link.replace(receiver="paper"), channel, **spreads
    )


def test_there_is_no_cliff_past_the_limits():
    link = zakotfs.Link(mcs=9)
    beyond = bler(link, "veh-a", snr=11, channel_delay_spread=7.05e-6, channel_doppler=3e3)
    assert beyond < bler(link, "veh-a", snr=11) + 0.05


def test_256_qam_passes_an_se_of_four_and_a_half():
    link = zakotfs.Link(
        delay_spread=2.3e-6, max_doppler=800, doppler_period=6e3, mcs_table=2, mcs=21
    )
    assert zakotfs.simulate(link, snr=35, frames=200, no_bounds=True, workers=1)["se"] > 4.5


def test_feedback_rounds_are_capped_by_the_link():
    errors = [bler(zakotfs.Link(mcs=9, feedback_rounds=n), "veh-a", snr=8) for n in (0, 1, 8)]
    assert errors[0] > errors[1] > errors[2]


def test_a_wide_pilot_strip_is_no_gap_between_bursts():
    link = zakotfs.Link("5mhz", delay_spread=20e-6, max_doppler=500, feedback_rounds=0)
    iq = zakotfs.emulate(link, zakotfs.transmit(link, [bytes(500)] * 4), "veh-a", snr=25)
    assert len(zakotfs.receive(link, iq)) == 4
