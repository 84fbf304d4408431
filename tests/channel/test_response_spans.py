"""What happens where a job needs more of a response than it holds, or its file changes."""

import warnings

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._study.scenario import Scenario
from gnuradio.zakotfs._study.search import Effort
from gnuradio.zakotfs._study.search_job import SearchJob

RATE = 4e3
QUICK = {"waveform": "ofdm", "mcs": 9, "workers": 1, "no_bounds": True}


def batch(seconds, entries=3):
    turning = np.exp(2j * np.pi * 100 * np.arange(round(seconds * RATE)) / RATE)
    gains = np.broadcast_to(turning, (entries, 1, 1, 1, 1, 1, len(turning)))
    return {"a": gains, "tau": np.zeros((entries, 1, 1, 1)), "fs_t": RATE}


def test_harq_is_refused_on_a_response_that_ends_before_the_last_transmission():
    assert zakotfs.simulate(channel=batch(0.012), harq=2, frames=2, **QUICK)["errors"] == 0
    with pytest.raises(zakotfs.InputError, match="transmissions 17 ms; .* a lower harq"):
        zakotfs.simulate(channel=batch(0.012), harq=3, frames=2, **QUICK)


def test_a_first_transmission_leaves_the_responses_end_to_the_second():
    # Of its 32 ms the last 7 are silent. A second transmission comes 8 ms after the first.
    times = np.arange(128) / RATE
    gains = np.clip((25e-3 - times) / 1e-3, 0, 1) * np.exp(2j * np.pi * 20 * times)
    options = {"channel": {"h": gains[:, None], "tau": np.zeros(1), "fs_t": RATE}, **QUICK}
    assert zakotfs.simulate(frames=100, **options)["bler"] > 0.1
    assert zakotfs.simulate(frames=100, harq=2, **options)["first_bler"] == 0


def test_a_stream_warns_of_draws_that_end_within_a_packet():
    link = zakotfs.Link()
    sent = zakotfs.transmit(link, [bytes(link.packet_size)])
    with pytest.warns(zakotfs.LinkWarning, match="is frozen"):
        zakotfs.emulate(link, sent, batch(0.002))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        zakotfs.emulate(link, sent, batch(0.012))
        zakotfs.emulate(link, sent, batch(0.002, entries=1))  # which repeats


def test_a_rewritten_file_resumes_nothing_of_the_old_one(tmp_path):
    link, path = zakotfs.Link(), tmp_path / "drive.npz"

    def keys():
        scenario = Scenario(link, zakotfs.Channel(link, path))
        return {scenario.key(), SearchJob(scenario, None, Effort(), ("se",), False).key}

    np.savez(path, **batch(0.01))
    before = keys()
    assert keys() == before
    np.savez(path, **batch(0.01, entries=4))
    assert keys().isdisjoint(before)
