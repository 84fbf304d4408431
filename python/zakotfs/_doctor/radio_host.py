"""What a real USRP needs of its host. This reads files only, and searches for no radio."""

from __future__ import annotations

import contextlib
import os
import shutil
import sys
from pathlib import Path

from .finding import OK, WARNING, Finding

_INSTALL = "sudo apt-get install uhd-host"
_FIRMWARE, _FPGA_IMAGES = "usrp_b200_fw.hex", "usrp_b2*_fpga.bin"
_RULE_FOLDERS = ("etc", "run", "lib", "usr/lib", "usr/local/lib")
_ETTUS_VENDOR, _B200_PRODUCT = '"2500"', '"0020"'
# Bytes. UHD asks for this receive buffer for an N2xx, and this send buffer for an X3xx on 1 Gb/s.
_SOCKET_BUFFERS = {"rmem_max": 50_000_000, "wmem_max": 2_500_000}


def examine_radio_host(root: Path = Path("/")) -> list[Finding]:
    return [_images(root), _usb_permissions(root), _socket_buffers(root)]


def _image_folders(root: Path) -> list[Path]:
    """UHD reads only the first folder of UHD_IMAGES_DIR that exists, or else its prefix's."""
    for name in os.environ.get("UHD_IMAGES_DIR", "").split(os.pathsep):
        if name and os.path.isdir(name):
            return [Path(name)]
    prefixes = (os.environ.get("UHD_PKG_PATH"), sys.base_prefix, "/usr", "/usr/local")
    shares = [root / prefix.lstrip("/") / "share/uhd" for prefix in prefixes if prefix]
    return [path for share in shares for path in (share / "images", *share.glob("*/images"))]


def _images(root: Path) -> Finding:
    for folder in _image_folders(root):
        if os.path.isfile(folder / _FIRMWARE) and any(folder.glob(_FPGA_IMAGES)):
            return Finding("images", OK, f"the B2xx's firmware and FPGA images are in {folder}")
    detail = "the firmware and FPGA images are missing, and without them UHD finds no B2xx"
    cure = "sudo uhd_images_downloader -t b2xx"
    if named := os.environ.get("UHD_IMAGES_DIR"):
        cure += f" -i {named.split(os.pathsep)[0]}"
    if not shutil.which("uhd_images_downloader"):
        cure = f"{_INSTALL} && {cure}"
    return Finding("images", WARNING, detail, cure)


def _usb_permissions(root: Path) -> Finding:
    for folder in _RULE_FOLDERS:
        for path in sorted((root / folder).glob("udev/rules.d/*.rules")):
            if any(map(_is_b200_rule, _text_of(path).splitlines())):
                return Finding("usb", OK, f"{path} sets the USB permissions of a B2xx")
    detail = "no udev rule sets the USB permissions of a B2xx, so only root can open one"
    return Finding("usb", WARNING, detail, f"{_INSTALL}, then plug the radio in again")


def _is_b200_rule(line: str) -> bool:
    rule = line.partition("#")[0]
    return _ETTUS_VENDOR in rule and (_B200_PRODUCT in rule or "idProduct" not in rule)


def _socket_buffers(root: Path) -> Finding:
    small = {}
    for name, wanted in _SOCKET_BUFFERS.items():
        text = _text_of(root / "proc/sys/net/core" / name).strip()
        if not text.isdigit():
            small[name] = "cannot be read here"
        elif int(text) < wanted:
            small[name] = f"is {int(text):,} bytes"
    if not small:
        return Finding("sockets", OK, "the socket buffers are large enough for an Ethernet radio")
    facts = ", ".join(f"net.core.{name} {fact}" for name, fact in small.items())
    detail = f"an Ethernet radio loses samples if the socket buffers are small: {facts}"
    settings = " ".join(f"net.core.{name}={_SOCKET_BUFFERS[name]}" for name in small)
    return Finding("sockets", WARNING, detail, f"sudo sysctl -w {settings}")


def _text_of(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text(errors="replace")
    return ""
