"""Names with accents, in either Unicode form, and a locale that has only ASCII."""

import os
import unicodedata

import pytest
from gnuradio import zakotfs

from support import command

ASCII = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
USERS = "users:\n  {name}: {{channel: {name}.csv}}\n  अनु: {{mcs: 2}}\n"


def decomposed(text):
    return unicodedata.normalize("NFD", text)


@pytest.mark.parametrize("text", [USERS, "[{name}]\nchannel = {name}.csv\n[अनु]\nmcs = 2\n"])
@pytest.mark.parametrize(("typed", "on_disk"), [(decomposed, str), (str, decomposed)])
def test_either_form_of_an_accent_names_the_same_user_and_file(text, typed, on_disk, tmp_path):
    (tmp_path / on_disk("josé.csv")).write_text("delay\n0\n")
    (tmp_path / "users.txt").write_text(text.format(name=typed("josé")), encoding="utf-8")
    users = zakotfs.Users(tmp_path / "users.txt")
    assert [user.name for user in users] == ["josé", "अनु"]
    assert users[decomposed("José")].name == "josé"


@pytest.mark.parametrize("environment", [ASCII, os.environ | {"PYTHONIOENCODING": "ascii"}])
def test_an_ascii_locale_reads_and_prints_microseconds(environment):
    result = command.run("plan", "--delay-spread", "4.7µs", env=environment)
    assert result.returncode == 0, result.stderr
    assert result.stdout.isascii()
    assert "4.7 us" in result.stdout


def test_an_ascii_locale_names_files_after_users(tmp_path):
    (tmp_path / "users.yml").write_text("users:\n  josé: {}\n  ann: {}\n", encoding="utf-8")
    options = {"env": ASCII, "cwd": tmp_path}
    (tmp_path / "in.txt").write_text("hello")
    command.report("tx", "--users", "users.yml", "in.txt", "café.sigmf-data", **options)
    command.report("rx", "café.sigmf-data", "--output", "{user}.bin", **options)
    assert (tmp_path / "josé.bin").read_text() == "hello"
