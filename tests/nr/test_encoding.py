import numpy as np
import pytest
from gnuradio.zakotfs import InputError, nr
from gnuradio.zakotfs._native import native
from hypothesis import example, given
from hypothesis import strategies as st

from support import nr_reference as reference


def from_hex(text, count):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8), count=count)


def test_every_vector_encodes_bit_for_bit(instruction_set):
    vectors = reference.document("transport_vectors")["vectors"]
    assert len(vectors) == 24
    for v in vectors:
        config = v["coded_bits"], v["qm"], v["rate_x1024"] / 1024, v["rv"]
        coded = nr.encode(from_hex(v["payload_hex"], v["tbs"]), *config)
        assert np.array_equal(coded, from_hex(v["coded_hex"], v["coded_bits"])), v["name"]
        layout = native.nr.Segmentation(v["tbs"], *config)
        assert (layout.graph, layout.z, layout.blocks) == (
            v["base_graph"],
            v["lifting_size"],
            v["code_blocks"],
        )


@pytest.mark.parametrize("graph", [1, 2])
def test_every_lifting_size_meets_its_parity_checks(graph, instruction_set):
    rng = np.random.default_rng(graph)
    assert len(reference.LIFTING_SETS) == 51
    for z in reference.LIFTING_SETS:
        message = rng.integers(0, 2, (22 if graph == 1 else 10) * z)
        codeword = native.nr.ldpc_encode(graph, z, np.packbits(message))
        assert np.array_equal(codeword[: len(message)], message), z
        assert not reference.syndrome(graph, z, codeword).any(), z


@given(
    size=st.integers(1, 700) | st.integers(3800, 3860) | st.integers(8400, 26000),
    rate=st.sampled_from([0.05, 0.25, 0.3, 0.67, 0.68, 0.95]),
    qm=st.sampled_from([2, 4, 6, 8]),
    rv=st.integers(0, 3),
)
@example(size=8425, rate=0.5, qm=2, rv=1)
@example(size=17000, rate=0.2, qm=6, rv=3)
def test_any_size_and_redundancy_version_follows_the_written_rule(size, rate, qm, rv):
    bits = np.random.default_rng(size).integers(0, 2, size)
    symbols = int((size + 24) / rate / qm) + 1
    graph, z, blocks = reference.code_blocks(bits, rate)
    expected = []
    for r, block in enumerate(blocks):
        message = np.pad(block, (0, (22 if graph == 1 else 10) * z - len(block)))
        codeword = native.nr.ldpc_encode(graph, z, np.packbits(message))
        count = qm * ((symbols + r) // len(blocks))
        expected.append(codeword[reference.sent_positions(graph, z, len(block), count, qm, rv)])
    assert np.array_equal(nr.encode(bits, symbols * qm, qm, rate, rv), np.concatenate(expected))


def test_mcs_tables():
    for table in (1, 2, 3):
        rows = [row for row in reference.table("mcs") if row["table"] == table]
        expected = [(row["qm"], row["rate_x1024"] / 1024) for row in rows]
        assert nr.mcs_table(table) == expected
        assert [nr.mcs(table, row["index"]) for row in rows] == expected


def test_transport_block_sizes():
    for e in reference.document("examples")["tbs"]:
        assert nr.transport_block_size(e["n_re"], e["qm"], e["rate_x1024"] / 1024) == e["tbs"], e
    reached = {nr.transport_block_size(count, 2, 0.5) for count in range(1, 3825)}
    assert reached == {row["tbs"] for row in reference.table("tbs_small")}


def test_gold_sequence_examples():
    for e in reference.document("examples")["gold"]:
        assert "".join(map(str, nr.gold_sequence(e["c_init"], 64))) == e["bits"]


@given(st.integers(0, 2**31 - 1), st.lists(st.integers(0, 300), min_size=1, max_size=6))
def test_gold_sequence_follows_its_recurrence_however_it_is_cut(c_init, pieces):
    x1, x2 = [1] + [0] * 30, [c_init >> i & 1 for i in range(31)]
    for n in range(1600 + sum(pieces) - 31):
        x1.append(x1[n + 3] ^ x1[n])
        x2.append(x2[n + 3] ^ x2[n + 2] ^ x2[n + 1] ^ x2[n])
    assert np.array_equal(
        np.concatenate(native.nr.gold(c_init, pieces)), np.bitwise_xor(x1, x2)[1600:]
    )


def test_descrambling_llrs_undoes_scrambling_bits(instruction_set):
    bits = np.random.default_rng(0).integers(0, 2, 333)
    sequence = nr.gold_sequence(77, 400)
    scrambled = native.nr.scramble(sequence, bits)
    assert np.array_equal(scrambled, bits ^ sequence[:333])
    assert np.array_equal(native.nr.descramble(sequence, 1.5 - 3 * scrambled), 1.5 - 3 * bits)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: nr.encode([0, 2], 100, 2, 0.5), "0 or 1"),
        (lambda: nr.encode(b"hello", 100, 2, 0.5), "bits must"),
        (lambda: nr.encode([], 100, 2, 0.5), "payload bits"),
        (lambda: nr.encode([1], 101, 2, 0.5), "102 would be"),
        (lambda: nr.encode([1], 96, 16, 0.5), "bits a symbol"),
        (lambda: nr.encode([1], 100, 2, 526), "526 / 1024"),
        (lambda: nr.encode([1], 100, 2, float("nan")), "rate"),
        (lambda: nr.encode([1], 100, 2, 0.5, rv=4), "rv"),
        (lambda: nr.encode([1], 2**40, 2, 0.5), "coded bits"),
        (lambda: nr.decode(np.ones((2, 2, 2)), 8, 2, 0.5), "shape"),
        (lambda: nr.decode(np.ones(100, complex), 8, 2, 0.5), "real"),
        (lambda: nr.decode(np.ones(100), -8, 2, 0.5), "payload bits"),
        (lambda: nr.decode(np.ones(100), 8, 2, 0.5, max_iterations=0), "max_iterations"),
        (lambda: nr.demap(np.ones(4), -3, 2), "not dB"),
        (lambda: nr.demap(np.ones(4), np.ones(3), 2), "one for each symbol"),
        (lambda: nr.map_bits([0, 1, 0], 2), "whole number"),
        (lambda: nr.mcs(2, 28), "0 to 27"),
        (lambda: nr.mcs(4, 0), "1 to 3"),
        (lambda: nr.gold_sequence(2**31, 8), "c_init"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
