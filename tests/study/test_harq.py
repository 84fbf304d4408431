"""HARQ in the simulator, and the requirements of TS 38.104 that rest on it."""

import csv

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._study import conformance, efficiency
from gnuradio.zakotfs._study.harq import throughput

from support import command

QUICK = {"workers": 1, "no_bounds": True, "waveform": "ofdm"}


def test_one_transmission_is_a_plain_run():
    plain, once = (zakotfs.simulate(frames=100, snr=6, **QUICK, **h) for h in ({}, {"harq": 1}))
    assert once["errors"] == plain["errors"] > 0
    assert once["harq_throughput"] == pytest.approx(1 - plain["bler"])
    assert "harq_throughput" not in plain


@pytest.mark.parametrize("snr", [12, 6, 3, 0.6])
@pytest.mark.parametrize("prbs", [4, 25])  # one code block, and two
def test_redundancy_adds_up_on_awgn(snr, prbs):
    # MCS 16 has 2.57 bits a symbol. Four mere repetitions would fail at the lowest SNR.
    fewest, most = (np.ceil(2.57 / np.log2(1 + 10 ** (db / 10))) for db in (snr, snr - 3))
    link = {"mcs": 16, "prbs": prbs, "max_doppler": 0, "delay_spread": 0}
    result = zakotfs.simulate(channel="awgn", snr=snr, harq=4, frames=10, **link, **QUICK)
    assert result["errors"] == 0
    assert fewest <= result["mean_transmissions"] <= most
    assert result["se"] == pytest.approx(result["throughput"])


def test_retransmissions_meet_the_same_fading_process():
    def lost(doppler):
        flat = {"fading": "rayleigh", "doppler_spectrum": "jakes", "channel_doppler": doppler}
        link = {"max_doppler": 50, "delay_spread": 0, "mcs": 9}
        options = {"snr": 0, "harq": 4, "frames": 300, **flat, **link, **QUICK}
        return zakotfs.simulate(channel="awgn", **options)["bler"]

    # J0 has its first zero where 8 ms meet 47.8 Hz, so there the four fades barely correlate.
    # Four times QPSK at rate 0.66 needs about -4 dB, which 33 % of still fades miss, and 9 % of
    # means of four.
    assert lost(0.01) == pytest.approx(0.33, abs=0.09)
    assert lost(47.8) == pytest.approx(0.11, abs=0.07)


def test_the_throughputs_interval_covers_as_claimed():
    rng, chances = np.random.default_rng(0), np.array([0.5, 0.3, 0.1, 0.05, 0.05])
    true = 0.95 / (chances @ [1, 2, 3, 4, 4])
    fates = rng.choice(5, (1000, 400), p=chances)
    found = [throughput(fate == 4, np.minimum(fate + 1, 4)) for fate in fates]
    assert 0.93 < np.mean([abs(share - true) < margin for share, margin in found]) < 0.97


def test_harq_is_refused_where_it_would_be_ignored():
    with pytest.raises(zakotfs.InputError, match="harq needs a fixed MCS"):
        zakotfs.simulate(harq=2, mcs="best")
    with pytest.raises(zakotfs.InputError, match="one user"):
        zakotfs.simulate_users({"a": {}, "b": {}}, harq=2, frames=2)


def test_the_cases_hold_the_reference_table(shared):
    with open(shared / "nr" / "pusch_requirements.csv") as table:
        rows = list(csv.reader(table))[1:]
    cases = [case for case in conformance.all_cases() if case.table in conformance._USUAL_TABLES]
    assert [(case.table, case.antennas, case.mcs, case.limit) for case in cases] == [
        (row[0], int(row[6]), int(row[7]), float(row[8])) for row in rows
    ]


def test_the_blocks_are_those_of_the_reference_channels():
    # G-FR1-A3-8, A4-8 and A5-8 of TS 38.104 Annex A.
    links = [case.scenario(0).link for case in conformance.all_cases()[:3]]
    assert [link.data_symbols for link in links] == [3600] * 3
    assert [efficiency.payload(link, link.mcs).payload_bits for link in links] == [
        1352,
        9224,
        12040,
    ]


@pytest.mark.parametrize("table", ["8.2.1.2-1", "8.2.2.2-1"])
def test_the_two_antenna_cases_are_met_with_1_db_to_spare(table):
    for case in conformance.all_cases():
        if (case.table, case.antennas) == (table, 2):
            link = case.scenario(0).link
            options = {"snr": case.limit - 1, "harq": 4, "frames": 120, "workers": 1}
            result = zakotfs.simulate(link, case.channel, no_bounds=True, **options)
            assert result["harq_throughput"] > 0.7, case


def test_the_command_finds_the_snr_of_70_per_cent():
    flags = "--table 8.2.1.2-1 --antennas 2 --mcs 2 --frames 60 --seed 4 --workers 1"
    (case,) = command.report("conformance", *flags.split())["cases"]
    assert (case["table"], case["antennas"], case["mcs"]) == ("8.2.1.2-1", 2, 2)
    assert case["margin"] == pytest.approx(-2.3 - case["required_snr"])
    options = {"snr": case["required_snr"], "harq": 4, "frames": 60, "seed": 4, "no_bounds": True}
    again = zakotfs.simulate(case["link"], case["channel"], workers=1, **options)
    assert again["harq_throughput"] == pytest.approx(0.7, abs=0.03)
