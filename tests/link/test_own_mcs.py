"""A link's own modulation and code rate, in place of an MCS."""

import numpy as np
import pytest
from gnuradio import zakotfs

from support import command

QUICK = {"workers": 1, "no_bounds": True, "frames": 200}
OWN = {"modulation": "16qam", "code_rate": "1/3"}


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_the_pair_of_an_mcs_sends_that_mcss_frames_and_simulates_alike(waveform):
    tabled = zakotfs.Link(waveform=waveform, mcs=11)
    own = tabled.replace(modulation="16-QAM", code_rate="378/1024")
    assert (tabled.modulation, tabled.code_rate) == (own.modulation, own.code_rate)
    ours, theirs = (zakotfs.transmit(link, [bytes(range(200))]) for link in (own, tabled))
    frames = 3 * tabled._layout.step // 2
    assert np.array_equal(ours[-frames:], theirs[-frames:])
    assert not np.array_equal(ours, theirs)
    results = [zakotfs.simulate(link, snr=10, **QUICK) for link in (own, tabled)]
    assert results[0]["errors"] == results[1]["errors"] > 0


def test_only_a_receiver_with_the_same_pair_takes_its_bursts():
    link = zakotfs.Link(**OWN)
    iq = np.concatenate([zakotfs.transmit(sender, [b"x"]) for sender in (link, zakotfs.Link())])
    heard = [(each.meta["mcs_table"], each.meta["mcs"]) for each in zakotfs.receive(link, iq)]
    assert heard == [(0, 8 + 2), (1, 7)]
    for other in zakotfs.Link(), link.replace(code_rate=0.4), link.replace(modulation="qpsk"):
        receiver = zakotfs.Receiver(other)
        assert len(receiver.push(iq) + receiver.finish()) == 1
        assert receiver.counts()["foreign"] == 1


def test_it_is_stored_in_place_of_the_mcs_and_gives_way_to_one():
    link = zakotfs.Link(mcs=3).replace(**OWN)
    assert "mcs" not in link.to_dict()
    assert zakotfs.Link(link.to_dict()) == link
    assert link.replace(mcs=7) == zakotfs.Link()
    assert "modulation" not in zakotfs.Link().to_dict()


def test_a_capture_carries_it_to_the_receiver(tmp_path):
    (sent := tmp_path / "sent").write_bytes(bytes(range(256)) * 4)
    air, copy = tmp_path / "air.sigmf-data", tmp_path / "copy"
    report = command.report("tx", sent, air, "--modulation", "64qam", "--code-rate", "30%")
    assert 0.25 < report["code_rate"] <= 0.3
    command.report("rx", air, "--output", copy)
    assert copy.read_bytes() == sent.read_bytes()
    assert zakotfs.jobs.sense(air)["bursts"]


def test_a_search_keeps_it():
    best = zakotfs.optimize(waveform="ofdm", scs="15k", dmrs_boost=0, snr=20, **OWN, **QUICK)
    assert best["link"]["code_rate"] == 1 / 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"modulation": "qpsk"}, "give both"),
        ({"code_rate": 0.5}, "give both"),
        ({"modulation": "8psk", "code_rate": 0.5}, "8psk"),
        ({"modulation": "qpsk", "code_rate": 490}, "outside 0.005 to 0.95"),
        ({"modulation": "qpsk", "code_rate": "1/0"}, "not a number"),
    ],
)
def test_a_bad_pair_is_named(options, cause):
    with pytest.raises(zakotfs.InputError, match=cause):
        zakotfs.Link(**options)
