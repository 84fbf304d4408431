"""TS 38.212 and 38.211 in plain NumPy, from the tables in tests/nr/data and docs/coding.md."""

import csv
import functools
import json
from pathlib import Path

import numpy as np

DATA = Path(__file__).resolve().parents[1] / "nr" / "data"
CRC24A = (24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0)
CRC24B = (24, 23, 6, 5, 1, 0)
CRC16 = (16, 12, 5, 0)


@functools.cache
def table(name):
    with (DATA / f"{name}.csv").open() as file:
        return [
            {key: json.loads(text) for key, text in row.items()} for row in csv.DictReader(file)
        ]


def document(name):
    return json.loads((DATA / f"{name}.json").read_text())


LIFTING_SETS = {row["lifting_size"]: row["set_index"] for row in table("lifting_sizes")}


@functools.lru_cache(maxsize=4)
def checks(graph, z):
    """For each row of the base graph, the bits in its checks, of shape (degree, z)."""
    rows = {}
    for entry in table(f"ldpc_bg{graph}"):
        shifted = (np.arange(z) + entry[f"shift_{LIFTING_SETS[z]}"]) % z
        rows.setdefault(entry["row"], []).append(entry["column"] * z + shifted)
    return [np.array(row) for row in rows.values()]


def syndrome(graph, z, codeword):
    return np.array([codeword[row].sum(axis=0) % 2 for row in checks(graph, z)])


def with_crc(bits, powers):
    degree, polynomial, state = powers[0], sum(1 << power for power in powers), 0
    for bit in [*bits.tolist(), *[0] * degree]:
        state = state << 1 | bit
        if state >> degree:
            state ^= polynomial
    return np.append(bits, [state >> power & 1 for power in reversed(range(degree))])


def code_blocks(bits, rate):
    """The base graph, the lifting size, and the code blocks with their CRCs."""
    size = len(bits)
    graph = 2 if size <= 292 or (size <= 3824 and rate <= 0.67) or rate <= 0.25 else 1
    whole = with_crc(bits, CRC24A if size > 3824 else CRC16)
    largest = 8448 if graph == 1 else 3840
    blocks = [whole]
    if len(whole) > largest:
        count = -(-len(whole) // (largest - 24))
        padded = np.pad(whole, (0, -len(whole) % count))
        blocks = [with_crc(part, CRC24B) for part in np.split(padded, count)]
    columns = 22 if graph == 1 else (6, 8, 9, 10)[np.searchsorted([192, 560, 640], len(whole))]
    return graph, min(z for z in LIFTING_SETS if columns * z >= len(blocks[0])), blocks


def sent_positions(graph, z, message_bits, count, qm, rv):
    """Which bit of the whole codeword each coded bit is."""
    columns, length = (22, 68) if graph == 1 else (10, 52)
    start = ((0, 17, 33, 56), (0, 13, 25, 43))[graph - 1][rv] * z
    ring = np.roll(np.arange(2 * z, length * z), -start)
    ring = ring[(ring < message_bits) | (ring >= columns * z)]
    return np.resize(ring, count).reshape(qm, -1).T.ravel()


def sum_product(graph, z, llr, iterations):
    """Posteriors of whole codewords, shape (blocks, bits), by layered sum-product in floats."""
    posterior, messages = llr.astype(float), {}
    for _ in range(iterations):
        for index, row in enumerate(checks(graph, z)):
            inputs = posterior[:, row] - messages.get(index, 0)
            signs = np.tanh(np.where(inputs == 0, 1e-12, inputs) / 2)
            others = signs.prod(axis=1, keepdims=True) / signs
            messages[index] = 2 * np.arctanh(np.clip(others, -1 + 1e-12, 1 - 1e-12))
            posterior[:, row] = inputs + messages[index]
    return posterior


def constellation(qm):
    """All labels, of shape (points, qm), and their points."""
    labels = np.arange(2**qm)[:, None] >> np.arange(qm)[::-1] & 1
    signs = np.pad(1 - 2 * labels, ((0, 0), (0, 8 - qm)))
    half = 2 ** (qm // 2 - 1)

    def axis(s):
        return s[0] * (half - s[1] * (half / 2 - s[2] * (half / 4 - s[3])))

    points = axis(signs[:, 0::2].T) + 1j * axis(signs[:, 1::2].T)
    return labels, points / np.sqrt(np.mean(abs(points) ** 2))
