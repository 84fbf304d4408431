import contextlib
import gzip
import io
import json
import os
import struct
import tarfile
import zipfile

import h5py
import numpy as np
import pytest
from gnuradio import zakotfs
from hypothesis import given, settings
from hypothesis import strategies as st

from support import capture_files as files
from support.capture_files import FORMS, corrupted, corruptions, noise

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.zakotfs.LinkWarning")

IQ = noise(60)
EXAMPLES = int(os.environ.get("ZAKOTFS_FUZZ_EXAMPLES", "40"))
CONTAINERS = ["sigmf-headers", "tar", "tar-gz", "tar-xz", "zip", "meta-inline", "meta-detached"]
CONTAINERS += ["wav-chunks", "rf64", "npy", "npy-rows", "mat-v6", "mat-v7", "mat-v73"]


def read_or_refuse(path):
    try:
        capture = zakotfs.open_capture(path)
        assert capture.read(10_000).dtype == np.complex64
        assert capture.link is None or isinstance(capture.link, zakotfs.Link)
    except zakotfs.InputError as error:
        assert "\n" not in str(error)


def refusal(path):
    with pytest.raises(zakotfs.InputError) as caught:
        zakotfs.open_capture(path).read()
    return str(caught.value)


@pytest.mark.parametrize("form", CONTAINERS)
def test_a_corrupt_container_is_read_or_refused(form, tmp_path):
    path = FORMS[form][0](tmp_path, IQ, 1e6)
    target = path.with_name("meta.dat.hdr") if form == "meta-detached" else path
    whole = target.read_bytes()

    # HDF5 starts a process for each.
    @settings(max_examples=EXAMPLES // 8 if form == "mat-v73" else EXAMPLES)
    @given(corruptions)
    def check(changes):
        target.write_bytes(corrupted(whole, changes))
        read_or_refuse(path)

    check()


def test_sigmf_fields_of_any_type_are_read_or_refused(tmp_path):
    scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
    names = st.sampled_from(["mcs", "bandwidth", "profile", "grid", "sample_rate", "x"])
    values = scalars | st.lists(scalars, max_size=2) | st.dictionaries(names, scalars, max_size=2)
    core = ("datatype", "sample_rate", "num_channels", "dataset", "offset", "trailing_bytes")
    core += ("sample_start", "global_index", "header_bytes", "frequency")
    ours = ("link", "version", "samples", "signal_power")
    keys = st.sampled_from([f"core:{key}" for key in core] + [f"zakotfs:{key}" for key in ours])
    sections = st.dictionaries(keys, values, max_size=2)
    (tmp_path / "x.sigmf-data").write_bytes(IQ.tobytes())

    @settings(max_examples=3 * EXAMPLES)
    @given(sections, st.lists(sections, max_size=3) | values)
    def check(fields, captures):
        document = {"global": {"core:datatype": "cf32_le"} | fields, "captures": captures}
        (tmp_path / "x.sigmf-meta").write_text(json.dumps(document))
        read_or_refuse(tmp_path / "x.sigmf-meta")

    check()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("x.cf32", b"", "is empty"),
        ("x.cf32", b"abc", "no whole sample"),
        ("x.cf32", b"0.1,0.2\n0.3,0.4\n" * 9, "holds text"),
        ("x.wav", IQ.tobytes(), "not a WAV file"),
        ("x.sigmf-data", IQ.tobytes(), "no .sigmf-meta"),
        ("x.cf32.gz", gzip.compress(IQ.tobytes()), "unpack it"),
        ("x.sigmf-meta", b"[" * 100_000, "64 levels"),
        ("x.sigmf-meta", b"[" * 65 + b"]" * 65, "64 levels"),
        ("x.sigmf-meta", b"[" + b"[]," * 10**6, "limit for metadata"),
        ("x.sigmf-meta", b'{"global": {"core:dataset": "../x"}}', "bare file name"),
        ("x.npy", b"\x93NUMPY\2\0" + struct.pack("<I", 2**31), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_useless_file_is_refused_with_the_cause(name, content, cause, tmp_path):
    (tmp_path / name).write_bytes(content)
    assert cause in refusal(tmp_path / name)


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "x.npy", np.array([{"a": 1}]), allow_pickle=True)
    assert "holds objects" in refusal(tmp_path / "x.npy")


@pytest.mark.parametrize(
    ("kind", "cause"),
    [(tarfile.REGTYPE, "would expand"), (tarfile.GNUTYPE_LONGNAME, "header past")],
)
def test_a_tar_bomb_is_refused_from_its_header(kind, cause, tmp_path):
    entry = tarfile.TarInfo("x.sigmf-data")
    entry.type, entry.size = kind, 2**32
    (tmp_path / "x.sigmf.gz").write_bytes(gzip.compress(entry.tobuf() + bytes(4096)))
    assert cause in refusal(tmp_path / "x.sigmf.gz")


def test_a_zip_bomb_and_a_crowd_of_members_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w") as archive:
        archive.writestr("x.sigmf-data", b"")
        archive.filelist[0].file_size = 2**31
    assert "would expand" in refusal(tmp_path / "bomb.zip")
    (tmp_path / "crowd.sigmf").write_bytes(tarfile.TarInfo("x").tobuf() * 10_001)
    assert "10,000 members" in refusal(tmp_path / "crowd.sigmf")


def test_an_archive_writes_nothing_and_follows_no_link(tmp_path):
    meta = files.sigmf_pair(tmp_path, IQ.tobytes(), {"core:datatype": "cf32_le"})
    (tmp_path / "in").mkdir()
    path = tmp_path / "in" / "a.sigmf"
    for kind in (tarfile.REGTYPE, tarfile.SYMTYPE):
        with tarfile.open(path, "w") as archive:
            archive.add(meta, "../y.sigmf-meta")
            entry = tarfile.TarInfo("../y.sigmf-data")
            entry.type, entry.linkname = kind, str(tmp_path / "x.sigmf-data")
            entry.size = 16 if entry.isreg() else 0
            archive.addfile(entry, io.BytesIO(IQ.tobytes()))
        with contextlib.nullcontext() if entry.isreg() else pytest.raises(zakotfs.InputError):
            np.testing.assert_array_equal(zakotfs.open_capture(path).read(), IQ[:2])
    assert not list(tmp_path.rglob("y.*"))


def test_hdf5_can_neither_point_outside_nor_state_endless_samples(tmp_path):
    path, pair = FORMS["mat-v73"][0](tmp_path, IQ, 1e6), [("real", "<f4"), ("imag", "<f4")]
    IQ.tofile(tmp_path / "other")
    with h5py.File(path, "a") as file:
        del file["iq"]
        file.create_dataset("outside", (1, 60), pair, external=str(tmp_path / "other"))
    assert "no complex vector" in refusal(path)
    with h5py.File(path, "a") as file:
        file.create_dataset("endless", (1, 2**40), pair, chunks=(1, 1024))
    assert "would expand" in refusal(path)
