import contextlib
import itertools
import struct
import tracemalloc

import numpy as np
import pmt
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._io.captures.encodings import CF32
from gnuradio.zakotfs._io.captures.source import Tag
from gnuradio.zakotfs._io.zmq.tag_header import build_header, parse_header
from gnuradio.zakotfs._io.zmq.unpacker import Unpacker
from hypothesis import given, settings
from hypothesis import strategies as st

from support.capture_files import corrupted, corruptions, noise

VECTORS = ("u8", "s8", "u16", "s16", "u32", "s32", "u64", "s64", "f32", "f64", "c32", "c64")
VALUES = [
    *map(pmt.to_pmt, (True, None, "text", -5, 1.5, 1 + 2j, (1, "a"), [1, [2]], {"a": {"b": 1}})),
    pmt.from_long(2**40),
    pmt.from_uint64(2**63),
    pmt.cons(pmt.PMT_T, pmt.PMT_F),
    *(getattr(pmt, f"init_{kind}vector")(3, [1, 2, 3]) for kind in VECTORS),
]
HEADER = build_header(9, [Tag(pmt.intern("key"), value, n) for n, value in enumerate(VALUES)])


def test_every_kind_of_pmt_passes():
    header = parse_header(memoryview(HEADER + b"samples"))
    assert (header.offset, header.size) == (9, len(HEADER))
    assert [tag.delay for tag in header.tags] == list(range(len(VALUES)))
    assert all(pmt.equal(tag.value, value) for tag, value in zip(header.tags, VALUES, strict=True))


@pytest.mark.parametrize(
    "value",
    [
        b"\x0a\x0b\xff\xff\xff\xff\x01\0",  # 64 GB of complex doubles
        b"\x08\xff\xff\xff\xff" + bytes(100_000),  # four billion PMTs
        b"\x07" * 100_000,  # pairs within pairs
        b"\x07\0" * 100_000,  # a list that GNU Radio would follow by recursion
    ],
    ids=["uniform", "vector", "deep", "long"],
)
def test_a_stated_length_allocates_nothing(value):
    message = memoryview(struct.pack("=HBQQQ", 0x5FF0, 1, 0, 1, 0) + b"\x02\0\1k" + value)
    tracemalloc.start()
    with pytest.raises(zakotfs.InputError):
        parse_header(message)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1 << 20


@settings(max_examples=300)
@given(corruptions)
def test_a_corrupt_header_is_read_or_refused_and_the_stream_goes_on(changes):
    message = memoryview(corrupted(HEADER, changes))
    with contextlib.suppress(zakotfs.InputError):
        assert parse_header(message).size <= len(message)
    unpacker, samples = Unpacker(CF32, True, lambda _: None), noise(10)
    list(unpacker.unpack(memoryview(build_header(0, []) + samples.tobytes())))
    list(unpacker.unpack(message))
    assert len(list(unpacker.unpack(memoryview(HEADER + samples.tobytes())))[-1]) == 10


@given(st.lists(st.integers(0, 800), max_size=30))
def test_messages_may_be_cut_anywhere(cuts):
    samples, unpacker = noise(100), Unpacker(CF32, None, pytest.fail)
    edges, data = [0, *sorted(cuts), 800], memoryview(samples.tobytes())
    parts = [x for a, b in itertools.pairwise(edges) for x in unpacker.unpack(data[a:b])]
    np.testing.assert_array_equal(np.concatenate(parts), samples)


def test_a_long_tuple_arrives_as_a_vector_which_gnuradio_reads_in_linear_time():
    sent = pmt.make_tuple(pmt.intern("short"), pmt.to_tuple(pmt.to_pmt(list(range(100)))))
    (tag,) = parse_header(memoryview(build_header(0, [Tag(pmt.intern("key"), sent, 0)]))).tags
    assert pmt.to_python(tag.value) == ("short", list(range(100)))
