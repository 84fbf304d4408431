import numpy as np
import pytest
from gnuradio.zakotfs import nr
from gnuradio.zakotfs._native import native
from hypothesis import example, given
from hypothesis import strategies as st

from support import nr_reference as reference


def over_awgn(blocks, size, coded_bits, qm, rate, esn0_db, rv=0):
    """Random payloads, their coded bits and the LLRs of those."""
    rng = np.random.default_rng(size)
    bits = rng.integers(0, 2, (blocks, size), np.uint8)
    coded = nr.encode(bits, coded_bits, qm, rate, rv)
    variance = 10 ** (-esn0_db / 10)
    noise = rng.standard_normal((blocks, 2 * coded_bits // qm), np.float32).view(np.complex64)
    return (
        bits,
        coded,
        nr.demap(nr.map_bits(coded, qm) + np.sqrt(variance / 2) * noise, variance, qm),
    )


def decode_natively(llr, size, qm, rate, iterations=25):
    """Packed payloads, flags and iteration counts, with no second try at another scale."""
    layout = native.nr.Segmentation(size, llr.shape[-1], qm, rate, 0)
    return native.nr.decode(layout, llr, iterations)


@pytest.mark.parametrize("row", reference.table("awgn_bler"), ids=lambda row: str(row["tbs"]))
def test_bler_is_within_a_tenth_of_a_db_of_the_reference(row):
    size, qm, rate = row["tbs"], row["qm"], row["rate_x1024"] / 1024
    blocks = 3_000_000 // row["coded_bits"]
    for offset in (0.1, -0.1):
        bits, _, llr = over_awgn(blocks, size, row["coded_bits"], qm, rate, row["esn0_db"] + offset)
        decoded, ok = nr.decode(llr, size, qm, rate)
        assert np.array_equal(decoded[ok], bits[ok])
        assert (np.mean(~ok) < row["bler"]) == (offset > 0)


@pytest.mark.parametrize(("coded_bits", "esn0_db"), [(2000, -6.4), (24000, -17.0)])
def test_low_rates_match_floating_point_sum_product(coded_bits, esn0_db):
    size, blocks, rate = 224, 200, 0.1
    bits, _, llr = over_awgn(blocks, size, coded_bits, 2, rate, esn0_db)
    graph, z, (block,) = reference.code_blocks(bits[0], rate)
    whole = np.zeros((blocks, 52 * z))
    positions = reference.sent_positions(graph, z, len(block), coded_bits, 2, 0)
    for row, values in zip(whole, llr, strict=True):
        row[:] = np.bincount(positions, values, len(row))
    whole[:, len(block) : 10 * z] = 100
    decisions = reference.sum_product(graph, z, whole, 25)[:, :size] < 0
    failures = (decisions != bits).any(axis=1).sum()
    assert 20 < failures < 150
    assert np.sum(~decode_natively(llr, size, 2, rate)[1]) <= 1.15 * failures


@pytest.mark.parametrize("esn0_db", [26, 30, 60])
def test_256_qam_has_no_floor(esn0_db):
    assert decode_natively(over_awgn(500, 8000, 8640, 8, 0.92, esn0_db)[2], 8000, 8, 0.92)[1].all()


def test_saturation_makes_no_floor():
    assert decode_natively(over_awgn(1500, 6144, 11520, 4, 0.54, 7.35)[2], 6144, 4, 0.54)[1].all()


def test_every_lifting_size_corrects_errors(instruction_set):
    seen = set()
    for rate, columns in ((0.2, 6), (0.2, 8), (0.2, 10), (0.7, 22)):
        for z in reference.LIFTING_SETS:
            size = max(1, columns * z - (24 if columns * z > 3840 else 16))
            coded_bits = 2 * (2 * size + 40)
            layout = native.nr.Segmentation(size, coded_bits, 2, rate, 0)
            if (layout.graph, layout.z) not in seen:
                seen.add((layout.graph, layout.z))
                bits, coded, llr = over_awgn(1, size, coded_bits, 2, rate, 2)
                assert ((llr < 0) != coded).any()
                decoded, ok = nr.decode(llr[0], size, 2, rate)
                assert ok is True and np.array_equal(decoded, bits[0]), z
    # No transport block is small enough for the rest.
    assert {z for graph, z in seen if graph == 1} == {z for z in reference.LIFTING_SETS if z >= 15}
    assert {z for graph, z in seen if graph == 2} == {z for z in reference.LIFTING_SETS if z >= 3}


@given(
    size=st.integers(1, 400) | st.integers(1, 20000),
    rate=st.floats(0.01, 0.95),
    qm=st.sampled_from([2, 4, 6, 8]),
)
@example(size=600_001, rate=0.95, qm=8)
@example(size=524_312, rate=0.2, qm=2)
@example(size=1, rate=0.95, qm=2)
def test_any_size_comes_back(size, rate, qm):
    coded_bits = qm * (int((size + 24) * 1.01 / rate / qm) + 1)
    bits, _, llr = over_awgn(1, size, coded_bits, qm, rate, 40)
    decoded, ok = nr.decode(llr[0], size, qm, rate)
    assert ok and np.array_equal(decoded, bits[0])


@pytest.mark.parametrize("rv", [1, 2, 3])
@pytest.mark.parametrize(("size", "rate"), [(1000, 0.3), (9001, 0.8)])
def test_other_redundancy_versions_decode(rv, size, rate):
    bits, _, llr = over_awgn(2, size, 4 * size, 4, rate, 8, rv)
    decoded, ok = nr.decode(llr, size, 4, rate, rv)
    assert ok.all() and np.array_equal(decoded, bits)


@pytest.mark.parametrize(("size", "coded_bits"), [(8, 60), (100, 240), (608, 1152), (2001, 3700)])
def test_batches_and_instruction_sets_change_no_result(size, coded_bits, instruction_set):
    llr = over_awgn(70, size, coded_bits, 2, 0.5, 1.4 if size > 8 else -1)[2]
    together = decode_natively(llr, size, 2, 0.5)
    native.force_instruction_set()
    alone = [decode_natively(row, size, 2, 0.5) for row in llr]
    assert 0 < together[1].sum() < len(llr)
    for batch, singles in zip(together, zip(*alone, strict=True), strict=True):
        assert np.array_equal(batch, np.concatenate(singles))


def test_stops_early_on_clean_and_on_hopeless_blocks():
    for esn0_db, succeeds, most in ((20, True, 1), (0, False, 12)):
        llr = over_awgn(20, 4032, 6110, 2, 0.66, esn0_db)[2]
        _, ok, iterations = decode_natively(llr, 4032, 2, 0.66, 100)
        assert (ok == succeeds).all() and iterations.max() <= most


@pytest.mark.parametrize("coded_bits", [1200, 12000])
def test_llrs_that_are_not_finite_do_no_harm(coded_bits, instruction_set):
    bits, coded, llr = over_awgn(4, 500, coded_bits, 2, 0.4, 8)
    llr[:, ::7] = np.nan
    llr[:, 3::5] = np.where(coded[:, 3::5], -np.inf, np.inf)
    llr[:, 1] *= -np.inf
    decoded, ok = nr.decode(llr, 500, 2, 0.4)
    assert ok.all() and np.array_equal(decoded, bits)
    llr[:, : coded_bits - 100] = np.nan
    assert np.isfinite(nr.extrinsic(llr, 500, 2, 0.4)).all()


@pytest.mark.parametrize("size", [1, 500, 9000])
@pytest.mark.parametrize("value", [0.0, -0.0, np.nan])
def test_no_information_is_not_the_zero_codeword(size, value, instruction_set):
    llr = np.full(2 * size + 100, value)
    assert nr.decode(llr, size, 2, 0.5)[1] is False
    llr[:10] = 9
    assert nr.decode(llr, size, 2, 0.5)[1] is False


def test_the_zero_payload_passes_when_it_is_sent():
    decoded, ok = nr.decode(np.full(1200, 5.0), 500, 2, 0.5)
    assert ok and not decoded.any()


def test_good_code_blocks_of_two_packets_fail_the_transport_crc():
    llr = over_awgn(2, 9000, 18000, 2, 0.5, 10)[2]
    assert nr.decode(llr, 9000, 2, 0.5)[1].all()
    assert not nr.decode(np.append(llr[0, :9000], llr[1, 9000:]), 9000, 2, 0.5)[1]


def test_fewer_symbols_than_code_blocks_just_fail():
    assert nr.decode(np.ones(4), 50_000, 2, 0.9)[1] is False


@pytest.mark.parametrize("scale", [1e-6, 0.3, 30, 1e9])
def test_llrs_of_the_wrong_scale_still_decode(scale):
    bits, _, llr = over_awgn(30, 1000, 2000, 2, 0.5, 2.5)
    decoded, ok = nr.decode(llr * scale, 1000, 2, 0.5)
    assert ok.all() and np.array_equal(decoded, bits)


def test_plain_signs_decode_at_a_high_rate():
    bits, coded, _ = over_awgn(1, 8000, 8640, 8, 0.92, 0)
    decoded, ok = nr.decode(1 - 2.0 * coded[0], 8000, 8, 0.92)
    assert ok and np.array_equal(decoded, bits[0])


@pytest.mark.parametrize(
    ("size", "coded_bits", "qm", "esn0_db"),
    [(608, 1152, 2, 1.0), (2400, 3600, 4, 8.3), (1000, 32000, 2, -12.8), (9000, 18000, 6, 9.9)],
)
def test_extrinsic_llrs_of_failed_blocks_are_calibrated(size, coded_bits, qm, esn0_db):
    rate = size / coded_bits
    _, coded, llr = over_awgn(400_000 // coded_bits, size, coded_bits, qm, rate, esn0_db)
    failed = ~nr.decode(llr, size, qm, rate, max_iterations=25)[1]
    signs = 1.0 - 2 * coded[failed]
    extrinsic = nr.extrinsic(llr[failed], size, qm, rate, max_iterations=25) * signs

    def entropy(values):
        return np.logaddexp(0, -values).mean()

    assert entropy(extrinsic) < min(entropy(0.7 * extrinsic), entropy(1.4 * extrinsic))
    assert entropy(llr[failed] * signs + extrinsic) < 0.97 * entropy(llr[failed] * signs)


def test_extrinsic_llrs_of_a_good_block_are_certain():
    _, coded, llr = over_awgn(1, 9001, 18000, 4, 0.5, 9)
    assert (nr.extrinsic(llr, 9001, 4, 0.5) * (1.0 - 2 * coded) > 30).all()


def test_the_timing_hook_runs_and_checks_its_code():
    assert 0 < native.nr.ldpc_throughput(2, 16, 0.5, 2, seconds=0, batch=True) < np.inf
    with pytest.raises(ValueError, match="lifting size"):
        native.nr.ldpc_throughput(1, 17, 0.5, 6)
