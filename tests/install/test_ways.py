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


def run_on_another_system(folder, installed, offered):
    """`./run test` with stand-ins for the package tools. It gives the outcome and their calls."""
    shutil.copy(ROOT / "run", folder)
    for name in ("tools", "bin", "build/venv/bin"):
        (folder / name).mkdir(parents=True)
    (folder / "tools/debian-run.txt").write_text("gnuradio\nlibhwy-dev\n")
    (folder / "tools/debian-test.txt").write_text("git\n")
    (folder / "tools/debian-docs.txt").write_text("python3-sphinx\n")
    shutil.copy(ROOT / "tools/pip-test.txt", folder / "tools")

    def answering(lead, versions):
        cases = "".join(f'*" {name}") echo "{lead} {v}";; ' for name, v in versions.items())
        return f'case "$*" in {cases}esac'

    scripts = {
        "bin/dpkg-query": answering("installed", installed),
        "bin/apt-cache": answering("  Candidate:", offered),
        "bin/sudo": 'exec "$@"',
        "bin/apt-get": f'echo "apt-get $*" >> {folder}/calls',
        "bin/cmake": "exit 1",
        "build/venv/bin/python": f'echo "python $*" >> {folder}/calls',
    }
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    (folder / "calls").touch()
    path = {"PATH": f"{folder}/bin:{os.environ['PATH']}"}
    done = subprocess.run([folder / "run", "test"], env=path, capture_output=True, text=True)
    return done, (folder / "calls").read_text()


@pytest.mark.parametrize(
    ("installed", "offered", "said"),
    [
        (
            {},
            {"gnuradio": "3.10.1.1-2"},
            "GNU Radio 3.10.1.1-2, and the oldest that works is 3.10.5",
        ),
        ({"gnuradio": "3.8.2.0-14"}, {"gnuradio": "3.10.12.0-1"}, "GNU Radio 3.8.2.0-14"),
        ({}, {"libhwy-dev": "0.17.0-11"}, "Highway 0.17.0-11, and the oldest that works is 1.0.3"),
    ],
)
def test_run_installs_nothing_on_a_system_that_is_too_old(tmp_path, installed, offered, said):
    done, calls = run_on_another_system(tmp_path, installed, offered)
    assert (done.returncode, calls) == (1, "")
    assert said in done.stderr


@pytest.mark.parametrize(("numpy", "pinned"), [("1:1.24.2-1", True), ("1:2.2.4+ds-1", False)])
def test_run_holds_numpy_back_only_where_the_system_has_numpy_1(tmp_path, numpy, pinned):
    offered = {"gnuradio": "3.10.12.0-1", "libhwy-dev": "1.2.0-2"}
    _, calls = run_on_another_system(tmp_path, {"python3-numpy": numpy}, offered)
    assert "apt-get install" in calls and "pip install" in calls
    assert ("numpy<" in calls + (ROOT / "tools/pip-test.txt").read_text()) == pinned


def test_run_cmake_and_the_manual_state_the_same_oldest_versions():
    gnuradio, highway = re.findall(r"^oldest_\w+=(.*)", (ROOT / "run").read_text(), re.MULTILINE)
    cmake, manual = ((ROOT / name).read_text() for name in ("CMakeLists.txt", "docs/install.md"))
    assert f"(Gnuradio {gnuradio} " in cmake and f"(hwy {highway} " in cmake
    assert f"GNU Radio {gnuradio} " in manual and f"Highway {highway}," in manual
