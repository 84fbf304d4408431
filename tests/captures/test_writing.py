import json

import numpy as np
import pytest
import sigmf
from gnuradio import zakotfs
from gnuradio.zakotfs._io.captures.writer import CaptureWriter

from support.capture_files import noise, stored

IQ = noise(1000)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["x.sigmf-data", "x.sigmf-meta", "x.sigmf"])
def test_the_sigmf_package_validates_and_reads_what_we_write(name, tmp_path):
    link = zakotfs.Link(mcs=4, pdr=-8, receiver="paper", sample_rate=2e6)
    with CaptureWriter(tmp_path / name, 2e6, link, 915e6, signal_power=0.02) as writer:
        writer.write(IQ[:400])
        writer.mark_gap(50)
        writer.mark_gap(25)
        writer.write(IQ[400:])
    theirs = sigmf.sigmffile.fromfile(str(tmp_path / name))
    theirs.validate()
    np.testing.assert_array_equal(theirs.read_samples(), IQ)
    assert theirs.get_global_field("core:datatype") == "cf32_le"
    assert "receiver" not in theirs.get_global_field("zakotfs:link")
    ours = zakotfs.open_capture(tmp_path / name)
    assert ours.link == link.replace(receiver="best")
    assert (ours.frequency, ours.signal_power, ours.gaps) == (915e6, 0.02, [(400, 75)])
    np.testing.assert_array_equal(ours.read(), IQ)


@pytest.mark.parametrize(
    ("suffix", "dtype", "zero"),
    [
        ("cf32", "<f4", 0),
        ("cf64", "<f8", 0),
        ("sc16", "<i2", 0),
        ("cs8", "i1", 0),
        ("cu8", "u1", 127.5),
    ],
)
def test_raw_formats(suffix, dtype, zero, tmp_path):
    with CaptureWriter(tmp_path / f"x.{suffix}", 1e6) as writer:
        writer.write(IQ)
    assert (tmp_path / f"x.{suffix}").read_bytes() == stored(IQ, dtype, zero).tobytes()


def test_integers_clip_with_a_warning(tmp_path):
    path = tmp_path / "x.sc16"
    with (
        pytest.warns(zakotfs.LinkWarning, match="1 samples were clipped"),
        CaptureWriter(path, 1e6) as writer,
    ):
        writer.write(np.array([3 - 3j, 0.5]))
    assert np.fromfile(path, "<i2").tolist() == [32767, -32768, 16384, 0]


@pytest.mark.parametrize("keep_partial", [False, True])
def test_a_stopped_writer_leaves_nothing_or_a_recording_that_opens(keep_partial, tmp_path):
    path = tmp_path / "x.sigmf-data"
    with (
        pytest.raises(KeyboardInterrupt),
        CaptureWriter(path, 1e6, keep_partial=keep_partial) as writer,
    ):
        writer.write(IQ)
        if keep_partial:
            assert zakotfs.open_capture(path).samples == len(IQ)
        writer.mark_gap(9)
        writer.write(IQ)
        raise KeyboardInterrupt
    if keep_partial:
        assert zakotfs.open_capture(path).gaps == [(1000, 9)]
        sigmf.sigmffile.fromfile(str(path.with_suffix(".sigmf-meta"))).validate()
    else:
        assert list(tmp_path.iterdir()) == []


def test_a_cut_at_a_sample_boundary_is_noticed_and_a_newer_format_refused(tmp_path):
    data, meta = tmp_path / "x.sigmf-data", tmp_path / "x.sigmf-meta"
    with CaptureWriter(data, 1e6) as writer:
        writer.write(IQ)
    data.write_bytes(data.read_bytes()[:800])
    with pytest.warns(zakotfs.LinkWarning, match="100 of 1,000 samples"):
        zakotfs.open_capture(data)
    document = json.loads(meta.read_text())
    document["global"]["zakotfs:version"] = 2
    meta.write_text(json.dumps(document))
    with pytest.raises(zakotfs.InputError, match="version 2"):
        zakotfs.open_capture(data)


@pytest.mark.parametrize(
    ("name", "format", "cause"),
    [("x.wav", None, "cannot be a"), ("x.cf32", "sc16", "contradicts"), ("x", "rf32_le", "real")],
)
def test_outputs_that_would_mislead_are_refused(name, format, cause, tmp_path):
    with pytest.raises(zakotfs.InputError, match=cause):
        CaptureWriter(tmp_path / name, 1e6, format=format)
