"""A short run of each fuzz target that is the same every time, and each past finding."""

import random
from pathlib import Path

import pytest

from support.cxx import program, succeed
from support.fuzz_targets import TARGETS, accepts, seeds_of

FINDINGS = Path(__file__).parent / "findings"
TOKENS = (b"\xff" * 8, bytes(8), b"9" * 30, b"1e999", b"nan", b"-", b"[", b"{", b'"', b"\n", b"")


def findings_of(name):
    return sorted(FINDINGS.glob(f"{name}-*"))


def mutated(data, generator):
    data = bytearray(data)
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(1, generator.choice([min(len(data), 200), len(data)]) + 1)
        new = generator.choice([generator.randbytes(1), generator.choice(TOKENS)])
        data[start : start + generator.choice([len(new), len(new), 0, 1])] = new
    return bytes(data)


@pytest.mark.parametrize("name", TARGETS)
def test_a_parser_reads_or_refuses_damaged_input(name):
    seeds, generator = seeds_of(name), random.Random(1)
    assert all(accepts(name, seed) for seed in seeds)
    for finding in findings_of(name):
        accepts(name, finding.read_bytes())
    for _ in range(400):
        accepts(name, mutated(generator.choice(seeds), generator))


@pytest.mark.parametrize(("name", "count"), [("header", 500), ("synchronizer", 150)])
def test_the_receiver_survives_arbitrary_input(name, count, tmp_path):
    generator = random.Random(1)
    for number in range(count):
        (tmp_path / str(number)).write_bytes(generator.randbytes(generator.randint(0, 200)))
    inputs = [*findings_of(name), *sorted(tmp_path.iterdir())]
    assert len(succeed(program(f"fuzz_{name}"), *inputs).splitlines()) == len(inputs)
