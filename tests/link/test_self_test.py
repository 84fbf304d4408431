"""A link that is accepted works, or warns why it will not."""

import warnings

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._link import self_test

from support import random_links
from support.packets import contents, delivered, doubtful_link, payloads

PROFILES = ["paper", "5mhz", "20mhz", "40mhz", "leo"]
WAVEFORMS = ["zak", "ofdm", "zak-over-ofdm"]
pytestmark = pytest.mark.filterwarnings("error::gnuradio.zakotfs._errors.LinkWarning")


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("profile", PROFILES)
def test_the_profiles_that_skip_the_self_test_would_pass_it(profile, waveform):
    schemes = zakotfs.nr.mcs_table(1)
    mcs = max(
        n for n, (qm, rate) in enumerate(schemes) if qm * rate <= self_test.PROVEN_BITS_PER_SYMBOL
    )
    link = zakotfs.Link(profile, waveform=waveform, mcs=mcs)
    assert self_test.fault(link.replace(sample_rate=1.35 * link.signal_bandwidth)) is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"guard_time": "4.7us", "mcs_table": 2, "mcs": 27}, "perfect channel: its guard time"),
        ({"waveform": "ofdm", "dmrs_symbols": 1, "mcs": 13}, "too few DMRS.*dmrs-symbols 4"),
        ({"waveform": "ofdm", "dmrs_symbols": 1, "mcs": 27, "mcs_table": 2}, "too few DMRS"),
        ({"waveform": "ofdm", "receiver": "paper", "mcs": 13}, "use receiver best"),
        ({"receiver": "paper", "pulse": "gauss", "mcs": 27}, "paper receiver takes"),
    ],
)
def test_a_warning_names_the_cause(options, cause):
    with pytest.warns(zakotfs.LinkWarning, match=cause) as said:
        link = zakotfs.Link(**options)
    assert len(said) == 1
    assert link.crystallized
    assert delivered(link, payloads(20, 500), snr_db=50) < 18


def test_the_advice_cures_the_link():
    with pytest.warns(zakotfs.LinkWarning, match="arrive at mcs") as said:
        link = zakotfs.Link(waveform="ofdm", mcs=27, mcs_table=2)
    advised = int(str(said[0].message).split("arrive at mcs ")[1].split(",")[0])
    assert delivered(link.replace(mcs=advised), payloads(20, 500), snr_db=50) >= 18


def test_a_link_with_no_delay_spread_keeps_its_path_where_the_papers_receiver_reads():
    link = zakotfs.Link("20mhz", receiver="paper", delay_spread=0, allocation=4)
    sent = payloads(5, 1500)
    assert contents(zakotfs.receive(link, zakotfs.transmit(link, sent))) == sent


@pytest.mark.parametrize(
    "options",
    [
        {"waveform": "ofdm", "extended_cp": True, "dmrs_type": 1, "max_doppler": 50},
        {"pulse": "sinc", "delay_spread": 2.3e-6, "max_doppler": 50},
        {"waveform": "ofdm"},
    ],
)
def test_no_header_has_a_side_lobe_that_is_taken_for_a_path(options):
    link = doubtful_link(receiver="paper", **options)
    sent = [bytes(1 + n % 300) for n in range(1200)]
    packets = zakotfs.receive(link, zakotfs.transmit(link, sent))
    assert len(packets) == len(sent)
    assert max(abs(packet.meta["cfo_hz"]) for packet in packets) < 100
    lengths = [len(zakotfs.transmit(link, [payload])) for payload in sent[:300]] * 4
    starts = np.cumsum([0, *lengths[:-1]])
    assert abs(np.array([packet.meta["sample"] for packet in packets]) - starts).max() <= 1


@pytest.mark.parametrize(("delay", "doppler"), [(80e-6, 1500), (100e-6, 1500), (150e-6, 1000)])
def test_long_packets_arrive_on_a_grid_of_few_doppler_bins(delay, doppler):
    link = zakotfs.plan(delay_spread=delay, max_doppler=doppler)
    assert delivered(link, payloads(20, 500), snr_db=30) >= 19


def test_a_plan_suits_a_given_mcs():
    link = zakotfs.plan(delay_spread="2us", max_doppler="1k", mcs=20)
    assert delivered(link, payloads(40, 500), snr_db=40) >= 36


def test_a_plan_lowers_the_mcs_unless_it_is_given():
    stated = {"waveform": "ofdm", "receiver": "paper", "delay_spread": 10e-6, "max_doppler": 2e3}
    link = zakotfs.plan(**stated)
    assert link.mcs < 7
    assert delivered(link, payloads(20, 500), snr_db=40) >= 18
    with pytest.warns(zakotfs.LinkWarning, match="use receiver best"):
        assert zakotfs.plan(**stated, mcs=7).mcs == 7


@pytest.mark.parametrize("kind", ["link", "plan"])
def test_random_links_work_as_simulate_says_or_warn(kind):
    """The criteria are those of tools/check_links.py, which runs the full size."""
    quiet, needless, apart = 0, 0, []
    for seed in range(10_000, 10_050):
        link, said = getattr(random_links, f"random_{kind}")(seed)
        if not link.crystallized or link.native_rate > 5e6:
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            verdict = random_links.verdict(link, seed)
            frames = zakotfs.simulate(link, "veh-a", snr=40, frames=20, workers=1, no_bounds=True)
        assert said or verdict != "fails", link
        quiet += not said
        needless += bool(said) and verdict == "works"
        # A packet has up to six frames, so the link may lose somewhat more than the simulator.
        if (verdict, frames["errors"]) == ("fails", 0) or (
            verdict == "works" and frames["bler"] > 0.5
        ):
            apart.append(link)
    assert quiet >= 20
    # 5 % of 40 links passes 5 once in 70 draws.
    assert needless <= 5
    assert len(apart) <= 2, apart
