import warnings

import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._study import paper
from hypothesis import given
from hypothesis import strategies as st

from support.command import refusal, report


@pytest.mark.parametrize(
    ("max_doppler", "period", "pdr"), [(100, 2e3, -10), (1000, 4e3, -5), (2000, 8e3, -5)]
)
def test_the_papers_rules_for_zak_otfs(max_doppler, period, pdr):
    link = zakotfs.plan(receiver="paper", delay_spread="1.15us", max_doppler=max_doppler)
    assert (link.doppler_period, link.pdr, link.allocation) == (period, pdr, 5)
    assert link.pulse == "gauss-sinc"


@pytest.mark.parametrize("cell", paper.TABLES)
def test_the_rules_for_cp_ofdm_give_the_papers_tables(cell):
    link = zakotfs.plan(
        receiver="paper", waveform="ofdm", delay_spread=cell[0], max_doppler=cell[1]
    )
    published = paper.TABLES[cell]["ofdm"]
    assert link.scs == published.spacing
    assert link.overhead == pytest.approx(published.overhead, abs=0.002)


@given(
    delay_spread=st.floats(0, 15e-6),
    max_doppler=st.floats(0, 6e3),
    receiver=st.sampled_from(["paper", "best"]),
    waveform=st.sampled_from(["zak", "ofdm"]),
)
def test_a_plan_suits_its_channel(delay_spread, max_doppler, receiver, waveform):
    stated = {"delay_spread": delay_spread, "max_doppler": max_doppler, "receiver": receiver}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        # The paper's CP-OFDM receiver cannot follow long echoes and high Doppler at once.
        if (waveform, receiver) == ("ofdm", "paper"):
            warnings.filterwarnings("ignore", "this link lost .* packets with no noise")
        link = zakotfs.plan(waveform=waveform, **stated)
    assert link.crystallized
    assert {name: getattr(link, name) for name in stated} == stated


@pytest.mark.parametrize("speed", ["360km/h", "360 KPH", "100", "100 m/s", "223.694mph", 100])
def test_speed_and_carrier_give_the_doppler_shift(speed):
    assert zakotfs.plan(speed=speed, freq="3GHz").max_doppler == pytest.approx(1000.7, abs=0.05)


def test_given_options_are_kept():
    link = zakotfs.plan("5mhz", max_doppler=500, pdr=-7, mcs=12)
    assert (link.bandwidth, link.pulse, link.pdr, link.mcs) == (3.84e6, "rrc", -7, 12)
    assert link.doppler_period == 4e3


def test_a_channel_that_no_period_suits_is_said_to_be_so():
    with pytest.warns(zakotfs.LinkWarning, match="crystallization"):
        assert not zakotfs.plan(delay_spread="100us", max_doppler="8k").crystallized


def test_the_command_writes_a_profile(tmp_path):
    flags = ("--delay-spread", "2.3us", "--speed", 350, "km/h", "--freq", "3.5GHz")
    planned = report("plan", *flags, "--output", tmp_path / "link.yml")
    link = zakotfs.Link(tmp_path / "link.yml")
    assert link.to_dict() == planned["link"]
    assert (planned["overhead"], planned["crystallized"]) == (link.overhead, True)
    assert planned["back_off_db"] > 8


def test_the_command_needs_a_carrier_for_a_speed():
    assert "carrier frequency" in refusal("plan", "--speed", "100km/h")


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_the_studys_choice_carries_packets_over_the_whole_link(waveform):
    flags = ("--waveform", waveform, "--delay-spread", "2us", "--max-doppler", 700)
    planned = report("plan", *flags)
    assert "study's best on the air at 2.3 µs and 800 Hz" in planned["chosen_by"]
    link = zakotfs.Link(planned["link"])
    sent = zakotfs.transmit(link, [bytes(500)] * 40)
    assert len(zakotfs.receive(link, zakotfs.emulate(link, sent, cfo=7e3, clock_ppm=20))) >= 37
