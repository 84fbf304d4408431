"""The jobs on simulated SoapySDR radios, whose buffers are as shallow as the real ones'."""

import json
import random

import pytest
from gnuradio.zakotfs import InputError, LinkWarning, jobs
from gnuradio.zakotfs._io.radios import radio
from gnuradio.zakotfs._io.radios.options import RadioSettings

from support import command
from support.simulated_radio import DEEP_BUFFERS, started

pytestmark = pytest.mark.filterwarnings("ignore:on a cable", "ignore:the radio's driver holds")

# A Pluto's transmit buffers last 9 ms on `paper`, which a busy host cannot serve. On these, 0.1 s.
NARROW = {
    "zak": {"bandwidth": "48k", "grid": "24x4", "delay_spread": "1us", "max_doppler": 100},
    "ofdm": {"waveform": "ofdm", "scs": "3.75k", "prbs": 1, "max_doppler": 100},
}


def sim(model, options=""):
    return f"driver=zakotfs_sim,model={model},{options}"


@pytest.mark.parametrize("waveform", ["zak", "ofdm"])
@pytest.mark.parametrize(("model", "packets"), [("pluto", 1), ("pluto", 8), ("lime", 20)])
def test_a_loopback_delivers_every_packet_and_calls_unseen_faults_unknown(model, packets, waveform):
    link = NARROW[waveform] | {"packet_size": 20} if model == "pluto" else {"waveform": waveform}
    result = jobs.radio_loopback(args=sim(model), freq="915M", packets=packets, **link)
    assert (result["received"], result["wrong"], result["simulated"]) == (packets, 0, True)
    unknown = ("overflows", "lost_samples", "underruns", "late", "sequence_errors", "lead")
    assert [result[key] for key in unknown] == [None] * 6
    assert result["radio"]["rx_lo_offset"] > result["signal_bandwidth"] / 2
    assert (result["radio"]["freq"], result["retuned_hz"]) == (915e6, 0)


@pytest.mark.parametrize(
    ("sender", "listener", "known"),
    [
        (sim("hackrf"), f"type=zakotfs_sim,serial=SIM90,{DEEP_BUFFERS}", "lost_samples"),
        (f"type=zakotfs_sim,serial=SIM91,model=n210,{DEEP_BUFFERS}", sim("rtlsdr"), "late"),
    ],
)
def test_the_two_ends_may_be_different_kinds_at_different_rates(sender, listener, known, tmp_path):
    air, lead = f",air={tmp_path / 'air'}", {"lead": 1} if known == "late" else {}
    result = jobs.radio_loopback(
        args=sender + air, rx_args=listener + air, freq="915M", packets=1, **lead
    )
    assert (result["received"], result["overflows"], result[known]) == (1, 0, 0)
    assert result["radio"]["rx_sample_rate"] != result["radio"]["sample_rate"]


def test_a_hackrfs_file_arrives_whole_at_an_rtlsdr_60_ppm_away_through_fading(tmp_path):
    file, copy, air = tmp_path / "file", tmp_path / "copy", f"air={tmp_path / 'air'}"
    file.write_bytes(random.Random(1).randbytes(60_000))
    listener = sim("rtlsdr", f"{air},ppm=30,fading=30,loss=61")
    with started("radio", "rx", copy, "--args", listener, "--freq", "915M", "--json") as receiver:
        jobs.radio_tx(args=sim("hackrf", f"{air},ppm=-30"), freq="915M", input=file, repair="60%")
        result, said = command.outcome(receiver)
    assert copy.read_bytes() == file.read_bytes() and result["complete"]
    assert result["missing"] > 0 and result["lost_samples"] is None
    assert result["retuned_hz"] == pytest.approx(-60 * 915, abs=500)
    assert "ppm) below --freq" in said


def test_an_offset_past_the_sampled_room_retunes_the_radio_itself():
    with pytest.warns(LinkWarning, match="on a cable"):
        result = jobs.radio_loopback(args=sim("lime", "cfo=-200e3"), freq="2.4G", packets=150)
    assert result["radio"]["freq"] == pytest.approx(2.4e9 - 200e3, abs=1e3)
    assert result["received"] > 30 and abs(result["cfo_hz"]) < 1e3


def test_a_comparison_runs():
    result = jobs.radio_compare(args=sim("lime"), freq="915M", mcs="4", packets=2)
    assert result["received"] == result["sent"] == 4


@pytest.mark.filterwarnings("ignore:.*cut short")
def test_a_recording_is_centred_and_decodes_and_sense_hears_the_same_sender(tmp_path):
    air, capture = f"air={tmp_path / 'air'}", tmp_path / "air.sigmf-data"
    words = ["radio", "tx", "--args", sim("hackrf", air), "--freq", "915M", "--packets", "9999"]
    with started(*words, ready="on a cable"):
        found = jobs.sense("radio", args=sim("rtlsdr", f"{air},ppm=50"), freq="915M", packets=2)
        made = jobs.record("radio", capture, args=sim("rtlsdr", air), freq="915M", duration=0.25)
    assert [len(burst["paths"]) for burst in found["bursts"]] == [1, 1]
    assert found["retuned_hz"] == pytest.approx(-50 * 915, abs=500)
    heard = jobs.rx(capture)
    assert heard["packets"] > 0 and abs(heard["cfo_hz"]) < 100 and made["gaps"] == 0


@pytest.mark.parametrize(("model", "counts"), [("hackrf", True), ("rtlsdr", True), ("lime", False)])
@pytest.mark.filterwarnings("ignore:.*overflows")
def test_overflows_are_counted_only_where_the_driver_reports_them(model, counts, tmp_path):
    address = sim(model, "overflow_every=0.05")
    made = jobs.record(address, tmp_path / "air.sigmf-data", freq="915M", duration=0.2)
    assert made["lost_samples"] is None
    assert made["overflows"] > 0 if counts else made["overflows"] is None


@pytest.mark.parametrize(
    ("job", "options", "way_out"),
    [
        (
            jobs.radio_rx,
            {"args": sim("rtlsdr"), "profile": "5mhz"},
            "at most 3.2 MS/s.*--bandwidth",
        ),
        (jobs.radio_rx, {"args": sim("rtlsdr"), "sample_rate": "4M"}, "lower --sample-rate"),
        (jobs.radio_rx, {"args": sim("rtlsdr"), "freq": "2.4G"}, "covers 24 MHz to 1.764 GHz"),
        (jobs.radio_tx, {"args": sim("rtlsdr")}, "only receives; use it with `radio rx`"),
        (jobs.radio_loopback, {"args": sim("rtlsdr")}, "only receives"),
        (jobs.radio_loopback, {"args": sim("hackrf")}, "at once.*--rx-args"),
        (jobs.radio_loopback, {"args": sim("hackrf"), "rx_args": sim("lime")}, "air=FILE"),
        (jobs.radio_rx, {"args": sim("airspy")}, "hackrf, pluto, lime and rtlsdr"),
        (jobs.radio_rx, {"args": sim("lime", "pmm=3")}, "unknown device argument 'pmm'"),
        (jobs.radio_rx, {"args": sim("lime"), "rx_antenna": "RX2"}, "LNAW"),
        (jobs.radio_rx, {"args": sim("lime"), "clock_source": "external"}, "leave the flag out"),
    ],
)
def test_what_a_radio_cannot_do_is_refused_with_the_way_out(job, options, way_out):
    with pytest.raises(InputError, match=way_out):
        job(**{"freq": "915M"} | options)


@pytest.mark.parametrize(
    ("address", "way_out"),
    [
        ("driver=", "empty driver; name one"),
        ("serial=31, Driver = ", "empty driver; name one"),
        ("driver=RTL-SDR", r"there are: none\); sudo apt-get install soapysdr-module-rtlsdr"),
        ("driver=unheard", "not installed.*apt-cache search"),
    ],
)
def test_a_driver_that_is_not_there_is_refused_before_any_search(address, way_out, monkeypatch):
    monkeypatch.setattr("gnuradio.soapy.source", None)
    with pytest.raises(InputError, match=way_out):
        jobs.radio_rx(args=address, freq="915M")


@pytest.mark.parametrize("address", ["addr=192.0.2.1", "serial=31A4F2C", "type=b200,name=driver"])
def test_arguments_without_a_driver_go_to_uhd(address, monkeypatch):
    monkeypatch.setattr(radio, "Usrp", lambda settings, *_: settings.args)
    monkeypatch.setattr(radio, "SoapyRadio", None)
    settings = RadioSettings.parse({"args": address, "freq": "915M"})
    assert radio.open_radio(settings, 1e6, True, True) == address


def test_the_flags_of_timed_bursts_are_named_as_idle():
    with pytest.warns(LinkWarning, match="no use of --mode, --lead"), pytest.raises(InputError):
        jobs.radio_tx(args=sim("rtlsdr"), freq="915M", mode="timed", lead=0.1)


def test_the_doctor_lists_the_drivers():
    findings = json.loads(command.run("doctor", "--json").stdout)["findings"]
    (found,) = (finding for finding in findings if finding["check"] == "soapy")
    assert found["status"] == "ok" and "none for a real radio" in found["detail"]
