"""Recordings as other tools write them."""

import json
import re
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
import scipy.io
from gnuradio import zakotfs
from gnuradio.zakotfs._io.captures.names import facts_in_name

from support import capture_files as files
from support import command, tool_files
from support.capture_files import noise, stored
from support.tool_files import CENTRE, RATE, TOOLS

IQ = noise(3001)
TAPS = np.array([1, 0.3j, 0.1])
CASES = {f"{tool}-{n}": case for tool, cases in TOOLS.items() for n, case in enumerate(cases)}

pytestmark = pytest.mark.filterwarnings("error::gnuradio.zakotfs.LinkWarning")


def warns(text):
    return pytest.warns(zakotfs.LinkWarning, match=text)


def refuses(text):
    return pytest.raises(zakotfs.InputError, match=text)


@pytest.mark.parametrize("case", CASES)
def test_a_tools_file_gives_its_samples_rate_and_frequency(case, tmp_path):
    save, step, (states_rate, states_centre) = CASES[case]
    capture = zakotfs.open_capture(save(tmp_path, IQ, RATE))
    chunks = list(capture.chunks(77))
    assert max(map(len, chunks)) <= 77
    assert {chunk.dtype for chunk in chunks} == {np.dtype(np.complex64)}
    np.testing.assert_allclose(np.concatenate(chunks), IQ, rtol=0, atol=0.71 * step)
    assert capture.samples in (len(IQ), None)
    assert capture.segments == [
        (0, RATE if states_rate else None, CENTRE if states_centre else None)
    ]


def test_the_manual_lists_the_tools_that_are_tested():
    page = (command.ROOT / "docs" / "captures.md").read_text(encoding="utf-8")
    table = page.partition("| Tool |")[2].partition("\n\n")[0]
    assert re.findall(r"(?m)^\| (.+?) \|", table) == list(TOOLS)


@pytest.mark.parametrize("case", ["SDRangel-1", "NumPy-2", "MATLAB, Octave-0", "Tektronix-0"])
def test_rx_needs_no_flag_for_them(case, tmp_path):
    link = zakotfs.Link(sample_rate=RATE)
    heard = zakotfs.emulate(link, zakotfs.transmit(link, [b"abc"] * 5), "awgn", snr=25)
    assert command.report("rx", CASES[case][0](tmp_path, 0.5 * heard, RATE))["packets"] == 5


@pytest.mark.parametrize(
    "case",
    ["KiwiSDR-0", "NumPy-2", "MATLAB, Octave-0", "Keysight-1", "Rohde & Schwarz-0", "Tektronix-0"],
)
def test_a_long_file_is_read_in_pieces(case, tmp_path):
    path = CASES[case][0](tmp_path, np.resize(IQ, 1 << 20), RATE)
    tracemalloc.start()
    count = sum(map(len, zakotfs.open_capture(path).chunks(4096)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 1 << 20
    assert peak < 8 * count / 2


@pytest.mark.parametrize(
    ("name", "rate", "frequency"),
    [
        ("g001_433.92M_250k.cu8", 250e3, 433.92e6),
        ("RTL-SDR-20240101_120000-433_920MHz-250KSps.complex16s", 250e3, 433.92e6),
        ("2024-01-01_12-00-00_6000000SPS_1700000000Hz.cs16", 6e6, 1.7e9),
        ("HDSDR_20240101_120000Z_7100kHz_RF.wav", None, 7.1e6),
        ("lte_20MHz_2.68GHz_30.72Msps.sc16", 30.72e6, 2.68e9),
        ("run3_fc915M_fs2p4M.npy", 2.4e6, 915e6),
        ("air_fs=2e6.cf32", 2e6, None),
        ("wifi_11n_6m5_20Msps.sc16", 20e6, None),
        ("door_868M_1024k.cs16", 1024e3, 868e6),
        ("g012_27.1M_250k.cu8", 250e3, 27.1e6),
        ("fs_1920_kHz_fc_2400_MHz.cf32", 1.92e6, 2.4e9),
        ("gnss_l1_4Msps.cs8", 4e6, None),
        ("20240101_120000_2Msps_doppler_815Hz.cf32", 2e6, None),
        # The last digits of a value are not the value.
        ("lte_30_72Msps_2_4GHz.cf32", None, None),
        ("air_1,344Msps.cf32", None, None),
        ("freq2450_fs1920.cf32", None, None),
        # A bandwidth, a length or a run's number is neither.
        ("link_5MHz.cf32", None, None),
        ("nr_20M_30k.cf32", None, None),
        ("nr_100M_120k.sc16", None, None),
        ("bw_200MHz.cf32", None, None),
        ("first_100k.cf32", None, None),
        ("trial_sr2_cf32_4sps.bin", None, None),
        ("from_2Msps_to_4Msps.cf32", None, None),
    ],
)
def test_what_a_name_says(name, rate, frequency):
    assert facts_in_name(name)[:2] == (rate, frequency)


def test_a_header_goes_before_the_name_unless_its_frequency_wrapped(tmp_path):
    path = tool_files.sdriq(16)(tmp_path, IQ, RATE).rename(tmp_path / "433MHz_1Msps.bin")
    assert zakotfs.open_capture(path).segments == [(0, RATE, CENTRE)]
    path = files.wav("<i2", before=tool_files.auxi(5.8e9 % 2**32))(tmp_path, IQ, RATE)
    assert zakotfs.open_capture(path.rename(tmp_path / "5800MHz.wav")).frequency == 5.8e9


def save_arrays(kind, folder, variables):
    if kind == "npz":
        np.savez(folder / "x.npz", **variables)
        return folder / "x.npz"
    save = tool_files.mat_v73 if kind == "v7.3" else tool_files.mat
    return save(lambda *_: variables)(folder, IQ, RATE)


@pytest.mark.parametrize("kind", ["npz", "v5", "v7.3"])
@pytest.mark.parametrize("axis", [0, 1])
def test_antennas_are_channels_and_taps_are_not_the_capture(kind, axis, tmp_path):
    path = save_arrays(kind, tmp_path, {"h": TAPS, "rx": np.stack([IQ, 2 * IQ, 3j * IQ], axis)})
    with warns("'rx', 'h'; reading 'rx'"):
        second = zakotfs.open_capture(path, channel=1)
    np.testing.assert_array_equal(second.read(), 2 * IQ)
    with warns("3 channels"):
        assert zakotfs.open_capture(path, select="rx").samples == len(IQ)


@pytest.mark.parametrize("kind", ["npz", "v5"])
def test_a_larger_array_that_is_not_iq_is_never_passed_over_in_silence(kind, tmp_path):
    path = save_arrays(kind, tmp_path, {"h": TAPS, "cube": np.resize(IQ, (99, 4, 3))})
    with refuses("'cube' has 3 dimensions.*--select"):
        zakotfs.open_capture(path)
    np.testing.assert_allclose(zakotfs.open_capture(path, select="h").read(), TAPS)
    path = save_arrays(kind, tmp_path, {"preamble": IQ[:1100], "raw": stored(IQ, "<i2")})
    with warns("the larger 'raw' .* --format sc16"):
        zakotfs.open_capture(path)
    paired = zakotfs.open_capture(path, "sc16", select="raw")
    np.testing.assert_allclose(paired.read(), IQ, atol=2**-15)


def test_cells_and_struct_arrays_keep_their_own_rates(tmp_path):
    runs = np.array([(IQ[:2000], 1e6), (IQ, 2e6)], [("iq", object), ("fs", object)])
    cells = np.array([TAPS, IQ[:1500]], object)
    scipy.io.savemat(tmp_path / "x.mat", {"run": runs, "c": cells, "Fs": 3e6})
    for name, count, rate in (
        ("run(1).iq", 2000, 1e6),
        ("run(2).iq", 3001, 2e6),
        ("c{2}", 1500, 3e6),
    ):
        capture = zakotfs.open_capture(tmp_path / "x.mat", select=name)
        np.testing.assert_array_equal(capture.read(), IQ[:count])
        assert capture.sample_rate == rate
    path = save_arrays("v7.3", tmp_path, {"c": [TAPS, IQ]})
    np.testing.assert_array_equal(zakotfs.open_capture(path, select="c{2}").read(), IQ)


@pytest.mark.parametrize("kind", ["v5", "v7.3"])
def test_structs_past_the_limit_leave_the_rest_readable(kind, tmp_path):
    deep = {"x": 1.0}
    for _ in range(17):
        deep = {"inner": deep}
    with warns("16 levels"):
        capture = zakotfs.open_capture(save_arrays(kind, tmp_path, {"a": deep, "iq": IQ}))
    assert capture.samples == len(IQ)


def test_doubtful_rates_are_named(tmp_path):
    with warns("both 'fs' = 1e\\+06 and 'sample_rate' = 2e\\+06"):
        zakotfs.open_capture(save_arrays("npz", tmp_path, {"x": IQ, "fs": 1e6, "sample_rate": 2e6}))
    with warns("sample period"):
        capture = zakotfs.open_capture(save_arrays("npz", tmp_path, {"x": IQ, "Ts": 5e-7}))
    assert capture.sample_rate == 2e6
    assert not zakotfs.open_capture(
        save_arrays("npz", tmp_path, {"x": IQ, "rate": 0.5})
    ).sample_rate


def test_an_archives_pickles_stay_unread(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    path = save_arrays("npz", tmp_path, {"iq": IQ, "meta": {"fs": RATE, "x": Trap()}})
    with warns("objects or text, which are not read"):
        assert zakotfs.open_capture(path).samples == len(IQ)
    with refuses("'meta' holds objects"):
        zakotfs.open_capture(path, select="meta")
    assert not (tmp_path / "unpickled").exists()


def test_what_follows_the_first_samples_is_read_or_named(tmp_path):
    with (tmp_path / "x.npy").open("wb") as file:
        np.save(file, TAPS)
        np.save(file, IQ)
    with warns("'arr_1', 'arr_0'"):
        np.testing.assert_array_equal(zakotfs.open_capture(tmp_path / "x.npy").read(), IQ)
    path = files.wav("<i2")(tmp_path, IQ, RATE)
    with warns("another file"):
        zakotfs.open_capture(tool_files.saved(path, 2 * path.read_bytes()))
    with warns("goes on in 'next.wav'"):
        split = files.wav("<i2", before=tool_files.auxi(next_file=b"next.wav"))
        zakotfs.open_capture(split(tmp_path, IQ, RATE))
    with warns("continues 'first.wav'"):
        split = files.wav("<i2", before=tool_files.console_auxi("utf-16-le", "first.wav"))
        zakotfs.open_capture(split(tmp_path, IQ, RATE))
    path = tool_files.tiq(tmp_path, IQ, RATE)
    with warns("longer than its header says"):
        assert (
            zakotfs.open_capture(tool_files.saved(path, path.read_bytes() + bytes(80))).samples
            == 3011
        )


@pytest.mark.parametrize(
    "case", ["SDRangel-0", "KiwiSDR-0", "Keysight-0", "Rohde & Schwarz-3", "Tektronix-1"]
)
def test_a_cut_recording_is_read_as_far_as_it_goes(case, tmp_path):
    path = CASES[case][0](tmp_path, IQ, RATE)
    with warns("cut short"):
        samples = zakotfs.open_capture(tool_files.saved(path, path.read_bytes()[:-1003])).read()
    assert 2700 < len(samples) < len(IQ)
    np.testing.assert_allclose(samples, IQ[: len(samples)], atol=1e-4)


def test_channels_and_blocks_of_rohde_and_schwarz(tmp_path):
    path = tool_files.iq_tar("float32", channels=2)(tmp_path, IQ, RATE)
    np.testing.assert_array_equal(zakotfs.open_capture(path, channel=1).read(), IQ / 2)
    np.concatenate([IQ.real, IQ.imag]).tofile(tmp_path / "x.iqw")
    with warns("all I and then all Q"):
        np.testing.assert_array_equal(zakotfs.open_capture(tmp_path / "x.iqw").read(), IQ)


@pytest.mark.parametrize(
    ("stated", "true", "name"),
    [("u1", "i1", "cs8"), ("<i4", "<f4", "cf32"), ("<i2", ">i2", "ci16_be")],
)
def test_the_hint_names_the_format_that_overrides_a_wrong_header(stated, true, name, tmp_path):
    link = zakotfs.Link(mcs=20)
    heard = 0.5 * zakotfs.emulate(link, zakotfs.transmit(link, [bytes(200)] * 3), "awgn", snr=30)
    path = files.wav(stated)(tmp_path, heard, link.sample_rate)
    path.write_bytes(path.read_bytes()[:44] + stored(heard, true).tobytes())
    result = command.run("rx", path, "--json")
    wrong = json.loads(result.stdout)
    assert (f"looks like --format {name}" in result.stderr) == (name != "ci16_be")
    assert wrong["hint"] == f"packets decode with --format {name}"
    with warns(f"reading it as {name}"):
        np.testing.assert_allclose(zakotfs.open_capture(path, name).read(), heard, atol=2**-7)


def test_integers_that_numpy_saved_as_floats_are_named_and_then_read(tmp_path):
    np.save(tmp_path / "x.npy", stored(IQ[:3000], "<i2").view(np.complex64))
    with refuses("--format sc16"):
        zakotfs.open_capture(tmp_path / "x.npy").read()
    with warns("reading it as sc16"):
        capture = zakotfs.open_capture(tmp_path / "x.npy", "sc16")
    np.testing.assert_allclose(capture.read(), IQ[:3000], atol=2**-15)


@pytest.mark.parametrize("suffix", [".sigmf-data", ".dat"])
def test_a_renamed_sigmf_pair_opens(suffix, tmp_path):
    fields = {"core:datatype": "cf32_le", "core:sample_rate": RATE, "core:dataset": f"x{suffix}"}
    files.sigmf_pair(tmp_path, IQ.tobytes(), fields).rename(tmp_path / "new.sigmf-meta")
    (tmp_path / f"x{suffix}").rename(tmp_path / f"new{suffix}")
    (tmp_path / "x.sigmf-data").write_bytes(bytes(80))
    for name in ("new", "new.sigmf-meta", f"new{suffix}"):
        capture = zakotfs.open_capture(tmp_path / name)
        assert (capture.samples, capture.sample_rate) == (len(IQ), RATE)


@pytest.mark.parametrize(
    "text",
    [
        "I,Q\r0.5,-1\r2,0.25\r",
        "I and Q of run 3\n0.5 -1\n2 0.25\n",
        "note;Q;;I\n;(V);;(V)\nok;-1;;0,5\n;0,25;;2\n",
        "time,real,imag,remark\n0,0.5,-1,\n1,2,0.25,late\n",
    ],
)
def test_a_table_of_samples_as_people_save_it(text, tmp_path):
    path = tool_files.saved(tmp_path / "x.csv", text.encode())
    assert zakotfs.open_capture(path).read().tolist() == [0.5 - 1j, 2 + 0.25j]


@pytest.mark.parametrize("form", ["cf32", "npy", "sigmf-cf32"])
def test_select_is_named_where_there_is_nothing_to_choose(form, tmp_path):
    with warns("--select is ignored"):
        zakotfs.open_capture(files.FORMS[form][0](tmp_path, IQ, RATE), select="x")


def test_an_sdriq_header_that_fails_its_crc_is_doubted(tmp_path):
    header = struct.pack("<IQQII", 2_000_000, 0, 0, 16, 0)
    data = header + struct.pack("<I", zlib.crc32(header) ^ 1) + stored(IQ, "<i2").tobytes()
    with warns("fails its CRC"):
        assert zakotfs.open_capture(tool_files.saved(tmp_path / "x.sdriq", data)).samples == len(IQ)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("x.sdriq", IQ.tobytes(), "damaged SDRangel header"),
        ("x.sdriq", b"abc", "ends inside its header"),
        ("x.npz", IQ.tobytes(), "not a NumPy archive"),
        ("x.mat", b"# Created by Octave 8.4.0\n# name: x\n", "save -v7"),
        ("x.sdf", IQ.tobytes(), "as .mat or .csv"),
        ("x.wv", b"{TYPE:SMU-WV}{WWAVEFORM-5:#abcd}", "encrypted"),
        ("x.wv", b"{TYPE:SMU-WV}{CLOCK:1e", "before its samples"),
        ("x.siq", b"RSASIQHT:40,1\r\nNumberFormat:IQ-Int4\r\n" + bytes(99), "type 'IQ-Int4"),
        ("x.siqh", b"RSASIQHT:1024,1\r\n", "x.siqd is missing"),
        ("x.csv", b"time,volts\n0,0.1\n1,0.2\n", "head two of them I and Q"),
        ("x.csv", b"magnitude,phase\n1,0.1\n1,0.2\n", "head two of them I and Q"),
        ("x.csv", b"Frequency (Hz);Level (dBm)\n1e9;-80\n", "head two of them I and Q"),
        ("x.wfmx", b'<DataFile offset="60"><SamplesType>AWGWaveformSample<'.ljust(99), "'AWG"),
        ("x.csv", b"0,0.1,0.3\n1,0.2,0.4\n", "3 columns"),
        ("x.csv", b"0.1,0.2\n0.3,0.4\nTotal,0.6\n", "line 3, 'Total,0.6'"),
        ("x.csv", b"0.1,(0.2)\n0.3,0.4\n", "line 1, "),
        ("x.csv", b"I,Q\n#N/A,0.2\n0.3,0.4\n", "line 2, "),
        ("x.csv", b"XDomain,1\nY,\n0.1,0.2\n", "spectrum"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_with_the_cause(name, content, cause, tmp_path):
    with refuses(cause):
        zakotfs.open_capture(tool_files.saved(tmp_path / name, content)).read()


@pytest.mark.parametrize(
    "head",
    [
        "fs,2 MHz\nfc,915 MHz",
        "Sample Rate,2 MS/s\nf_center,915M",
        "fs,2000,kHz\nfcenter,0.915,GHz",
        "fs;2,0;MHz\nfc;915;MHz",
        "# sample period = 0.5 us\n# fc = 915e6",
    ],
)
def test_a_tables_settings_may_carry_units(tmp_path, head):
    path = tool_files.saved(tmp_path / "x.csv", f"{head}\nI,Q\n0.1,0.2\n0.3,0.4\n".encode())
    capture = zakotfs.open_capture(path)
    assert (capture.sample_rate, capture.frequency) == (2e6, 915e6)


@pytest.mark.parametrize(
    ("heading", "step", "rate"),
    [("time", 1 / 2.048e6, 2.048e6), ("Time (us)", 0.5, 2e6), ("t_ms", 1e-3, 1e6), ("t", 1, None)],
)
def test_a_column_of_times_gives_the_rate(tmp_path, heading, step, rate):
    rows = "".join(f"{n * step:.9e},0.1,0.2\n" for n in range(500))
    path = tool_files.saved(tmp_path / "x.csv", f"{heading},I,Q\n{rows}".encode())
    assert zakotfs.open_capture(path).sample_rate == rate


def test_a_centre_frequency_that_looks_like_megahertz_is_named(tmp_path):
    np.savez(tmp_path / "x.npz", samples=IQ, fc=915.0)
    with warns("915, which is taken as Hz"):
        zakotfs.open_capture(tmp_path / "x.npz")
