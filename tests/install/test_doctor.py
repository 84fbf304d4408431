"""Each fault is provoked in a real installation under a scratch home."""

import fcntl
import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from gnuradio.zakotfs._doctor.radio_host import examine_radio_host

from support.command import ROOT, report
from support.cxx import BUILD, succeed

PYTHON = "/usr/bin/python3"


class Home:
    def __init__(self, folder):
        self.folder, self.prefix = folder, folder / ".local"
        (self.package,) = self.prefix.glob("lib/python*/site-packages/gnuradio/zakotfs")
        (self.bindings,) = self.package.glob("zakotfs_python*.so")
        self.environment = {
            "HOME": str(folder),
            "PATH": "/usr/bin:/bin",
            "GRC_BLOCKS_PATH": str(self.prefix / "share/gnuradio/grc/blocks"),
        }

    def run(self, *words, python=(), before=""):
        command = [*python, self.prefix / "bin/zakotfs", *words]
        return subprocess.run(
            ["sh", "-c", f'{before}\nexec "$@"', "sh", *command],
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
        )

    def complaints(self, **how):
        done = self.run("doctor", "--json", **how)
        findings = json.loads(done.stdout)["findings"]
        assert done.returncode == any(finding["status"] == "fault" for finding in findings)
        return [finding for finding in findings if finding["status"] != "ok"]

    def fault(self, check, **how):
        (finding,) = self.complaints(**how)
        assert (finding["check"], finding["status"]) == (check, "fault")
        return finding

    def is_cured_by(self, finding):
        return self.complaints(before=re.search(r"export \S+", finding["cure"])[0]) == []

    def shadow(self, name, text):
        path = self.folder / "shadows" / name
        path.parent.mkdir(parents=True)
        path.write_text(text)
        self.environment["PYTHONPATH"] = str(self.folder / "shadows")

    def patch_bindings(self, old, new):
        data = self.bindings.read_bytes()
        assert old in data and len(old) == len(new)
        self.bindings.write_bytes(data.replace(old, new))


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder, manifest = tmp_path_factory.mktemp("installed"), BUILD / "install_manifest.txt"
    with open(BUILD / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        # Installing rewrites the list that the owner of the build would uninstall from.
        kept = manifest.read_bytes() if manifest.exists() else None
        succeed("cmake", "--install", BUILD, "--prefix", folder / ".local")
        manifest.unlink() if kept is None else manifest.write_bytes(kept)
    return folder


@pytest.fixture
def home(installed, tmp_path):
    return Home(shutil.copytree(installed, tmp_path / "home", symlinks=True))


def test_the_checkout_is_healthy():
    result = report("doctor")
    assert result["healthy"]
    assert {"python", "numpy", "link", "grc", "usrp"} <= {f["check"] for f in result["findings"]}
    assert [finding["check"] for finding in result["radio_host"]] == ["images", "usb", "sockets"]


B200_RULE = 'SUBSYSTEMS=="usb", ATTRS{idVendor}=="2500", ATTRS{idProduct}=="0020", MODE:="0666"'
READY_HOST = {
    "usr/share/uhd/images/usrp_b200_fw.hex": "",
    "usr/share/uhd/images/usrp_b210_fpga.bin": "",
    "lib/udev/rules.d/60-uhd-host.rules": B200_RULE,
    "proc/sys/net/core/rmem_max": "50000000\n",
    "proc/sys/net/core/wmem_max": "2500000\n",
}


@pytest.mark.parametrize(
    ("name", "text", "cure"),
    [
        ("none", None, None),
        ("usrp_b200_fw.hex", None, "uhd_images_downloader"),
        ("usrp_b210_fpga.bin", None, "uhd_images_downloader"),
        ("60-uhd-host.rules", None, "install uhd-host"),
        ("60-uhd-host.rules", f"# {B200_RULE}", "install uhd-host"),
        ("rmem_max", "212992\n", "sysctl -w net.core.rmem_max=50000000"),
        ("wmem_max", None, "sysctl -w net.core.wmem_max=2500000"),
    ],
)
def test_what_a_real_radio_lacks_on_its_host(tmp_path, monkeypatch, name, text, cure):
    monkeypatch.delenv("UHD_IMAGES_DIR", raising=False)
    for path, usual in READY_HOST.items():
        content = text if path.endswith(name) else usual
        if content is not None:
            (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / path).write_text(content)
    warned = [found for found in examine_radio_host(tmp_path) if found.status != "ok"]
    assert [cure in found.cure for found in warned] == ([True] if cure else [])


def test_a_python_without_gnuradio(home):
    succeed(PYTHON, "-m", "venv", "--without-pip", home.folder / "venv")
    python = [home.folder / "venv/bin/python"]
    assert "-m venv --system-site-packages" in home.fault("python", python=python)["cure"]
    done = home.run("loopback", python=python)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "zakotfs doctor" in line


def test_another_python_first_on_the_path(home):
    succeed(PYTHON, "-m", "venv", "--without-pip", home.folder / "venv")
    home.environment["PATH"] = f"{home.folder}/venv/bin:/usr/bin"
    (finding,) = home.complaints()
    assert (finding["status"], finding["cure"]) == ("warning", f"run your scripts with {PYTHON}")


def test_a_build_for_another_python(home):
    home.bindings.rename(home.package / "zakotfs_python.cpython-38-x86_64-linux-gnu.so")
    assert "another Python, cpython-38" in home.fault("python")["detail"]


def test_a_users_file_that_hides_gnuradio(home):
    home.shadow("gnuradio.py", "")
    assert "shadows/gnuradio.py hides GNU Radio" in home.fault("python")["detail"]
    assert "zakotfs doctor" in home.run("loopback").stderr


def test_a_gnuradio_that_does_not_import(home):
    home.shadow("gnuradio/__init__.py", "raise OSError('libvolk is gone')")
    assert "libvolk is gone" in home.fault("gnuradio")["detail"]


def test_a_numpy_that_does_not_import(home):
    home.shadow("numpy/__init__.py", "raise ImportError('libblas is gone')")
    assert "libblas is gone" in home.fault("numpy")["detail"]


def test_numpy_2_under_an_old_pybind11(home):
    home.shadow("numpy/__init__.py", "__version__ = '2.1.0'")
    (home.package / "_built_with.json").write_text('{"pybind11": "2.10.3"}')
    assert home.fault("numpy")["cure"].endswith("pip install 'numpy<2'")


def test_an_upgraded_gnuradio(home):
    (home.package / "_built_with.json").write_text('{"gnuradio": "3.10.1.1"}')
    assert "built for 3.10.1.1" in home.fault("gnuradio")["detail"]


def test_another_pybind11(home):
    tag = re.search(rb"__pybind11_internals_v\d", home.bindings.read_bytes())[0]
    home.patch_bindings(tag, tag[:-1] + b"0")
    assert "pybind11 mismatch" in home.fault("pybind11")["detail"]


def test_a_library_that_the_loader_does_not_find(home):
    home.patch_bindings(b"$ORIGIN/../", b"/nowhere/./")
    finding = home.fault("library")
    assert "ldconfig" in finding["cure"]
    assert home.is_cured_by(finding)


def test_a_library_of_another_build(home):
    (library,) = home.prefix.glob("lib/**/libgnuradio-zakotfs.so.*.*.*")
    succeed("cc", "-shared", "-x", "c", os.devnull, "-o", library)
    assert "undefined symbol" in home.fault("library")["detail"]


def test_a_compiled_half_that_crashes(home):
    source = "void PyInit_zakotfs_python(void) { __builtin_trap(); }"
    succeed("cc", "-shared", "-x", "c", "-", "-o", home.bindings, input=source)
    assert "Python died" in home.fault("compiled")["detail"]


def test_a_checkout_that_was_never_built(tmp_path):
    for folder in ("apps", "python"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    command = [sys.executable, "-I", tmp_path / "apps/zakotfs", "doctor"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "`./run doctor` does" in done.stdout


def test_a_prefix_that_python_does_not_search(home):
    home.environment["PYTHONNOUSERSITE"] = "1"
    assert home.is_cured_by(home.fault("prefix"))


def test_an_old_copy_that_hides_this_one(home):
    shutil.copytree(home.package, home.folder / "old/gnuradio/zakotfs")
    home.environment["PYTHONPATH"] = str(home.folder / "old")
    assert any("old/gnuradio/zakotfs" in finding["detail"] for finding in home.complaints())


def test_blocks_that_grc_does_not_list(home):
    del home.environment["GRC_BLOCKS_PATH"]
    assert home.is_cured_by(home.fault("grc"))
