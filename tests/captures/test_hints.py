"""What rx says where it finds nothing."""

import re

import numpy as np
import pytest
import scipy.signal
from gnuradio import zakotfs
from gnuradio.zakotfs._io.captures.encodings import CF32, RAW_FORMATS
from gnuradio.zakotfs._receiving.diagnosis import Setting, explain
from gnuradio.zakotfs._receiving.survey import PIECE_SAMPLES, Survey

from support import command
from support.capture_files import noise, stored

PAYLOADS = [bytes(range(200))] * 3


def air(snr=25, **options):
    link = zakotfs.Link(**{"mcs": 4} | options)
    return zakotfs.emulate(link, zakotfs.transmit(link, PAYLOADS), "awgn", snr=snr)


def hint(samples, encoding=CF32, **counts):
    survey = Survey()
    for start in range(0, len(samples), 1 << 16):
        survey.add(samples[start : start + (1 << 16)].astype(np.complex64))
    counts = {"crc_failures": 0, "cut": 0, "foreign": 0} | counts
    return explain(survey, counts, Setting(zakotfs.Link(), encoding=encoding))


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({"waveform": "ofdm"}, "--waveform ofdm --sample-rate 1.92M"),
        ({"profile": "5mhz"}, "--profile 5mhz --sample-rate 7.68M"),
        ({"sample_rate": 2.048e6}, "--sample-rate 2.048M"),
        ({"sample_rate": 1e6}, "--sample-rate 1M"),
    ],
)
def test_another_link_or_rate_is_named(options, flags):
    assert hint(air(**options)) == f"packets decode with {flags}"


def test_swapped_i_and_q_are_named_even_after_a_long_quiet():
    signal = air()
    samples = np.concatenate([1e-3 * noise(3 * PIECE_SAMPLES), signal.imag + 1j * signal.real])
    assert hint(samples) == "packets decode with --invert-spectrum"


def test_a_burst_longer_than_the_piece_is_known_by_its_header():
    samples = zakotfs.transmit(zakotfs.Link(), [bytes(60_000)]).conj()
    assert len(samples) > PIECE_SAMPLES
    assert hint(samples) == "the header of a long burst decodes with --invert-spectrum"


def test_an_off_centre_signal_is_found_at_another_rate():
    wide = scipy.signal.resample_poly(air(), 125, 42)
    moved = wide * np.exp(-2j * np.pi * 0.3 * np.arange(len(wide))) + 0.02 * noise(len(wide))
    found = re.fullmatch(r".* --sample-rate 4M --frequency-offset (.*)k", hint(moved))
    assert float(found[1]) == pytest.approx(-1200, abs=2)


@pytest.mark.parametrize(("true", "dtype", "read"), [("cu8", "u1", "cs8"), ("cf32", "<f4", "sc16")])
def test_another_sample_format_is_named(true, dtype, read):
    misread = RAW_FORMATS[read].decode(stored(air(), dtype).tobytes())
    assert hint(misread, RAW_FORMATS[read]) == f"packets decode with --format {true}"


def test_silence_noise_and_clipping_are_described():
    assert "silence" in hint(np.full(9999, 0.1))
    assert "NaN" in hint(np.full(9999, np.nan))
    assert "-33 dBFS, with a flat spectrum" in hint(0.105 * noise(20_000))
    assert "clipped" in hint((9 * noise(20_000)).view(np.float32).clip(-1, 1).view(np.complex64))
    assert "SNR is too low" in hint(air(snr=5, mcs=20), crc_failures=3)


def test_the_command_gives_the_hint_with_status_0(tmp_path):
    air().conj().tofile(tmp_path / "x.cf32")
    result = command.run("rx", tmp_path / "x.cf32")
    assert result.returncode == 0
    assert "--invert-spectrum" in result.stderr


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("wifi_11n_6m5_20Msps.sc16", 20e6),
        ("wifi_11a_24m_20Msps.cf32", 20e6),
        ("adsb_2Msps.cu8", 2e6),
        ("gnss_l1_4Msps.cs8", 4e6),
        ("enocean_ook.cf32", 1.344e6),
    ],
)
def test_other_systems_give_no_packet(name, rate, shared):
    data = command.report("rx", shared / "captures" / name, "--sample-rate", rate)
    assert data["packets"] == 0
    assert "dBFS" in data["hint"]
