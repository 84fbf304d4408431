"""What every command does alike with standard output, refusals and flags that do nothing."""

import json

import numpy as np
import pytest
from gnuradio import zakotfs

from support import command

CONTENT = bytes(range(200))


@pytest.fixture
def message(tmp_path):
    (tmp_path / "message").write_bytes(CONTENT)
    return tmp_path / "message"


def test_help_before_a_command_gives_that_commands_flags():
    assert "--speed" in command.run("help", "plan").stdout


def test_a_refusal_by_the_compiled_half_is_one_line():
    assert "give it a pilot" in command.refusal("loopback", "--pilot", "none")


def test_dev_stdout_takes_the_product_alone_and_is_not_replaced(tmp_path, message):
    path = tmp_path / "air.cf32"
    path.write_bytes(bytes(8))
    with path.open("ab") as stdout:
        command.run("tx", message, "/dev/stdout", stdout=stdout, capture_output=False)
    expected = zakotfs.transmit(zakotfs.Link(), [CONTENT])
    assert path.read_bytes() == bytes(8) + expected.tobytes()


def test_a_dash_sends_a_planned_link_to_standard_output(tmp_path):
    result = command.run("plan", "--max-doppler", "100", "--output", "-", cwd=tmp_path)
    assert json.loads(result.stdout)["max_doppler"] == 100
    assert not list(tmp_path.iterdir())


def test_an_endpoint_is_not_taken_for_a_files_name(tmp_path):
    np.exp(1j * np.arange(4096)).astype(np.complex64).tofile(tmp_path / "tone.cf32")
    assert "replay" in command.refusal("channel", tmp_path / "tone.cf32", "tcp://127.0.0.1:1")


def test_the_other_waveforms_flags_are_named(tmp_path, message):
    words = ["tx", message, tmp_path / "air.cf32", "--scs", "30k", "--grid", "12x4"]
    words += ["--delay-spread", "0"]
    assert "makes no use of --scs;" in command.run(*words).stderr
    assert command.run(*words, "--waveform", "zak-over-ofdm").stderr == ""


def test_tx_places_the_signal_where_rx_looks_with_the_same_flags(tmp_path, message):
    path = tmp_path / "air.cf32"
    flags = ["--sample-rate", "3M", "--frequency-offset", "800k", "--invert-spectrum"]
    command.report("tx", message, path, "--packet-size", "100", *flags)
    iq = np.fromfile(path, np.complex64)
    centre = np.average(np.fft.fftfreq(len(iq), 1 / 3e6), weights=abs(np.fft.fft(iq)) ** 2)
    assert centre == pytest.approx(-800e3, abs=30e3)
    assert command.run("rx", path, "--output", "-", *flags, text=False).stdout == CONTENT
    assert "--sample-rate" in command.refusal("tx", message, path, *flags[2:])


@pytest.mark.parametrize(
    ("flags", "cure"), [(["--cfo", "60k"], "--max-cfo of 20 kHz"), (["--mcs", "28"], "lower --mcs")]
)
def test_a_loopback_that_loses_its_packets_says_why(flags, cure):
    assert cure in command.report("loopback", "--packets", "2", "--snr", "10", *flags)["hint"]


def test_the_doppler_period_that_a_warning_advises_works():
    with pytest.warns(zakotfs.LinkWarning, match="of 8 kHz would suit"):
        zakotfs.Link(doppler_period="1k", max_doppler=2100)
    assert zakotfs.Link(doppler_period="8k", max_doppler=2100).crystallized
    with pytest.warns(zakotfs.LinkWarning, match="no Doppler period"):
        zakotfs.Link(doppler_period="1k", delay_spread="200us", max_doppler="20k")


def test_a_bandwidth_asked_of_cp_ofdm_is_named():
    with pytest.warns(zakotfs.LinkWarning, match="waveform ofdm makes no use of --bandwidth"):
        zakotfs.jobs.loopback(waveform="ofdm", bandwidth="5M", packets=1)
    with pytest.warns(zakotfs.LinkWarning, match="CP-OFDM takes its band of 720 kHz from its own"):
        assert zakotfs.Link(waveform="ofdm", bandwidth="5M").prbs == 4


def test_a_pulse_file_is_not_written_over(tmp_path):
    (tmp_path / "h.txt").write_text(text := "0.2\n0.7\n1\n0.7\n0.2\n")
    for words in (("tx", __file__, "h.txt"), ("plan", "--output", "h.txt")):
        result = command.run(*words, "--pulse", "h.txt", cwd=tmp_path)
        assert result.returncode == 2
        assert "also the input" in result.stderr
    assert (tmp_path / "h.txt").read_text() == text


def test_a_rate_that_was_assumed_is_not_stored_in_silence(tmp_path):
    zakotfs.transmit(zakotfs.Link(), [b"a"]).tofile(tmp_path / "in.cf32")
    with pytest.warns(zakotfs.LinkWarning, match="does not say its rate, so .* states 1.344 MS/s"):
        zakotfs.jobs.channel(tmp_path / "in.cf32", tmp_path / "out.sigmf-data")


@pytest.mark.filterwarnings("ignore::gnuradio.zakotfs.LinkWarning")
def test_the_hint_names_select_only_where_there_is_a_choice(tmp_path):
    np.savez(tmp_path / "two.npz", a=np.ones(9000, np.complex64), b=np.ones(9000, np.complex64))
    assert "--select" in zakotfs.jobs.rx(tmp_path / "two.npz")["hint"]
    assert "--select" not in zakotfs.jobs.rx(tmp_path / "two.npz", select="b")["hint"]


def test_a_study_is_not_written_to_a_folder_named_dash(tmp_path):
    assert "--json" in command.refusal("study", "--output", "-", cwd=tmp_path)


def test_a_capture_keeps_its_link_through_record_and_warns_of_another_format(tmp_path, message):
    air, copy = tmp_path / "air.sigmf-data", tmp_path / "copy.sigmf-data"
    command.report("tx", message, air, "--waveform", "ofdm")
    command.report("record", air, copy)
    assert zakotfs.open_capture(copy).link == zakotfs.Link(waveform="ofdm")
    with pytest.warns(UserWarning, match="says that it is cf32; reading it as sc16"):
        zakotfs.open_capture(copy, "sc16")


def test_a_study_and_the_doctor_run_from_python(tmp_path):
    fixed = {"doppler_period": "12k", "pulse": "sinc", "allocation": 4, "pdr": -5, "scs": "15k"}
    fixed |= {"dmrs_symbols": 4, "dmrs_boost": 0, "mcs": 2, "receiver": "paper"}
    made = zakotfs.jobs.study(tmp_path, cells="1us:100", frames=20, workers=1, **fixed)
    assert made["cells"][0]["zak"] > 0
    assert zakotfs.jobs.study(tmp_path, redraw=True) == json.loads(json.dumps(made))
    assert zakotfs.jobs.doctor()["findings"] == command.report("doctor")["findings"]


def test_a_data_set_does_not_replace_its_link_file(tmp_path):
    (path := tmp_path / "link.npz").write_text("mcs: 4\n")
    with pytest.raises(zakotfs.InputError, match="also the input"):
        zakotfs.dataset(path, path, frames=1)


def test_a_stream_of_a_frames_length_keeps_its_noise():
    link = zakotfs.Link()
    sizes = len(zakotfs.ZakFrame(link).times) + np.arange(2)
    powers = [zakotfs.emulate(link, np.zeros(size), "awgn").var() for size in sizes]
    assert powers[0] == pytest.approx(powers[1], rel=0.01)
