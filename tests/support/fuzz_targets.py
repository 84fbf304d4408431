"""The parsers of users' bytes, each with well-formed inputs for a fuzzer to start from.

A target may refuse its input with InputError. Any other exception is a finding.
"""

import contextlib
import functools
import re
import tempfile
import warnings
from pathlib import Path

import pmt
from gnuradio import zakotfs
from gnuradio.zakotfs._channel.path_file import read_path_file, write_path_file
from gnuradio.zakotfs._io.captures.encodings import from_name
from gnuradio.zakotfs._io.captures.source import Tag
from gnuradio.zakotfs._io.zmq.tag_header import build_header
from gnuradio.zakotfs._io.zmq.unpacker import Unpacker
from gnuradio.zakotfs._link.link_file import write_link_file

from support.packets import doubtful_link

from .capture_files import FORMS, noise
from .tool_files import RATE, TOOLS

# Parts the files, or the messages, of one input.
BREAK = b"\0=next=\0"
# An input's first byte picks one of these: the file to open, and the file that goes with it.
CAPTURE_NAMES = (
    ("x.cs8",),
    ("x.sigmf-meta", "x.sigmf-data"),
    ("x.bin", "x.bin.hdr"),
    ("x.cf32",),
)
TEXT_SUFFIXES = (".json", ".yml", ".csv", ".txt")


def choose(options, data):
    return options[sum(data[:1]) % len(options)], data[1:]


def capture(data, folder):
    names, data = choose(CAPTURE_NAMES, data)
    for name, part in zip(names, [*data.split(BREAK, 1), bytes(64)], strict=False):
        (folder / name).write_bytes(part)
    before = set(folder.iterdir())
    opened = zakotfs.open_capture(folder / names[0])
    opened.read(100_000)
    _ = opened.link
    assert set(folder.iterdir()) == before


def capture_seeds(folder):
    for name, (save, *_) in FORMS.items():
        (folder / name).mkdir()
        path = save(folder / name, noise(40), 1_000_000)
        if path.suffix.startswith(".sigmf-"):
            (data,) = (file for file in path.parent.iterdir() if file.suffix != ".sigmf-meta")
            meta = path.with_suffix(".sigmf-meta").read_text().replace(data.name, "x.sigmf-data")
            yield b"\1" + meta.encode() + BREAK + data.read_bytes()
        elif (headers := Path(f"{path}.hdr")).exists():
            yield b"\2" + path.read_bytes() + BREAK + headers.read_bytes()
        else:
            yield b"\0" + path.read_bytes()


def recording(data, folder):
    """A name and a content for each file, so that what names say is fuzzed too."""
    parts = data.split(BREAK)[:4]
    names = ["_" + re.sub(r"[/\0]", "", name[:99].decode("latin-1")) for name in parts[::2]]
    for name, content in zip(names, parts[1::2], strict=False):
        (folder / name).write_bytes(content)
    opened = zakotfs.open_capture(folder / names[0])
    opened.read(100_000)
    assert all(0 < (rate or 1) < float("inf") for _, rate, _ in opened.segments)


def recording_seeds(containers, folder):
    for number, (save, *_) in enumerate(case for cases in TOOLS.values() for case in cases):
        (folder / str(number)).mkdir()
        path = save(folder / str(number), noise(40), RATE)
        # HDF5 starts a process for each input, so it is left to the target `capture`.
        if path.read_bytes().startswith(b"MATLAB 7.3"):
            continue
        if zakotfs.open_capture(path).container in containers:
            files = sorted(path.parent.iterdir(), key=lambda file: file != path)
            yield BREAK.join(part for f in files for part in (f.name.encode(), f.read_bytes()))


def zmq_header(data, _folder):
    encoding, data = choose(("cf32", "sc16", "cu8"), data)
    unpacker = Unpacker(from_name(encoding), None, lambda notice: None)
    for message in data.split(BREAK):
        list(unpacker.unpack(memoryview(message)))


def zmq_header_seeds(_folder):
    values = (1.5, -3, 2**63, 1j, True, "text", (1, 0.5), [1, "a"], {"a": {"b": None}}, noise(3))
    for value in values:
        value = pmt.from_uint64(value) if value is values[2] else pmt.to_pmt(value)
        tags = [Tag(pmt.intern("key"), value, 1)]
        messages = (build_header(offset, tags) + bytes(32) for offset in (0, 4, 12))
        yield b"\0" + BREAK.join(messages)


def text_file(data, folder):
    suffix, data = choose(TEXT_SUFFIXES, data)
    (folder / f"x{suffix}").write_bytes(data)
    return folder / f"x{suffix}"


def link_file(data, folder):
    link = doubtful_link(text_file(data, folder))
    write_link_file(link.to_dict(), folder / "again.json")
    assert doubtful_link(folder / "again.json").to_dict() == link.to_dict()


def link_file_seeds(folder):
    yield b"\3profile = 5mhz\nmcs = 4  # safe\nmax_doppler = 1.5 kHz\n"
    yield b"\1link:\n  grid: [56, 12]\n  allocation: IV\n  delay-spread: 2us\n"
    for choice, waveform in enumerate(("zak", "ofdm")):
        path = folder / f"x{TEXT_SUFFIXES[choice]}"
        write_link_file(zakotfs.Link(waveform=waveform).to_dict(), path)
        yield bytes([choice]) + path.read_bytes()


def path_file(data, folder):
    path = text_file(data, folder)
    read_path_file(path)
    zakotfs.Channel(zakotfs.Link(), channel=path)


def path_file_seeds(folder):
    yield b"\2Delay (us);Doppler [Hz];Gain dB\r\n0;1,5;0\r\n2,5;-300;-9\r\n"
    yield b"\3# two rays\ndelay doppler gain_db\n0 0 0\n1us 1kHz -3\n"
    yield b"\1fading: rayleigh\npaths:\n  - {delay: 1us, doppler: 50, gain_db: -3}\n"
    for choice in (0, 2):
        path = folder / f"x{TEXT_SUFFIXES[choice]}"
        write_path_file([{"delay": 1e-6, "doppler": 100, "gain_db": -3}], path)
        yield bytes([choice]) + path.read_bytes()


TARGETS = {
    "capture": (capture, capture_seeds),
    "zmq_header": (zmq_header, zmq_header_seeds),
    "link_file": (link_file, link_file_seeds),
    "path_file": (path_file, path_file_seeds),
}
_CONTAINERS = {
    "arrays": ("npy", "npz", "mat"),
    "instruments": ("iq-tar", "wv", "tiq", "siq"),
    "recorders": ("raw", "sdriq", "wav"),
    "iq_table": ("table",),
}
TARGETS |= {
    name: (recording, functools.partial(recording_seeds, containers))
    for name, containers in _CONTAINERS.items()
}


def seeds_of(name):
    with tempfile.TemporaryDirectory() as folder:
        return list(TARGETS[name][1](Path(folder)))


def accepts(name, data):
    """Runs a target on one input, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", zakotfs.LinkWarning)
        with contextlib.suppress(zakotfs.InputError):
            TARGETS[name][0](data, Path(folder))
            return True
    return False
