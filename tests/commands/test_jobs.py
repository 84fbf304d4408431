"""The commands as Python functions, and the types of their results."""

import json
import logging
import types
import typing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs import jobs

from support.command import ROOT, report
from support.simulated_radio import address

FOUR = ROOT / "examples" / "four_users.yml"
MESSAGE = bytes(range(250)) * 5
STUB_ONLY = dict.fromkeys(("LinkValues", "ChannelValues"), dict)


def fits(value, kind):
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if typing.is_typeddict(kind):
        hints = typing.get_type_hints(kind, localns=STUB_ONLY)
        assert kind.__required_keys__ <= value.keys() <= hints.keys()
        assert [key for key, item in value.items() if not fits(item, hints[key])] == []
        return True
    if origin in (types.UnionType, typing.Union):
        return any(fits(value, part) for part in parts)
    if origin in (list, dict):
        items = value.values() if isinstance(value, dict) else value
        return isinstance(value, origin) and all(fits(item, parts[-1]) for item in items)
    return isinstance(value, int | float if kind is float else kind)


def typed(job, *arguments, **options):
    result = job(*arguments, **options)
    assert fits(result, eval(job.__annotations__["return"], vars(jobs)))
    return result


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "message").write_bytes(MESSAGE)
    return tmp_path


@pytest.mark.parametrize("options", [{"waveform": "ofdm"}, {"users": FOUR}])
def test_a_function_returns_what_its_command_prints_and_prints_nothing(options, capfd):
    options = options | {"packets": 6, "snr": 8, "seed": 3}
    result = typed(jobs.loopback, **options)
    assert capfd.readouterr() == ("", "")
    printed = report("loopback", *(f"--{name}={value}" for name, value in options.items()))
    assert result.keys() == printed.keys()
    # Among users, the last digits of a mean follow the sizes of the scheduler's pieces.
    for key in printed.keys() - {"run_time", "users", "snr_db", "cfo_hz", "clock_ppm"}:
        assert json.loads(json.dumps(result[key])) == printed[key], key


def test_a_file_crosses_tx_channel_and_rx_and_is_sensed(folder):
    link, air, faded = zakotfs.Link(mcs=4), folder / "air.sigmf-data", folder / "faded.sigmf-data"
    assert typed(jobs.tx, folder / "message", air, profile=link)["packets"] == 3
    channel = zakotfs.Channel(link, [(1, 0, 0), (0.5, 3e-6, 800)], snr=30)
    assert typed(jobs.channel, air, faded, channel=channel)["last_delay"] == pytest.approx(3e-6)
    typed(jobs.rx, faded, output=folder / "copy", invert_spectrum=False)
    assert (folder / "copy").read_bytes() == MESSAGE
    echo = typed(jobs.sense, faded, packets=1)["bursts"][0]["paths"][1]
    assert (echo["delay"], echo["doppler"]) == pytest.approx((3e-6, 800), rel=0.05)


def test_each_user_is_sensed_on_its_own_paths(folder):
    echoes = {"a": (2e-6, 500), "b": (4e-6, -900)}
    listed = [
        {"name": name, "slot": slot, "channel": [(1, 0, 0), (0.5, *echo)]}
        for slot, (name, echo) in enumerate(echoes.items())
    ]
    users = zakotfs.Users(listed, snr=30, packet_size=200)
    payloads = {name: [name.encode() * 200] * 2 for name in echoes}
    zakotfs.transmit_users(users, payloads, emulate=True).tofile(folder / "air.cf32")
    result = typed(jobs.sense, folder / "air.cf32", users=users, output=folder / "{user}.csv")
    for name, echo in echoes.items():
        bursts = result["users"][name]["bursts"]
        assert [burst["sequence"] for burst in bursts] == [0, 1]
        found = bursts[0]["paths"][1]
        assert (found["delay"], found["doppler"]) == pytest.approx(echo, rel=0.05)
        assert (folder / f"{name}.csv").exists()


@pytest.mark.filterwarnings("error:.*false paths")
def test_sensing_beside_a_neighbour_needs_a_guard_band(folder):
    def paths(guard_band):
        users = zakotfs.Users([{}, {}], guard_band=guard_band, packet_size=200)
        jobs.tx(folder / "message", folder / "air.sigmf-data", users=users)
        result = jobs.sense(folder / "air.sigmf-data", user="user1", packets=2)
        return [len(burst["paths"]) for burst in result["users"]["user1"]["bursts"]]

    assert paths("27k") == [1, 1]
    with pytest.raises(zakotfs.LinkWarning, match="'user2' is so near.* 27k or more"):
        paths(0)


def test_users_are_moved_off_centre_and_back(folder):
    air, tuning = folder / "air.sigmf-data", {"frequency_offset": "300k", "invert_spectrum": True}
    typed(jobs.tx, folder / "message", air, users=FOUR, user=["car"], sample_rate="2.88M", **tuning)
    result = typed(jobs.rx, air, output=folder / "{user}", **tuning)
    assert (folder / "car").read_bytes() == MESSAGE
    assert result["packets"] == result["users"]["car"]["packets"]


def test_a_capture_is_replayed_and_recorded(folder):
    samples, endpoint = np.arange(5000, dtype=np.complex64), f"ipc://{folder}/socket"
    samples.tofile(folder / "in.cf32")
    with ThreadPoolExecutor() as pool:
        played = pool.submit(typed, jobs.replay, folder / "in.cf32", endpoint)
        typed(jobs.record, endpoint, folder / "out.cf32", samples=5000)
    assert played.result()["samples"] == 5000
    assert (folder / "out.cf32").read_bytes() == samples.tobytes()


def test_progress_is_logged_and_bad_keywords_are_refused(folder, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("gnuradio.zakotfs"), "handlers", [caplog.handler])
    np.zeros(9000, np.complex64).tofile(folder / "silence.cf32")
    with caplog.at_level(logging.INFO, "gnuradio.zakotfs"):
        result = typed(jobs.rx, folder / "silence.cf32", users=FOUR, user="car")
    assert "silence" in result["hint"]
    assert result["hint"] in caplog.text
    with pytest.raises(zakotfs.InputError, match="the nearest known one is 'packets'"):
        jobs.loopback(packet=1)


@pytest.mark.filterwarnings("ignore::gnuradio.zakotfs.LinkWarning")
def test_the_radio_jobs_run_from_python(folder):
    def on_radio(job, *arguments, **options):
        return typed(job, *arguments, args=address(), freq="915M", **options)

    assert on_radio(jobs.radio_tx, packets=2)["sent"] == 2
    assert on_radio(jobs.radio_rx, duration=0.05)["packets"] == 0
    assert on_radio(jobs.record, "usrp", folder / "noise", samples=999)["samples"] == 999
    assert len(on_radio(jobs.radio_compare, mcs=[0, 4], packets=1, frames=1)["points"]) == 4
    files = {"input": folder / "message", "output": folder / "{user}", "evidence": folder / "run"}
    result = on_radio(jobs.radio_loopback, users=FOUR, **files)
    assert (result["sent"], result["received"]) == (28, 28)
    assert (folder / "plane").read_bytes() == MESSAGE
    assert jobs.rx(folder / "run" / "iq.sigmf-data")["packets"] == 28
