"""A file that is sent with --repair arrives whole, or says what it lacks."""

import contextlib
import hashlib
import json
import math
import random
import shutil
import tracemalloc
import zlib

import numpy as np
import pytest
from gnuradio.zakotfs import InputError, jobs
from gnuradio.zakotfs._transfer.delivery import Delivery
from gnuradio.zakotfs._transfer.sending import REPAIR, repaired_payloads
from hypothesis import given, settings
from hypothesis import strategies as st

from support import command


def packets_of(folder, content, size=500, repair=0.25):
    (folder / "file").write_bytes(content)
    with contextlib.ExitStack() as files:
        return list(repaired_payloads(files, str(folder / "file"), size, repair))


def delivered(output, packets):
    said = []
    with Delivery(str(output), False, said.append) as delivery:
        for packet in packets:
            delivery(packet, {})
    return delivery.data(), " ".join(said)


@pytest.fixture(scope="module")
def megabyte(tmp_path_factory):
    content = random.Random(0).randbytes(10**6)
    return content, packets_of(tmp_path_factory.mktemp("sent"), content)


@settings(max_examples=25)
@given(st.integers(1, 9000), st.integers(33, 300), st.sampled_from([0, 0.1, 1, 10]), st.randoms())
def test_any_packets_of_a_block_in_any_order_restore_it(
    tmp_path_factory, length, size, repair, rng
):
    folder, content = tmp_path_factory.mktemp("any"), random.Random(length).randbytes(length)
    content = content[: 40 * (size - 32)]
    packets = packets_of(folder, content, size, repair)
    assert max(map(len, packets)) <= size
    blocks, shuffler = {}, random.Random(rng.random())
    for packet in packets:
        blocks.setdefault(packet[23:27], []).append(packet)
    kept = []
    for own in blocks.values():
        needed = next(k for k in range(1, 257) if math.ceil(round(k * (1 + repair), 6)) == len(own))
        kept += shuffler.sample(own, needed)
    shuffler.shuffle(kept)
    assert not delivered(folder / "copy", 2 * kept[1:])[0].get("complete")
    assert delivered(folder / "copy", kept)[0]["complete"]
    assert (folder / "copy").read_bytes() == content


@pytest.mark.parametrize(
    "is_lost",
    [
        lambda n: n < 450,
        lambda n: 1000 <= n < 1450,
        lambda n: n % 11 == 0,
        lambda n: zlib.crc32(b"%d" % n) % 10 == 0,
    ],
    ids=["late start", "outage", "once a round", "a random tenth"],
)
def test_a_megabyte_survives(megabyte, is_lost, tmp_path):
    content, packets = megabyte
    assert len(packets) == pytest.approx(1.25 * 10**6 / 468, rel=0.005)
    data, said = delivered(tmp_path / "copy", (p for n, p in enumerate(packets) if not is_lost(n)))
    assert (data["complete"], data["missing_bytes"], said) == (True, 0, "")
    assert [path.name for path in tmp_path.iterdir()] == ["copy"]
    assert (tmp_path / "copy").read_bytes() == content


def test_too_little_is_kept_in_place_under_a_new_name_and_counted(megabyte, tmp_path):
    content, packets = megabyte
    for name in ("copy", "copy.part"):
        (tmp_path / name).write_text("earlier")
    data, said = delivered(tmp_path / "copy", packets[::2])
    assert (tmp_path / "copy").read_text() == (tmp_path / "copy.part").read_text() == "earlier"
    part, sent = np.fromfile(data["partial_file"], np.uint8), np.frombuffer(content, np.uint8)
    pieces = [(part[n : n + 468], sent[n : n + 468]) for n in range(0, len(sent), 468)]
    lost = [got for got, right in pieces if not np.array_equal(got, right)]
    assert len(part) == len(sent) and not any(map(np.any, lost))
    assert (data["complete"], data["missing_bytes"]) == (False, sum(map(len, lost)))
    assert data["packets_short"] == len(pieces) - len(packets[::2])
    assert f"{data['missing_bytes']:,} of its 1,000,000 bytes" in said and "copy.2.part" in said


@pytest.mark.parametrize("earlier", [None, b"earlier"])
def test_a_live_run_that_is_stopped_early_keeps_a_part_and_spares_the_output(earlier, tmp_path):
    packets, copy = packets_of(tmp_path, b"x" * 2000), tmp_path / "copy"
    if earlier:
        copy.write_bytes(earlier)
    with pytest.raises(KeyboardInterrupt), Delivery(str(copy), True, lambda _: None) as delivery:
        delivery(packets[1], {})
        raise KeyboardInterrupt
    assert (copy.read_bytes() if copy.exists() else None) == earlier
    assert (tmp_path / "copy.part").read_bytes() == (bytes(468) + b"x" * 468).ljust(2000, b"\0")


def test_a_wrong_hash_is_not_complete(tmp_path):
    first, *rest = packets_of(tmp_path, bytes(2000), repair=0)
    data, said = delivered(tmp_path / "copy", [first[:-1] + b"x", *rest])
    assert not data["complete"] and "hash" in said and not (tmp_path / "copy").exists()


def test_strangers_packets_are_left_out(tmp_path):
    other, ours = (packets_of(tmp_path, content * 900) for content in (b"ab", b"cd"))
    data, said = delivered(tmp_path / "copy", [ours[0], b"plain", *other, *ours[1:]])
    assert data["complete"] and (tmp_path / "copy").read_bytes() == b"cd" * 900
    assert "second file" in said and "not part of the file" in said


def by_hand(data, version=1, size=4, longest=204, block=0, place=0):
    fields = b"ZKF" + bytes([version]) + hashlib.sha256(b"zak!").digest()[:12]
    fields += size.to_bytes(6, "big") + bytes([longest]) + block.to_bytes(4, "big") + bytes([place])
    return fields + zlib.crc32(fields).to_bytes(4, "big") + data


def test_the_format_is_the_manuals(tmp_path):
    def doubled(byte):
        return (byte << 1) ^ (0x11D if byte & 0x80 else 0)

    # The line through (0, s0) and (1, s1), at 2: s0 + 2 (s0 + s1).
    repair = bytes(a ^ doubled(a ^ b) for a, b in zip(b"za", b"k!", strict=True))
    written = [by_hand(data, place=n) for n, data in enumerate([b"za", b"k!", repair])]
    assert packets_of(tmp_path, b"zak!", 34) == written
    assert delivered(tmp_path / "copy", written[1:])[0]["complete"]


@pytest.mark.parametrize(
    "fields", [{"version": 2}, {"size": 0}, {"size": 2**47}, {"longest": 0}, {"block": 1}]
)
def test_a_header_that_cannot_be_followed_writes_nothing(fields, tmp_path):
    data, said = delivered(tmp_path / "copy", [by_hand(b"zak!", **fields)])
    assert data["complete"] is False and not list(tmp_path.iterdir())
    assert ("later release" in said) == ("version" in fields)


def test_a_packet_cannot_ask_for_more_disk_than_is_free(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    data, said = delivered(tmp_path / "copy", [by_hand(b"zak!", size=10**6 + 1)])
    assert data["complete"] is False and not list(tmp_path.iterdir())
    assert "larger than the free space" in said


def test_a_plain_file_that_begins_like_a_transfer_is_joined_as_it_is(tmp_path):
    packets = [b"ZKF\1" + bytes(99), b"ZKF"]
    assert delivered(tmp_path / "copy", packets) == ({}, "")
    assert (tmp_path / "copy").read_bytes() == b"".join(packets)


def test_neither_end_holds_a_large_file_in_memory(tmp_path):
    (tmp_path / "file").write_bytes(random.Random(0).randbytes(1 << 20) * 20)
    tracemalloc.start()
    with contextlib.ExitStack() as files:
        packets = repaired_payloads(files, str(tmp_path / "file"), 4000, 0.02)
        data, _ = delivered(tmp_path / "copy", (p for n, p in enumerate(packets) if n > 30))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert data["complete"] and peak < data["file_bytes"] / 4


@pytest.mark.parametrize("typed", ["25%", " 25 % ", "0.25", 0.25, "25.0%"])
def test_a_share_is_read_as_people_type_it(typed):
    assert REPAIR.parse(typed) == 0.25


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"repair": 25}, "write it as 25%"),
        ({"repair": "-5%"}, "outside"),
        ({"repair": "25%", "packet_size": 32}, "raise --packet-size"),
        ({"repair": "25%", "input": None}, "name one with --input"),
        ({"repair": "25%", "input": "/dev/null"}, "is empty"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        jobs.loopback(**{"input": __file__} | options)


def test_the_commands_repair_a_cut_capture_and_fail_on_one_cut_too_far(tmp_path):
    content, air, copy = random.Random(2).randbytes(9000), tmp_path / "air.cf32", tmp_path / "copy"
    sent = command.run("tx", "-", air, "--repair", "25%", input=content, text=False)
    assert sent.returncode == 0
    iq = np.fromfile(air, np.complex64)
    iq[len(iq) // 7 :].tofile(air)
    assert command.run("rx", air, "--output", "-", text=False).stdout == content
    iq[len(iq) // 2 :].tofile(air)
    failed = command.run("rx", air, "--output", copy, "--json")
    assert (failed.returncode, json.loads(failed.stdout)["complete"]) == (1, False)
    assert not copy.exists() and f"{copy}.part" in failed.stderr


def test_each_user_gets_its_own_file(tmp_path):
    for name in "ab":
        (tmp_path / f"in-{name}").write_text(name * 1500)
    names = {"input": tmp_path / "in-{user}", "output": tmp_path / "out-{user}"}
    result = jobs.loopback(
        users={"users": {"a": {}, "b": {}}}, repair="50%", channel="none", **names
    )
    assert result["complete"] and result["users"]["b"]["file_bytes"] == 1500
    assert (tmp_path / "out-b").read_text() == "b" * 1500
