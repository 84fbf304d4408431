import contextlib
import json
from pathlib import Path

import pytest
import yaml
from gnuradio.zakotfs import InputError, Link, LinkWarning
from gnuradio.zakotfs._link.link_file import write_link_file
from hypothesis import given
from hypothesis import strategies as st

from support.packets import doubtful_link

STORED = Path(__file__).resolve().parents[1] / "stored"
WANTED = Link(mcs=4, delay_spread=2.3e-6, doppler_period=8e3, pulse="rrc")
CLEAN = "mcs: 4\ndelay_spread: 2.3 µs\ndoppler_period: 8000\npulse: rrc\n"
SPELLINGS = {
    "json": '{"MCS": 4, "Delay-Spread": "2.3 µs", "doppler period": 8e3, "pulse": "RRC"}',
    "loose json": "{\n// mine\n'mcs': 4, delay_spread: 2.3e-6,\n grid: [84, 8], pulse: rrc,}",
    "yaml": "---\n# mine\nlink:\n\tmcs: 04\n\tdelay_spread: 23e-7\n\tgrid: 84x8\n\tpulse: 'rrc'\n",
    "lines": CLEAN,
    "tight": "mcs:4\ndelay_spread:2.3US # echo\ngrid: [84, 8]\npulse: “rrc”",
    "ini": '; mine\n[link]\nMCS = 4 ; low\ndelay-spread=2.3us\nDoppler Period = "8 kHz"\npulse=rrc',
    "report": json.dumps({"version": "1.0.0", "link": WANTED.to_dict(), "mcs": 4, "se": 0.9}),
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_reads_alike(tmp_path, text):
    (tmp_path / "link").write_text(text, "utf-8")
    assert Link(tmp_path / "link") == Link(str(tmp_path / "link")) == WANTED


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_reads_alike(tmp_path, encoding, line_end):
    (tmp_path / "link").write_bytes(CLEAN.replace("\n", line_end).encode(encoding))
    assert doubtful_link(tmp_path / "link") == WANTED


@pytest.mark.parametrize("name", ["a.json", "a.YAML", "a.link", "a"])
@pytest.mark.parametrize(
    "link", [WANTED, Link("leo", guard_time=1e-5, sample_rate=2e6), Link("5mhz", waveform="ofdm")]
)
def test_a_written_link_reads_back(tmp_path, name, link):
    write_link_file(link.to_dict(), tmp_path / name)
    assert doubtful_link(tmp_path / name) == link
    parse = json.loads if name in ("a.json", "a") else yaml.safe_load
    assert parse((tmp_path / name).read_text())["version"] == 1


def test_flags_override_a_file_and_what_follows_from_them_follows(tmp_path):
    write_link_file(WANTED.to_dict(), tmp_path / "a.json")
    assert Link(tmp_path / "a.json", waveform="ofdm") == WANTED.replace(waveform="ofdm")


def test_a_file_may_build_on_a_profile_and_warns_once(tmp_path):
    (tmp_path / "a").write_text("profile: 5MHz\nmax_doppler: 9k")
    with pytest.warns(LinkWarning) as warnings:
        assert Link(tmp_path / "a").bandwidth == 3.84e6
    assert len(warnings) == 1


def test_the_stored_version_1_file_still_reads():
    assert Link(STORED / "link-v1.json") == WANTED.replace(feedback_rounds=4)


REFUSALS = {
    "'dopler_period'.*'doppler_period'": "dopler_period: 8k",
    "given twice": '{"mcs": 4, "MCS": 5}',
    "version 2 of zakotfs-link": "version: 2\nnew_key: 1",
    "version 3 of": '{"version": 3, "link": {}}',
    "format is 'zakotfs-paths'": "format: zakotfs-paths",
    "line 2 is not valid JSON": '{"mcs": 4,\n',
    "line 2, 'pulse rrc'": "mcs = 4\npulse rrc",
    "'mcs' has no value": "mcs:\npulse: rrc",
    "has a comma": "delay_spread = 2,3us",
    "holds a sweep": '{"points": []}',
    "keys and values": "[1, 2]",
    "is empty": "\n",
    "not a text file": "\x89PNG\x00\x00",
    "alias": "a: &a [1]\nb:\n - *a",
    "nested deeper": "[" * 100_000,
    "limit of 1 MiB": "#" * 2_000_000,
    "must be a number": "link:\n  mcs: !!python/object/apply:int [4]",
    "finite": '{"mcs": ' + "9" * 5000 + "}",
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_bad_file_is_named_with_its_fault(tmp_path, message):
    (tmp_path / "bad.yml").write_text(REFUSALS[message])
    with pytest.raises(InputError, match=f"link file .*bad.yml: .*{message}"):
        Link(tmp_path / "bad.yml")


def test_a_missing_file_is_told_from_a_mistyped_profile(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        Link(str(tmp_path / "absent.json"))
    with pytest.raises(InputError, match="the nearest is 'paper'"):
        Link("papr")


@given(st.sampled_from(list(SPELLINGS.values())), st.integers(0, 90), st.integers(0, 9), st.text())
def test_a_damaged_file_is_read_or_refused(tmp_path, text, place, lost, noise):
    (tmp_path / "link").write_text(text[:place] + noise + text[place + lost :], "utf-8")
    with contextlib.suppress(InputError):
        assert isinstance(doubtful_link(tmp_path / "link"), Link)
