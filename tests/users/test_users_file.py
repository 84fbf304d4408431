"""Users files, and the rules that keep regions apart."""

import itertools
import json
from pathlib import Path

import pytest
from gnuradio.zakotfs import InputError, LinkWarning, Users
from hypothesis import given
from hypothesis import strategies as st

TESTS = Path(__file__).resolve().parents[1]
PAIR = Users(
    {"mcs": 4, "users": {"a": {"bandwidth": 336e3, "mcs": 9}, "b_1": {"doppler_period": 8e3}}}
)
FORMS = {
    "mapping": "mcs: 4\nusers:\n  A:\n    Bandwidth: 336 kHz\n    mcs: 9\n"
    "  b-1: {doppler period: 8k}\n",
    "list": "MCS: 4 # all\nusers:\n- name: a\n  bandwidth: 336k\n  mcs: 9\n"
    "- name: b_1\n  grid: 84x8\n",
    "sections": "mcs = 4\n\n[a] ; slow\nbandwidth = 336k\nmcs = 9\n[user b-1]\ndoppler-period=8k\n",
    "ini": "[DEFAULT]\nmcs = 4\n[a]\nbandwidth = 336k\nmcs = 9\n[b_1]\ndoppler_period = 8k\n",
    "toml": 'mcs = 4\n[[users]]\nname = "a"\nbandwidth = 336e3\nmcs = 9\n'
    '[[users]]\nname = "b_1"\ndoppler_period = 8_000\n',
    "written": json.dumps(PAIR.to_dict(), indent=1),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike(tmp_path, form, encoding):
    (tmp_path / "users").write_text(FORMS[form], encoding, newline="\r\n")
    assert Users(tmp_path / "users") == PAIR


def test_a_file_of_version_1_still_reads():
    users = Users(TESTS / "stored" / "users-v1.yml")
    assert [(u.name, u.edges, u.slot, u.link.grid, u.channel.snr) for u in users] == [
        ("slow", (-400e3, -40e3), 0, (180, 2), 15),
        ("fast", (-400e3, -40e3), 1, (30, 12), 15),
        ("steady", (0, 672e3), None, (56, 12), 18),
    ]
    assert (users.guard_band, users.sample_rate, users.slots) == (40e3, 2e6, 2)


def test_a_keyword_overrides_a_user_and_a_user_the_shared_keys():
    assert [user.link.mcs for user in PAIR] == [9, 4]
    assert [user.link.mcs for user in PAIR.replace(mcs=1)] == [1, 1]
    assert PAIR["B-1"] is PAIR[1]
    with pytest.raises(AttributeError, match="immutable"):
        PAIR.guard_band = 1


def test_files_that_it_names_lie_beside_it(tmp_path):
    (tmp_path / "rail.yml").write_text("mcs: 11\n")
    (tmp_path / "paths.csv").write_text("delay,doppler\n0,5\n1us,-9\n")
    (tmp_path / "u.yml").write_text("users:\n  a: {profile: rail.yml, channel: paths.csv}\n  b:\n")
    a, b = Users(tmp_path / "u.yml")
    assert (a.link.mcs, len(a.channel.paths()), b.link.mcs) == (11, 2, 7)


@pytest.mark.parametrize("waveform", ["zak", "ofdm", "zak-over-ofdm"])
def test_the_dictionary_makes_the_same_band(waveform):
    users = Users([{"bandwidth": "720k"}, {"bandwidth": "360k"}], waveform=waveform)
    assert Users(json.loads(json.dumps(users.to_dict()))) == users


def test_cp_ofdm_takes_the_prbs_that_fit_and_a_guard_of_whole_sub_carriers():
    users = Users([{"bandwidth": "720k"}, {"prbs": 3}], waveform="ofdm", scs="30k", delay_spread=0)
    low, high = users.replace(guard_band="40k")
    assert (low.link.prbs, high.link.prbs, high.edges[0] - low.edges[1]) == (2, 3, 60e3)


OFDM = {"waveform": "ofdm", "delay_spread": 0}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (
            {"users": {"a": {"offset": 0}, "b": {"offset": "600k", "slot": 0}}},
            r"'a' \(-336 kHz to 336 kHz\) and 'b' .* overlap; move 'b' to offset 672 kHz",
        ),
        (
            {"guard_band": "10k", "users": {"a": {"offset": 0}, "b": {"offset": "680k"}}},
            "are 8 kHz apart, and the guard band is 10 kHz",
        ),
        ([{"offset": 0}, {}], "'user2' has no offset"),
        ([{"slot": 0}, {"slot": 2}], "no user has slot 1"),
        ([OFDM, OFDM | {"scs": "30k"}], "give one scs for all"),
        ([OFDM | {"offset": 0}, OFDM | {"offset": "724k"}], "nearest offset for 'user2' is 720"),
        ([OFDM | {"bandwidth": "100k"}], "less than one PRB"),
        ({"sample_rate": "1M", "users": [{}, {}]}, "least that does is 1.4112 MHz"),
        ([{"sample_rate": "2M"}], "the whole band"),
        ({"slot": 1, "users": [{}]}, "belongs to one user"),
        ([{"name": "a"}, {"name": "A"}], "two users are named 'a'"),
        ([{"name": "../a"}], "letters, digits"),
        ([{"name": "a", "ofset": 0}], "user 'a': unknown key 'ofset'.*'offset'"),
        ([{"mcs": None}], "has no value"),
        (["a"], "user 1: it must hold keys"),
        ({"mcs": 4}, "lists no users"),
        ([{}] * 65, "the limit is 64"),
        ({"version": 2, "users": [{}]}, "version 2 of zakotfs-users"),
    ],
)
def test_what_cannot_be_is_refused_by_name(document, message):
    with pytest.raises(InputError, match=message):
        Users(document)


def test_a_doubtful_link_warns_with_its_user():
    with pytest.warns(LinkWarning, match="user 'b': the link breaks crystallization"):
        Users({"users": {"a": {}, "b": {"doppler_period": "2k"}}})


@given(
    st.lists(st.tuples(st.integers(2, 6), st.sampled_from([None, 0, 1])), max_size=5),
    st.sampled_from([0, 7e3, 90e3]),
)
def test_placed_regions_keep_the_guard_band_and_are_centred(shapes, guard):
    listed = [
        {"bandwidth": 168e3 * width} | ({} if slot is None else {"slot": slot})
        for width, slot in [(2, 0), *shapes]
    ]
    users = Users(listed, guard_band=guard)
    for a, b in itertools.combinations(users, 2):
        if a.slot == b.slot or None in (a.slot, b.slot):
            assert max(a.edges[0] - b.edges[1], b.edges[0] - a.edges[1]) >= guard
    edges = [edge for user in users for edge in user.edges]
    assert -min(edges) == max(edges) < users.sample_rate / 2
