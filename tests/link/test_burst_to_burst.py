"""A receiver reuses work from one burst for the next. Nothing stale may show in the result."""

import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zakotfs
from gnuradio.zakotfs import jobs
from gnuradio.zakotfs._io.captures.writer import CaptureWriter

from support.packets import ONE_PATH, bursts, by_blocks, contents, on_air, payloads

FORMATS = [(4, 100), (4, 100), (9, 100), (9, 101), (9, 101), (4, 100)]  # MCS and bytes


def of_changing_formats(link):
    sent = [payloads(1, size, seed)[0] for seed, (_, size) in enumerate(FORMATS)]
    pieces = [
        zakotfs.transmit(link.replace(mcs=mcs), [payload])
        for (mcs, _), payload in zip(FORMATS, sent, strict=True)
    ]
    return (
        sent,
        [len(piece) for piece in pieces],
        on_air(link, np.concatenate(pieces), paths=ONE_PATH),
    )


def test_a_carrier_that_jumps_between_bursts_is_found_anew(link):
    # Steps within the narrow header search, across its edge near 5 kHz, and to its aliases.
    cfos = [0, 3e3, -2e3, 3.5e3, 10e3, -11e3, 10e3, -7e3, -20e3, 20e3, 19e3]
    sent = payloads(len(cfos), 40)
    pieces = [
        on_air(link, burst, seed, paths=ONE_PATH, snr_db=30, cfo=cfo)
        for seed, (burst, cfo) in enumerate(zip(bursts(link, sent), cfos, strict=True))
    ]
    packets = zakotfs.receive(link, np.concatenate(pieces))
    assert contents(packets) == sent
    assert [packet.meta["cfo_hz"] for packet in packets] == pytest.approx(cfos, abs=75)


def test_each_pdu_and_log_line_has_its_own_bursts_format(tmp_path):
    link = zakotfs.Link()
    sent, lengths, iq = of_changing_formats(link)
    packets, _ = by_blocks(link, iq)
    assert contents(packets) == sent
    assert [(each.meta["mcs"], each.meta["length"]) for each in packets] == FORMATS
    assert [each.meta["samples"] for each in packets] == lengths

    iq.astype(np.complex64).tofile(tmp_path / "in.cf32")
    jobs.rx(tmp_path / "in.cf32", log=tmp_path / "log.jsonl")
    lines = [json.loads(line) for line in (tmp_path / "log.jsonl").read_text().splitlines()]
    assert [(line["mcs"], line["bytes"]) for line in lines] == FORMATS
    assert [line["samples"] for line in lines] == lengths


@pytest.mark.parametrize("port", [0, 1])
def test_a_block_on_a_receivers_stream_gets_every_tag(port):
    link = zakotfs.Link()
    graph, receiver = gr.top_block(), zakotfs.receiver(link)
    size = receiver.output_signature().sizeof_stream_item(port)
    sink = blocks.vector_sink_b(size)
    source = blocks.vector_source_c(of_changing_formats(link)[2].astype(np.complex64))
    graph.connect(source, receiver)
    graph.connect((receiver, port), sink)
    other = receiver.output_signature().sizeof_stream_item(1 - port)
    graph.connect((receiver, 1 - port), blocks.null_sink(other))
    graph.run()
    for key in ("burst", "burst_end"):
        values = [pmt.to_python(tag.value) for tag in sink.tags() if str(tag.key) == key]
        assert [(value["mcs"], value["length"]) for value in values] == FORMATS


@pytest.mark.parametrize("options", [{}, {"invert_spectrum": True}])
def test_a_file_that_is_read_into_the_flowgraphs_buffer_arrives_whole(tmp_path, options):
    """It is three times as long as that buffer, and its gap marks split the chunks."""
    link, sent = zakotfs.Link(mcs=4), payloads(30, 700)
    iq = on_air(link, zakotfs.transmit(link, sent), paths=ONE_PATH).astype(np.complex64)
    assert len(iq) > 3 << 18
    with CaptureWriter(tmp_path / "in.sigmf-data", sample_rate=link.sample_rate) as writer:
        for piece in np.array_split(iq.conj() if options else iq, 7):
            writer.write(piece)
            writer.mark_gap(5)
    result = jobs.rx(tmp_path / "in.sigmf-data", output=tmp_path / "out", **options)
    assert result["samples"] == len(iq)
    assert (tmp_path / "out").read_bytes() == b"".join(sent)


def test_the_room_that_a_file_is_read_into_does_not_change_its_chunks(tmp_path):
    """A tuner's DC estimate follows the chunks, and a file must give one result on every run."""
    iq = np.arange(300_000).astype(np.complex64)
    iq.tofile(tmp_path / "in.cf32")
    plain, lent = (zakotfs.open_capture(tmp_path / "in.cf32") for _ in range(2))
    rooms = [np.zeros(size, np.uint8) for size in (1 << 20, 0, 800, 700_000, 1 << 20, 1 << 20, 0)]
    lent._read_into(iter(rooms).__next__)
    chunks = list(lent.chunks())
    assert [len(chunk) for chunk in chunks] == [len(chunk) for chunk in plain.chunks()]
    assert np.array_equal(np.concatenate(chunks), iq)
    assert np.shares_memory(chunks[3], rooms[3])
