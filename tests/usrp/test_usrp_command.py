"""`usrp loopback`, `tx`, `rx` and `record` on the simulated radio."""

import csv
import json
import signal
import time

import numpy as np
import pytest
import sigmf
from gnuradio import zakotfs
from gnuradio.zakotfs._io.radios.options import RadioSettings
from gnuradio.zakotfs._io.radios.radio import open_radio

from support.command import refusal, report, run
from support.simulated_radio import MODELS, SIM, address, finished, radio, started, wait_until

ROOMY = ("--lead", "1.5")  # outlasts a stall on a loaded machine


def loopback(options, *flags, packets=30):
    return report("usrp", "loopback", *radio(options), *ROOMY, "--packets", packets, *flags)


def logged(path):
    with open(path) as stream:
        return [row for row in csv.DictReader(stream) if row["ok"] == "1"]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_a_loopback_delivers_with_no_late_burst(waveform, model):
    flags = ("--waveform", waveform, "--clock-source", "internal")
    result = loopback(f"model={model},start_time=1.7e9", *flags, packets=50)
    assert result["sent"] == result["received"] == 50
    divisor = result["radio"]["rx_master_clock"] / result["link"]["sample_rate"]
    assert divisor / 2 == pytest.approx(round(divisor / 2))
    assert [result[key] for key in ("wrong", "late", "underruns", "tx_clipped")] == [0] * 4
    link = zakotfs.Link(waveform=waveform)
    seconds = len(zakotfs.transmit(link, [bytes(500)])) / link.sample_rate + 200e-6
    assert result["goodput_bps"] == pytest.approx(4000 / seconds, rel=0.03)
    assert result["simulated"] and result["radio"]["tx_gain"] == 0


@pytest.mark.parametrize(("waveform", "divisor"), [("zak", 74), ("ofdm", 52)])
def test_the_coerced_rate_is_the_one_used_and_offsets_are_measured(waveform, divisor):
    options = "master_clock_rate=100e6,cfo=-9000,clock_ppm=20,dc_offset=0.2"
    result = loopback(options, "--waveform", waveform, "--lo-offset", "2M")
    assert result["link"]["sample_rate"] == pytest.approx(100e6 / divisor)
    assert (result["received"], result["wrong"], result["late"]) == (30, 0, 0)
    assert result["cfo_hz"] == pytest.approx(-9000, abs=100)


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
def test_overflows_lose_only_the_bursts_that_they_cut(tmp_path, waveform):
    flags = ("--waveform", waveform, "--evidence", tmp_path)
    result = loopback("overflow_every=0.07,overflow_length=8e-3", *flags, packets=60)
    iq, rows = (
        np.fromfile(tmp_path / "iq.sigmf-data", np.complex64),
        logged(tmp_path / "packets.csv"),
    )
    length = int(rows[0]["samples"])
    # Bursts' ends are found by energy alone, and gaps by the zeros that fill them.
    loud, heard = np.flatnonzero(np.abs(iq) > 0.005), np.flatnonzero(iq)
    spans = np.split(loud, np.flatnonzero(np.diff(loud) > 250) + 1)
    holes = np.flatnonzero(np.diff(heard) > 100)
    edges = np.concatenate([heard[holes], heard[holes + 1]])
    starts = [span[-1] - length for span in spans if span[-1] - span[0] > length / 2]
    whole = [n for n in starts if not np.any((n - 100 < edges) & (edges < n + length + 400))]
    decoded = [int(row["sample"]) for row in rows]
    assert np.abs(np.subtract.outer(whole, decoded)).min(axis=1).max() < 1000
    assert 30 <= len(whole) <= result["received"] < result["sent"]
    assert result["overflows"] >= 5 and result["wrong"] == 0


def test_late_bursts_are_counted_and_cost_only_themselves():
    result = loopback("late_every=10")
    assert (result["late"], result["received"]) == (3, 27)


def test_sequence_errors_are_counted_and_explained():
    result = run("usrp", "tx", *radio("drop_every=50"), *ROOMY, "--packets", 20, "--json")
    assert json.loads(result.stdout)["sequence_errors"] == 2
    assert "samples were lost on the way to the radio" in result.stderr


def test_an_x310_is_whole_again_after_its_sender_is_stopped(tmp_path):
    """With the radio's own transmit buffer, and the adaptive lead."""
    air, log = f"model=x310,air={tmp_path / 'air'}", tmp_path / "log.csv"
    with started("usrp", "rx", *radio(f"{air},rx_buffer=200"), "--log", log, "--json") as receiver:
        flags = ("--args", f"{SIM},{air}", "--freq", "915M", "--packets", 300, "--json")
        with started("usrp", "tx", *flags, ready="attenuation") as sender:
            wait_until(lambda: log.exists() and logged(log))
            sender.send_signal(signal.SIGSTOP)
            time.sleep(1)
            sender.send_signal(signal.SIGCONT)
            assert finished(sender)["sent"] == 300
        wait_until(lambda: len(logged(log)) >= 270)
        receiver.send_signal(signal.SIGINT)
        assert finished(receiver)["received"] >= 270


@pytest.mark.parametrize("mode", ["untimed", "continuous"])
def test_the_other_modes_deliver_too(mode):
    result = loopback("prefill=1.2,tx_buffer=2", "--mode", mode)
    assert (result["received"], result["underruns"], result["late"]) == (30, 0, 0)


def test_underruns_are_counted_and_explained():
    starved = radio("prefill=0,tx_buffer=0")
    result = run("usrp", "tx", *starved, "--mode", "untimed", "--lead", "10ms", "--json")
    assert json.loads(result.stdout)["underruns"] > 0
    assert "underruns: the radio ran out of samples" in result.stderr
    assert "makes no use of --lead" in result.stderr
    assert json.loads(result.stdout)["lead"] is None


@pytest.mark.parametrize(
    ("options", "flags", "hint"),
    [
        ("cfo=40000", ("--max-ppm", 0), "--max-cfo 48k, since the carriers are 40 kHz apart"),
        ("cfo=-200000", (), "--freq 200 kHz lower"),
        ("", ("--tx-gain", 85), "overdriven"),
        ("", ("--tx-scale", -100), "check the cable"),
    ],
)
def test_a_loopback_that_gets_nothing_back_names_the_cause(options, flags, hint):
    assert hint in loopback(options, "--mcs", 20, *flags, packets=12)["hint"]


def test_a_sender_states_its_channel_and_what_it_leaves_unsent(tmp_path):
    (tmp_path / "in").write_bytes(bytes(1001))
    result = run("usrp", "tx", tmp_path / "in", *radio(), "--packets", 2, "--channel", "veh-a")
    assert "sends only the first 1,000 bytes" in result.stderr
    assert "Veh-A, last path at 4.7" in result.stdout


def test_padding_saves_bursts_from_a_slow_switch():
    assert loopback("settle=2e-3", packets=5)["received"] == 0
    assert loopback("settle=2e-3", "--padding", "2ms", packets=5)["received"] == 5


def test_the_emulator_before_the_sink_gives_a_cable_noise_and_doppler_without_clipping():
    result = loopback("", "--channel", "veh-a", "--snr", 18, "--cfo", "4k", "--mcs", 2)
    assert result["received"] >= 24 and result["tx_clipped"] == 0
    assert result["snr_db"] == pytest.approx(16, abs=4)
    assert result["cfo_hz"] == pytest.approx(4000, abs=1000)


@pytest.mark.parametrize(
    ("gains", "warning"),
    [(("--tx-gain", 30), "clipped in the receiver"), (("--rx-gain", 0), "signal is weak")],
)
def test_it_warns_of_levels_and_of_the_attenuator_and_says_it_is_simulated(gains, warning):
    result = run("usrp", "loopback", *radio(), "--packets", 3, *gains)
    assert result.returncode == 0
    assert warning in result.stderr and "30 dB of attenuation" in result.stderr
    assert "simulated radio" in result.stdout


def test_the_evidence_decodes_again_to_the_file_that_was_sent(tmp_path):
    sent, kept = np.random.default_rng(2).bytes(5200), tmp_path / "run"
    (tmp_path / "in").write_bytes(sent)
    files = ("--input", tmp_path / "in", "--output", tmp_path / "out", "--evidence", kept)
    result = loopback("master_clock_rate=100e6", *files)
    assert (tmp_path / "out").read_bytes() == sent
    assert json.loads((kept / "report.json").read_text()) == result
    assert [int(row["sequence"]) for row in logged(kept / "packets.csv")] == list(range(11))
    recording = sigmf.sigmffile.fromfile(str(kept / "iq.sigmf-meta"))
    assert "simulated" in recording.get_global_field("core:hw")
    packets = zakotfs.receive(zakotfs.Link(kept / "link.json"), recording.read_samples())
    assert b"".join(packet.payload for packet in packets) == sent
    assert "not an empty folder" in refusal("usrp", "loopback", *radio(), "--evidence", kept)


def test_a_file_crosses_from_one_radio_to_another_with_another_rate(tmp_path):
    sent, air = np.random.default_rng(3).bytes(9000), f"air={tmp_path / 'air'}"
    far = radio(f"{air},master_clock_rate=100e6,cfo=12000,clock_ppm=-15,rx_buffer=200")
    with started("usrp", "rx", *far, tmp_path / "out", "--packets", 18, "--json") as receiver:
        sender = run("usrp", "tx", *radio(air), *ROOMY, "-", "--json", input=sent, text=False)
        result = finished(receiver)
    assert json.loads(sender.stdout)["sent"] == result["received"] == 18
    assert (tmp_path / "out").read_bytes() == sent


def test_a_receiver_that_hears_nothing_ends_with_a_hint():
    result = report("usrp", "rx", *radio(), "--idle-timeout", "0.1")
    assert result["received"] == 0 and "noise" in result["hint"]


def test_a_recording_has_the_radios_rate_and_marks_its_overflows(tmp_path):
    options = "master_clock_rate=100e6,overflow_every=0.1,overflow_length=0.01,rx_buffer=200"
    flags = ("--sample-rate", "1.015M", "--duration", "0.25")
    result = report("record", "usrp", tmp_path / "air", *radio(options), *flags)
    recording, rate = sigmf.sigmffile.fromfile(str(tmp_path / "air.sigmf-meta")), 100e6 / 98
    assert len(recording.read_samples()) == result["samples"] == round(0.25 * rate)
    assert recording.get_global_field("core:sample_rate") == pytest.approx(rate)
    _, second, third = recording.get_captures()
    assert second["core:frequency"] == pytest.approx(915e6)
    assert third["core:global_index"] - third["core:sample_start"] == 2 * round(0.01 * rate)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_an_endless_transmission_and_leaves_evidence_that_opens(tmp_path, stop):
    words = ("usrp", "loopback", *radio(), "--packets", 10**9, "--evidence", tmp_path)
    with started(*words, ready="attenuation") as process:
        iq = tmp_path / "iq.sigmf-data"
        wait_until(lambda: iq.stat().st_size > 8e6)
        process.send_signal(stop)
        assert process.wait(60) == 1
    assert len(zakotfs.open_capture(iq).read()) >= 1e6
    assert json.loads((tmp_path / "report.json").read_text())["interrupted"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("loopback", *radio("serial=ABSENT")), "no radio answers"),
        (("rx", *radio(), "--profile", "20mhz", "--lo-offset", "8M"), "master clock of 30.72 MHz"),
        (("rx", *radio("model=n210"), "--lo-offset", "20M"), "analog filter of 40 MHz"),
        (("tx", "--args", SIM), "--freq"),
        (("tx", "--args", SIM, "--freq", "915"), "cannot tune to 915 Hz"),
        (("rx", *radio(), "--rx-antenna", "J2"), "TX/RX"),
        (("rx", *radio("noise=loud")), "noise=loud"),
        (("rx", *radio(), "--tx-gain", "10"), "takes no --tx-gain"),
        (("tx", *radio(), "/dev/null"), "empty"),
    ],
)
def test_each_refusal_is_one_line(words, cause):
    assert cause in refusal("usrp", *words)


def test_a_radio_that_does_not_answer_brings_the_hosts_three_needs(tmp_path, monkeypatch):
    monkeypatch.setenv("UHD_IMAGES_DIR", str(tmp_path))
    said = refusal("usrp", "rx", *radio("serial=ABSENT"))
    assert all(need in said for need in ("images are missing", "USB permissions", "socket buffers"))


@pytest.mark.parametrize(
    ("options", "wanted", "bandwidth", "given"),
    [
        ("model=b200", 1.344e6, 672e3, 1.344e6),
        ("model=b200,master_clock_rate=23.04e6", 7.68e6, 4.5e6, 23.04e6 / 4),
        ("model=b200,master_clock_rate=23.04e6", 7.68e6, 6e6, 23.04e6 / 2),
        ("model=n210", 7.68e6, 4.5e6, 100e6 / 14),
        ("model=n210", 30.72e6, 18e6, 100e6 / 4),
        ("model=x310", 1.344e6, 672e3, 200e6 / 148),
        ("model=x310", 200e6 / 701, None, 200e6 / 700),
        ("model=x310", 190e6, None, 200e6),
    ],
)
def test_the_rate_is_the_nearest_with_an_even_divisor(options, wanted, bandwidth, given):
    settings = RadioSettings(address(options), 915e6)
    assert open_radio(settings, wanted, True, True, bandwidth).rate == pytest.approx(given)


def test_a_b200_takes_the_rate_of_a_second_radio_whose_clock_is_fixed():
    settings = RadioSettings(address("model=b200"), 915e6, rx_args=address("model=x310"))
    assert open_radio(settings, 1.344e6, True, True).rate == pytest.approx(200e6 / 148, abs=1)


def test_the_mimo_cable_has_its_own_lock_sensor():
    settings = RadioSettings(address("model=n210"), 915e6, clock_source="MIMO")
    assert open_radio(settings, 1e6, False, True).source.get_clock_source(0) == "mimo"


@pytest.mark.parametrize("args", [None, "", " , ", "type=", "num_recv_frames=64"])
def test_an_address_that_names_no_radio_never_reaches_uhd(args):
    with pytest.raises(zakotfs.InputError, match="--args"):
        RadioSettings.parse({"args": args, "freq": "915M"})


def test_a_radio_that_is_too_slow_for_the_link_is_refused():
    result = run("usrp", "tx", *radio("master_clock_rate=5e6"), "--profile", "20mhz")
    assert result.returncode == 2 and "nearest sample rate 5 MHz" in result.stderr


def test_a_reference_that_does_not_lock_is_a_failure():
    result = run("usrp", "rx", *radio("reference=0"), "--clock-source", "External")
    assert result.returncode == 1 and "does not lock" in result.stderr
