"""Turns the facts of an installation into findings, each with its cure."""

from __future__ import annotations

import importlib.machinery
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from .._results import Diagnosis
from .finding import FAULT, OK, WARNING, Finding
from .installation import PACKAGES, Installation, has_gnuradio, pybind11_abi
from .radio_host import examine_radio_host

_REBUILD = "delete the build folder, then build and install again"
_BLOCKS = "zakotfs_*.block.yml"


def examine() -> Iterator[Finding]:
    """Stops at a fault that would only cause further ones."""
    facts = Installation()
    basics = (_python, _numpy, _gnuradio, _built)
    radios = (_simulated_usrp, _soapy)
    for check in (*basics, _module_path, _compiled, _link, _grc, _packages, *radios):
        finding = check(facts)
        yield finding
        if finding.status == FAULT and check in (*basics, _compiled):
            return


def _export(variable: str, folder: Path) -> str:
    return f"export {variable}={shlex.quote(str(folder))}${{{variable}:+:${variable}}}"


def _python(facts: Installation) -> Finding:
    this = "{} ({}.{}.{})".format(sys.executable, *sys.version_info)
    names = {f"zakotfs_python{suffix}" for suffix in importlib.machinery.EXTENSION_SUFFIXES}
    if facts.bindings and not names & {path.name for path in facts.bindings}:
        tag = facts.bindings[0].name.split(".")[1]
        detail = f"this is {this}, but the module was built for another Python, {tag}"
        builder = facts.built_with.get("python", "that Python")
        return Finding("python", FAULT, detail, f"use {builder}, or {_REBUILD}")
    if re.match(r"No module named 'gnuradio'|cannot import name 'gr'", facts.error("gnuradio")):
        return _without_gnuradio(facts, this)
    first = shutil.which("python3")
    if first and not _is_this_python(first) and not has_gnuradio(first):
        detail = f"python3 on PATH is {first}, another Python, which has no GNU Radio"
        return Finding("python", WARNING, detail, f"run your scripts with {sys.executable}")
    return Finding("python", OK, this)


def _is_this_python(path: str) -> bool:
    # Virtual environments link to one program, and differ only by their folder.
    return os.path.samefile(os.path.dirname(path), os.path.dirname(sys.executable))


def _without_gnuradio(facts: Installation, this: str) -> Finding:
    if shadow := re.search(r"\((.*gnuradio\.py)\)", facts.error("gnuradio")):
        return Finding("python", FAULT, f"{shadow[1]} hides GNU Radio", "rename that file")
    others = (facts.built_with.get("python"), "/usr/bin/python3", shutil.which("python3"))
    other = next(filter(has_gnuradio, dict.fromkeys(filter(None, others))), None)
    if other is None:
        cure = "install GNU Radio 3.10; on Debian, `sudo apt-get install gnuradio`"
        return Finding("python", FAULT, f"{this} has no GNU Radio, nor has another Python", cure)
    cure = f"use {other}"
    if sys.prefix != sys.base_prefix:
        cure = f"make the environment with `{other} -m venv --system-site-packages`"
    return Finding("python", FAULT, f"{this} has no GNU Radio; another Python has it", cure)


def _numpy(facts: Installation) -> Finding:
    numpy = facts.value("numpy")
    if numpy is None:
        cure = "install it again; on Debian, `sudo apt-get install --reinstall python3-numpy`"
        return Finding("numpy", FAULT, f"NumPy does not import: {facts.error('numpy')}", cure)
    pybind11 = facts.built_with.get("pybind11", "")
    # Before 2.12, pybind11 silently misreads the arrays of NumPy 2.
    too_old = re.match(r"2\.(\d|1[01])\.", pybind11)
    if too_old and not numpy["version"].startswith("1."):
        detail = (
            f"NumPy {numpy['version']} in {numpy['folder']} does not match GNU Radio, "
            f"whose pybind11 {pybind11} knows only NumPy 1"
        )
        return Finding("numpy", FAULT, detail, f"{sys.executable} -m pip install 'numpy<2'")
    return Finding("numpy", OK, numpy["version"])


def _gnuradio(facts: Installation) -> Finding:
    found, built = facts.value("gnuradio"), facts.built_with.get("gnuradio")
    if found is None:
        detail = f"GNU Radio does not import: {facts.error('gnuradio')}"
        cure = "install it again, and see that PYTHONPATH and LD_LIBRARY_PATH name no other copy"
        return Finding("gnuradio", FAULT, detail, cure)
    # GNU Radio's ABI is stable only within one x.y.z.
    if built and re.findall(r"\d+", built)[:3] != re.findall(r"\d+", found["version"])[:3]:
        detail = f"this is GNU Radio {found['version']}, but the module was built for {built}"
        return Finding("gnuradio", FAULT, detail, _REBUILD)
    return Finding("gnuradio", OK, found["version"])


def _built(facts: Installation) -> Finding:
    if not facts.bindings:
        detail = f"{facts.folder} holds no compiled extension"
        return Finding("built", FAULT, detail, "build it; in a checkout, `./run doctor` does")
    return Finding("built", OK, f"with pybind11 {facts.built_with.get('pybind11', 'unknown')}")


def _compiled(facts: Installation) -> Finding:
    ours, theirs = map(pybind11_abi, (facts.bindings[0], facts.value("gnuradio")["bindings"]))
    error = facts.error("compiled")
    if not error:
        return Finding("compiled", OK, f"kernels for {facts.value('compiled')}")
    if ours and theirs and ours != theirs:
        detail = f"pybind11 mismatch: the module has {ours}, and GNU Radio {theirs}"
        cure = f"with GNU Radio's own compiler and pybind11 (-Dpybind11_DIR=…), {_REBUILD}"
        return Finding("pybind11", FAULT, detail, cure)
    if missing := re.match(r"(\S+): cannot open shared object file", error):
        return _missing_library(facts, missing[1])
    if "undefined symbol" in error:
        cure = f"remove other copies of libgnuradio-zakotfs; failing that, {_REBUILD}"
        return Finding("library", FAULT, f"a library of another build is loaded: {error}", cure)
    cure = "unset ZAKOTFS_SIMD" if "instruction set" in error else _REBUILD
    return Finding("compiled", FAULT, f"the compiled extension does not import: {error}", cure)


def _missing_library(facts: Installation, name: str) -> Finding:
    found = facts.nearby(f"lib*/{name}", f"lib/*-linux-*/{name}")
    if found is None:
        return Finding("library", FAULT, f"{name} is not installed", _REBUILD)
    detail = f"the loader does not find {name}, which is in {found.parent}"
    cure = "run `sudo ldconfig` if /etc/ld.so.conf.d lists that folder, or else " + _export(
        "LD_LIBRARY_PATH", found.parent
    )
    return Finding("library", FAULT, detail, cure)


def _link(facts: Installation) -> Finding:
    if facts.value("link"):
        return Finding("link", OK, "a packet went through the transmitter and the receiver")
    detail = f"a test packet was lost: {facts.error('link') or 'the receiver did not find it'}"
    return Finding("link", FAULT, detail, f"try ZAKOTFS_SIMD=scalar; failing that, {_REBUILD}")


def _module_path(facts: Installation) -> Finding:
    copies = facts.value("copies") or []
    if not copies:
        detail = f"Python does not look in this prefix, so scripts cannot import {facts.folder}"
        return Finding("prefix", FAULT, detail, _export("PYTHONPATH", facts.folder.parents[1]))
    if len(copies) > 1 or copies[0] != os.path.realpath(facts.folder):
        hidden = copies[1] if len(copies) > 1 else facts.folder
        detail = f"scripts import {copies[0]}, which hides {hidden}"
        return Finding("prefix", WARNING, detail, "uninstall the copy that you do not want")
    return Finding("prefix", OK, str(facts.folder))


def _grc(facts: Installation) -> Finding:
    folders = facts.value("grc")
    if folders is None:
        detail = f"GNU Radio Companion does not import: {facts.error('grc')}"
        return Finding("grc", WARNING, detail, "install it; on conda-forge it is gnuradio-grc")
    for folder in folders:
        if count := len(list(Path(folder).glob(_BLOCKS))):
            return Finding("grc", OK, f"{count} blocks in {folder}")
    block = facts.nearby(f"share/gnuradio/grc/blocks/{_BLOCKS}", f"grc/{_BLOCKS}")
    if block is None:
        return Finding("grc", FAULT, "the block definitions are not installed", _REBUILD)
    detail = f"GRC does not look in {block.parent}, so it lists none of the blocks"
    return Finding("grc", FAULT, detail, _export("GRC_BLOCKS_PATH", block.parent))


def _packages(facts: Installation) -> Finding:
    missing = [PACKAGES[name] for name in facts.value("packages") or ()]
    if not missing:
        return Finding("packages", OK, ", ".join(PACKAGES))
    detail = "missing: " + ", ".join(f"{name} (for {use})" for name, _, use in missing)
    pip, debian = (" ".join(package[column] for package in missing) for column in (0, 1))
    return Finding("packages", WARNING, detail, f"sudo apt-get install {debian}; elsewhere, {pip}")


def _simulated_usrp(facts: Installation) -> Finding:
    if facts.value("simulated_usrp"):
        return Finding("usrp", OK, "the simulated USRP loads; no radio was searched for")
    detail = f"the simulated USRP does not load: {facts.error('simulated_usrp')}"
    return Finding("usrp", WARNING, detail, f"with UHD's headers (libuhd-dev), {_REBUILD}")


def _soapy(facts: Installation) -> Finding:
    drivers = facts.value("soapy_drivers")
    if drivers is None:
        detail = f"SoapySDR's drivers do not load: {facts.error('soapy_drivers')}"
        return Finding("soapy", WARNING, detail, "use a GNU Radio with gr-soapy; a USRP needs none")
    real = [name for name in drivers if name != "zakotfs_sim"]
    detail = f"SoapySDR drivers: {', '.join(real) or 'none for a real radio (see docs/soapy.md)'}"
    if facts.value("simulated_soapy"):
        return Finding("soapy", OK, f"{detail}; zakotfs_sim loads; no radio was searched for")
    detail += f"; zakotfs_sim does not load: {facts.error('simulated_soapy')}"
    return Finding("soapy", WARNING, detail, f"with its headers (libsoapysdr-dev), {_REBUILD}")


def diagnose() -> Diagnosis:
    findings = list(examine())
    return {
        "healthy": all(finding.status != FAULT for finding in findings),
        "findings": [finding._asdict() for finding in findings],
        "radio_host": [finding._asdict() for finding in examine_radio_host()],
    }
