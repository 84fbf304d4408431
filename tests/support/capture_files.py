"""Saves samples in each container, by other code than the module's own."""

import gzip
import json
import lzma
import struct
import tarfile
import zipfile

import h5py
import numpy as np
import pmt
import scipy.io
from gnuradio import blocks, gr
from hypothesis import strategies as st


def stored(iq, dtype, zero=None):
    """I and Q in turn, with an integer's full scale at 1."""
    values, dtype = np.asarray(iq, np.complex64).view(np.float32).astype(float), np.dtype(dtype)
    if dtype.kind == "f":
        return values.astype(dtype)
    half = 2.0 ** (8 * dtype.itemsize - 1)
    zero = (half if dtype.kind == "u" else 0) if zero is None else zero
    limits = np.iinfo(dtype)
    return np.rint(values * half + zero).clip(limits.min, limits.max).astype(dtype)


def raw(name, dtype, zero=None):
    def save(folder, iq, rate):
        stored(iq, dtype, zero).tofile(folder / name.format(rate=round(rate)))
        return folder / name.format(rate=round(rate))

    return save


def sigmf_pair(folder, data, fields, captures=(), stem="x"):
    document = {"global": {"core:version": "1.2.5"} | fields, "captures": list(captures)}
    (folder / f"{stem}.sigmf-meta").write_text(json.dumps(document | {"annotations": []}))
    (folder / fields.get("core:dataset", f"{stem}.sigmf-data")).write_bytes(data)
    return folder / f"{stem}.sigmf-meta"


def sigmf(datatype, dtype):
    def save(folder, iq, rate):
        fields = {"core:datatype": datatype, "core:sample_rate": rate}
        return sigmf_pair(folder, stored(iq, dtype).tobytes(), fields)

    return save


def sigmf_nonconforming(folder, iq, rate):
    data, cut = stored(iq, "<i2").tobytes(), len(iq) // 3
    fields = {"core:datatype": "ci16_le", "core:sample_rate": rate, "core:dataset": "x.dat"}
    fields |= {"core:trailing_bytes": 7, "core:offset": 1000}
    captures = [
        {"core:sample_start": 1000, "core:header_bytes": 5},
        {"core:sample_start": 1000 + cut, "core:header_bytes": 3},
    ]
    data = b"12345" + data[: 4 * cut] + b"678" + data[4 * cut :] + b"the end"
    return sigmf_pair(folder, data, fields, captures)


def archive(suffix):
    def save(folder, iq, rate):
        meta = sigmf("cf32_le", "<f4")(folder, iq, rate)
        members, path = [meta.with_suffix(".sigmf-data"), meta], folder / f"packed.sigmf{suffix}"
        if suffix == ".zip":
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
                for member in members:
                    packed.write(member, f"deep/er/{member.name}")
            return path
        with tarfile.open(path, "w") as packed:
            for member in members:
                packed.add(member, f"./deep/er/{member.name}")
        if suffix == ".gz":
            path.write_bytes(gzip.compress(path.read_bytes(), 1))
        if suffix == ".xz":
            path.write_bytes(lzma.compress(path.read_bytes(), preset=0))
        return path

    return save


def file_meta(detached=False, closed=True):
    def save(folder, iq, rate):
        path, graph = folder / "meta.dat", gr.top_block()
        tags = [gr.python_to_tag((len(iq) // 2, pmt.intern(k), pmt.PMT_T, pmt.PMT_F)) for k in "ab"]
        sink = blocks.file_meta_sink(
            8,
            str(path),
            rate,
            1,
            blocks.GR_FILE_FLOAT,
            True,
            len(iq) // 5,
            pmt.make_dict(),
            detached,
        )
        sink.set_unbuffered(True)
        graph.connect(blocks.vector_source_c(iq, tags=tags), sink)
        graph.run()
        unclosed = path.read_bytes()
        sink.close()
        if not closed:
            path.write_bytes(unclosed)
        return path

    return save


def chunk(name, body, size=None):
    return (
        name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)
    )


def wav(dtype, size=None, extensible=False, rf64=False, before=b"", after=b""):
    def save(folder, iq, rate):
        data, width = stored(iq, dtype).tobytes(), np.dtype(dtype).itemsize
        tag = 3 if np.dtype(dtype).kind == "f" else 1
        fields = (2, round(rate), round(rate) * 2 * width, 2 * width, 8 * width)
        layout = struct.pack("<HHIIHH", 0xFFFE if extensible else tag, *fields)
        if extensible:
            layout += struct.pack("<HHIH14x", 22, 8 * width, 3, tag)
        sizes = chunk(b"ds64", struct.pack("<QQQI", 0, len(data), len(iq), 0)) if rf64 else b""
        body = sizes + chunk(b"fmt ", layout) + before
        body += chunk(b"data", data, 0xFFFFFFFF if rf64 else size) + after
        (folder / "x.wav").write_bytes(chunk(b"RF64" if rf64 else b"RIFF", b"WAVE" + body))
        return folder / "x.wav"

    return save


def npy(arrange):
    def save(folder, iq, rate):
        np.save(folder / "x.npy", arrange(iq))
        return folder / "x.npy"

    return save


def mat_v5(dtype, **options):
    def save(folder, iq, rate):
        variables = {"note": "text", "Fs": rate, "iq": iq.astype(dtype), "settings": {"gain": 3}}
        scipy.io.savemat(folder / "x.mat", variables, **options)
        return folder / "x.mat"

    return save


def mat_v73(folder, iq, rate):
    with h5py.File(folder / "x.mat", "w", userblock_size=512) as file:
        pairs = iq.astype(complex).view([("real", "<f8"), ("imag", "<f8")])
        file.create_dataset("iq", data=pairs[None], compression="gzip", track_times=False)
        file.create_dataset("radio/fs", data=[[rate]], track_times=False)
    with (folder / "x.mat").open("r+b") as file:
        file.write(b"MATLAB 7.0 MAT-file".ljust(124) + b"\0\2IM")
    return folder / "x.mat"


_EXTRAS = chunk(b"JUNK", b"odd") + chunk(b"auxi", bytes(32) + struct.pack("<I128x", 915_000_000))

# Each form's writer, the step of its quantizer, and whether it states the rate.
FORMS = {
    "cf32": (raw("x.cf32", "<f4"), 0, False),
    "cfile": (raw("x.CFILE", "<f4"), 0, False),
    "cf64": (raw("x.fc64", "<f8"), 0, False),
    "sc16": (raw("x.sc16", "<i2"), 2**-15, False),
    "cs8": (raw("x.cs8", "i1"), 2**-7, False),
    "cu8": (raw("x.cu8", "u1", 127.5), 2**-7, False),
    "urh": (raw("x.complex16s", "i1"), 2**-7, False),
    "gqrx": (raw("gqrx_20240101_120000_915000000_{rate}_fc.raw", "<f4"), 0, True),
    "sigmf-cf32": (sigmf("cf32_le", "<f4"), 0, True),
    "sigmf-cf64-be": (sigmf("cf64_be", ">f8"), 0, True),
    "sigmf-ci32": (sigmf("ci32_le", "<i4"), 2**-23, True),
    "sigmf-ci16-be": (sigmf("ci16_be", ">i2"), 2**-15, True),
    "sigmf-cu16": (sigmf("cu16_le", "<u2"), 2**-15, True),
    "sigmf-cu8": (sigmf("cu8", "u1"), 2**-7, True),
    "sigmf-headers": (sigmf_nonconforming, 2**-15, True),
    "tar": (archive(""), 0, True),
    "tar-gz": (archive(".gz"), 0, True),
    "tar-xz": (archive(".xz"), 0, True),
    "zip": (archive(".zip"), 0, True),
    "meta-inline": (file_meta(), 0, True),
    "meta-unclosed": (file_meta(closed=False), 0, True),
    "meta-detached": (file_meta(detached=True), 0, True),
    "wav-u8": (wav("u1"), 2**-7, True),
    "wav-chunks": (wav("<i2", before=_EXTRAS, after=chunk(b"LIST", b"INFO")), 2**-15, True),
    "wav-extensible": (wav("<f4", extensible=True), 0, True),
    "wav-crashed": (wav("<i4", size=0), 2**-23, True),
    "wav-streamed": (wav("<i2", size=0xFFFFFFFF), 2**-15, True),
    "rf64": (wav("<i2", rf64=True, after=chunk(b"LIST", b"INFO")), 2**-15, True),
    "npy": (npy(lambda iq: iq), 0, False),
    "npy-c16-column": (npy(lambda iq: iq.astype(">c16")[:, None]), 0, False),
    "npy-columns": (npy(lambda iq: np.stack([iq.real, iq.imag], 1)), 0, False),
    "npy-rows": (npy(lambda iq: np.stack([iq.real, iq.imag])), 0, False),
    "npy-fortran": (npy(lambda iq: np.stack([iq.real, iq.imag]).T), 0, False),
    "mat-v6": (mat_v5(np.complex64), 0, True),
    "mat-v7": (mat_v5(complex, do_compression=True, oned_as="column"), 0, True),
    "mat-v73": (mat_v73, 0, True),
}


def noise(count, seed=1):
    values = np.random.default_rng(seed).normal(0, 0.15, 2 * count).clip(-0.9, 0.9)
    return values.astype(np.float32).view(np.complex64)


# Changes near the start, where headers lie, or anywhere: a place, new bytes, and bytes removed.
_PLACES = st.one_of(st.integers(0, 64), st.integers(0, 700), st.integers(-700, 20_000))
_BYTES = st.one_of(st.binary(max_size=4), st.sampled_from([b"\xff" * 4, bytes(8), b"9" * 12, b"-"]))
corruptions = st.lists(
    st.tuples(_PLACES, _BYTES, st.sampled_from([None, None, None, None, 0, 1, 10**6])),
    min_size=1,
    max_size=4,
)


def corrupted(data, changes):
    data = bytearray(data)
    for place, new, removed in changes:
        start = place % (len(data) + 1)
        data[start : start + (len(new) if removed is None else removed)] = new
    return bytes(data)
