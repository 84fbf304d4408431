"""The ways of installing that need no second build. tools/check_install.sh knows the others."""

import os
import re
import shutil
import subprocess

import pytest
from gnuradio import zakotfs

from support.command import ROOT
from support.cxx import BUILD, succeed


@pytest.mark.timeout(900)
def test_each_installation_runs_without_the_checkout():
    said = succeed(ROOT / "tools/check_install.sh", "--build", BUILD, "home", "system", "deb")
    assert said.count("loopback delivers 20 of 20") == 3
    (depends,) = re.findall(r"deb: depends on (.*)", said)
    for package in (
        "gnuradio,",
        "libgnuradio-runtime3.10.",
        "libhwy",
        "python3-zmq",
        "python3 (<<",
    ):
        assert package in depends
    assert "-dev" not in depends


def test_gr_modtool_knows_the_module():
    said = succeed("gr_modtool", "info", cwd=ROOT)
    assert "Module name: zakotfs" in said
    assert "post-3.10" in said


def test_every_file_states_the_same_version():
    assert f"VERSION {zakotfs.__version__} " in (ROOT / "CMakeLists.txt").read_text()
    assert f"\nversion: {zakotfs.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_run_is_silent_with_nothing_to_build_and_keeps_the_callers_folder(tmp_path):
    done = subprocess.run([ROOT / "run", "exec", "pwd"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, bytes(tmp_path) + b"\n", b"")


def test_run_names_a_missing_package_that_it_cannot_install(tmp_path):
    shutil.copy(ROOT / "run", tmp_path)
    for folder in ("tools", "bin"):
        (tmp_path / folder).mkdir()
    (tmp_path / "tools/debian-run.txt").write_text("bash\nabsent-package\n")
    for name in ("sudo", "apt-get"):
        (tmp_path / "bin" / name).write_text("#!/bin/sh\necho refused; exit 1\n")
        (tmp_path / "bin" / name).chmod(0o755)
    path = {"PATH": f"{tmp_path}/bin:{os.environ['PATH']}"}
    done = subprocess.run([tmp_path / "run", "doctor"], env=path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.endswith("as root, run: apt-get install absent-package\n")
