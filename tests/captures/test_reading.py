import struct
import subprocess
import sys
import tarfile
import warnings

import numpy as np
import pmt
import pytest
import scipy.io
from gnuradio import blocks, gr, zakotfs

from support import capture_files as files
from support.capture_files import FORMS, noise

RATE = 1_344_000.0
IQ = noise(3001)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_its_samples_and_rate(form, tmp_path):
    save, step, states_rate = FORMS[form]
    capture = zakotfs.open_capture(save(tmp_path, IQ, RATE))
    np.testing.assert_allclose(capture.read(), IQ, rtol=0, atol=0.71 * step)
    assert capture.sample_rate == (RATE if states_rate else None)
    assert capture.samples in (len(IQ), None)
    chunks = list(capture.chunks(77))
    assert max(map(len, chunks)) <= 77
    assert {chunk.dtype for chunk in chunks} == {np.dtype(np.complex64)}
    np.testing.assert_array_equal(np.concatenate(chunks), capture.read())


@pytest.mark.parametrize(
    "form", ["cf32", "sc16", "sigmf-cf32", "meta-inline", "wav-extensible", "npy", "mat-v6"]
)
def test_a_cut_file_reads_as_far_as_it_goes_and_warns(form, tmp_path):
    path = FORMS[form][0](tmp_path, IQ, RATE)
    data = zakotfs.open_capture(path)._files[0]
    data.write_bytes(data.read_bytes()[:-1003])
    with pytest.warns(zakotfs.LinkWarning, match="cut short"):
        samples = zakotfs.open_capture(path).read()
    assert 2700 < len(samples) < len(IQ)
    np.testing.assert_allclose(samples, IQ[: len(samples)], atol=1e-4)


@pytest.mark.parametrize("mode", ["w", "w:gz"])
def test_a_cut_archive_reads_as_far_as_it_goes(mode, tmp_path):
    meta = FORMS["sigmf-cf32"][0](tmp_path, IQ, RATE)
    path = tmp_path / "a.sigmf"
    with tarfile.open(path, mode) as archive:
        for member in (meta, meta.with_suffix(".sigmf-data")):
            archive.add(member, member.name)
    path.write_bytes(path.read_bytes()[:20000])
    with pytest.warns(zakotfs.LinkWarning, match="cut short"):
        samples = zakotfs.open_capture(path).read()
    assert len(samples) > 1000
    np.testing.assert_array_equal(samples, IQ[: len(samples)])


@pytest.mark.parametrize("form", ["cf32", "wav-chunks", "meta-unclosed", "npy"])
def test_standard_input(form, tmp_path):
    path = FORMS[form][0](tmp_path, IQ, RATE)
    code = "import sys; from gnuradio import zakotfs as z\n"
    code += "sys.stdout.buffer.write(z.open_capture('-').read())"
    piped = subprocess.check_output([sys.executable, "-c", code], input=path.read_bytes())
    assert piped == zakotfs.open_capture(path).read().tobytes()


def test_a_pair_opens_by_either_name_or_by_its_stem(tmp_path):
    FORMS["sigmf-cf32"][0](tmp_path, IQ, RATE)
    for name in ("x", "x.sigmf-data", "x.sigmf-meta"):
        assert zakotfs.open_capture(tmp_path / name).sample_rate == RATE
    FORMS["sigmf-headers"][0](tmp_path, IQ, RATE)
    assert zakotfs.open_capture(tmp_path / "x.dat").samples == len(IQ)


def test_channels_and_real_samples(tmp_path):
    fields = {"core:datatype": "cf32_le", "core:num_channels": 3}
    meta = files.sigmf_pair(tmp_path, IQ[:3000].tobytes(), fields)
    np.testing.assert_array_equal(zakotfs.open_capture(meta, channel=2).read(), IQ[2:3000:3])
    with pytest.warns(zakotfs.LinkWarning, match="3 channels"):
        assert zakotfs.open_capture(meta).samples == 1000
    with pytest.raises(zakotfs.InputError, match="no channel 3"):
        zakotfs.open_capture(meta, channel=3)
    meta = files.sigmf_pair(tmp_path, IQ.real.tobytes(), {"core:datatype": "rf32_le"})
    np.testing.assert_array_equal(zakotfs.open_capture(meta).read(), IQ.real)


def test_select_picks_a_recording_or_a_variable(tmp_path):
    with tarfile.open(tmp_path / "two.sigmf", "w") as archive:
        for stem, part in (("a", IQ[:100]), ("b", IQ[100:])):
            meta = files.sigmf_pair(
                tmp_path, part.tobytes(), {"core:datatype": "cf32_le"}, (), stem
            )
            for member in (meta, meta.with_suffix(".sigmf-data")):
                archive.add(member, f"{stem}/{member.name}")
    scipy.io.savemat(tmp_path / "two.mat", {"a": IQ[:100], "b": IQ[100:]})
    for name in ("two.sigmf", "two.mat"):
        np.testing.assert_array_equal(
            zakotfs.open_capture(tmp_path / name, select="a").read(), IQ[:100]
        )
        with pytest.warns(zakotfs.LinkWarning, match="--select"):
            zakotfs.open_capture(tmp_path / name)
        with pytest.raises(zakotfs.InputError, match="has no .* 'c'"):
            zakotfs.open_capture(tmp_path / name, select="c")


def test_matlab_may_store_each_part_of_a_double_in_a_narrower_type(tmp_path):
    def element(kind, body):
        return struct.pack(">II", kind, len(body)) + body + bytes(-len(body) % 8)

    matrix = element(6, struct.pack(">II", 0x806, 0)) + element(5, struct.pack(">ii", 1, 3))
    matrix += struct.pack(">HH4s", 1, 1, b"x") + element(2, bytes([1, 2, 200]))
    matrix += element(3, struct.pack(">3h", -300, 0, 5))
    (tmp_path / "x.mat").write_bytes(b"MATLAB 5.0".ljust(124) + b"\1\0MI" + element(14, matrix))
    expected = scipy.io.loadmat(tmp_path / "x.mat")["x"].ravel()
    np.testing.assert_array_equal(zakotfs.open_capture(tmp_path / "x.mat").read(), expected)


@pytest.mark.parametrize(
    "name",
    [
        "SDRSharp_20240101_120000Z_915000000Hz_IQ.wav",
        "HDSDR_20240101_120000Z_915000kHz_RF.wav",
        "baseband_915000000Hz_12-00-00_01-01-2024.wav",
    ],
)
def test_a_wav_file_names_its_frequency(name, tmp_path):
    assert zakotfs.open_capture(FORMS["wav-chunks"][0](tmp_path, IQ, RATE)).frequency == 915e6
    path = files.wav("<i2")(tmp_path, IQ, RATE).rename(tmp_path / name)
    assert zakotfs.open_capture(path).frequency == 915e6


def test_a_wav_length_that_wrapped_or_fell_behind(tmp_path):
    path = files.wav("<i2")(tmp_path, IQ, RATE)
    with path.open("r+b") as file:
        file.truncate(path.stat().st_size + 2**32)
    assert zakotfs.open_capture(path).samples == len(IQ) + 2**30
    with pytest.warns(zakotfs.LinkWarning, match="more samples than its header"):
        assert zakotfs.open_capture(files.wav("<i2", size=400)(tmp_path, IQ, RATE)).samples == 3001


@pytest.mark.parametrize("form", ["sc16", "cs8", "cu8", "cf64"])
@pytest.mark.parametrize("name", ["wrong.cf32", "unnamed.bin"])
def test_a_mislabelled_file_is_refused_with_its_likely_format(form, name, tmp_path):
    iq = IQ.astype(complex) * 0.999
    path = FORMS[form][0](tmp_path, iq, RATE).rename(tmp_path / name)
    if form == "cf64":
        iq.tofile(path)
    with pytest.raises(zakotfs.InputError, match=f"--format {form}"):
        zakotfs.open_capture(path).read()
    np.testing.assert_allclose(zakotfs.open_capture(path, form).read(), iq, atol=0.01)


def test_a_stretch_of_nan_is_not_taken_for_another_format(tmp_path):
    damaged = IQ.copy()
    damaged[:500], damaged[500:900] = np.nan, 1e30
    damaged.tofile(tmp_path / "x.cf32")
    np.testing.assert_array_equal(zakotfs.open_capture(tmp_path / "x.cf32").read(), damaged)


def test_other_peoples_recordings_and_metadata(shared, tmp_path):
    folder = shared / "captures"
    assert zakotfs.open_capture(folder / "wifi_11n_6m5_20Msps.sc16").samples == 169_040
    assert len(zakotfs.open_capture(folder / "enocean_ook.cf32").read()) == 49_100
    assert abs(zakotfs.open_capture(folder / "adsb_2Msps.cu8").read().mean()) < 0.002
    for stem, cause, rate in (
        ("libsigmf_extensions", "metadata only", 30.72e6),
        ("libsigmf_minimal", "metadata only", None),
        ("sdrangel_pluto", "is missing", 3.84e6),
    ):
        meta = folder / f"{stem}.sigmf-meta"
        with pytest.raises(zakotfs.InputError, match=cause):
            zakotfs.open_capture(meta)
        (tmp_path / meta.name).write_bytes(meta.read_bytes())
        (tmp_path / f"{stem}.sigmf-data").write_bytes(bytes(80))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert zakotfs.open_capture(tmp_path / stem).sample_rate == rate


def test_the_source_block_plays_tags_and_repeats(tmp_path):
    fields = {"core:datatype": "cf32_le", "core:sample_rate": RATE}
    captures = [{"core:sample_start": 0}, {"core:sample_start": 700, "core:global_index": 950}]
    meta = files.sigmf_pair(tmp_path, IQ.tobytes(), fields, captures)
    for repeat, rounds in ((False, 1), (True, 2)):
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        source = zakotfs.capture_source(meta, repeat=repeat)
        graph.connect(source, blocks.head(8, 2 * len(IQ)), sink)
        graph.run()
        np.testing.assert_array_equal(sink.data(), np.tile(IQ, rounds))
        tags = [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()]
        assert tags == [(0, "rx_rate", RATE), (700, "gap", 250), (3701, "gap", 250)][: 1 + rounds]
