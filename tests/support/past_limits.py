"""One job past each row of docs/limits.md. As a script, it tries them all under a memory cap."""

import contextlib
import gzip
import io
import json
import resource
import struct
import sys
import tarfile
import zipfile
from pathlib import Path

import h5py
import numpy as np
import scipy.io
import zmq
from gnuradio import zakotfs
from gnuradio.zakotfs._cli.main import main
from gnuradio.zakotfs._io.zmq.listener import Listener
from gnuradio.zakotfs._io.zmq.tag_header import parse_header
from gnuradio.zakotfs._study import store

from .capture_files import chunk, sigmf_pair
from .sockets import peer

HEADROOM = 400 << 20
HUGE = 10**12


def command(*words):
    with contextlib.redirect_stderr(io.StringIO()) as said:
        status = main([str(word) for word in words])
    if status == 2:
        raise zakotfs.InputError(said.getvalue().strip())


def saved(name, data=b"", size=None):
    """With `size`, the file is that long but takes no room."""
    with open(name, "wb") as file:
        file.write(data)
        file.truncate(size)
    return Path(name)


def read(path):
    zakotfs.open_capture(path).read(1)


def paths(text):
    zakotfs.Channel(zakotfs.Link(), saved("paths.csv", b"delay,doppler\n" + text))


def response(shape, times=False):
    with h5py.File("response.h5", "w") as file:
        file.create_dataset("h", shape, np.complex64, chunks=(2, 4))
        file["fs_tau"] = 1e6
        if times:
            file.create_dataset("t", shape[:1], float, chunks=(2,))
    zakotfs.Channel(zakotfs.Link(), "response.h5")


def sigmf(**fields):
    fields = {f"core:{name}": value for name, value in fields.items()}
    read(sigmf_pair(Path(), bytes(64), {"core:datatype": "cf32_le"} | fields))


def segments(key, values):
    captures = [{"core:sample_start": n, key: value} for n, value in enumerate(values)]
    return sigmf_pair(Path(), bytes(8 * len(captures)), {"core:datatype": "cf32_le"}, captures)


def many_members():
    with zipfile.ZipFile("many.zip", "w") as archive:
        for number in range(10_001):
            archive.writestr(str(number), b"")
    read("many.zip")


def bomb():
    member = tarfile.TarInfo("x.sigmf-data")
    member.size = 1 << 32
    read(saved("bomb.sigmf.gz", gzip.compress(member.tobuf() + bytes(4096))))


def many_variables():
    scipy.io.savemat("one.mat", {"a": 1})
    data = Path("one.mat").read_bytes()
    read(saved("many.mat", data + data[128:] * 10_001))


def large_chunk():
    with h5py.File("chunk.mat", "w", userblock_size=512) as file:
        kind = np.dtype([("real", "f8"), ("imag", "f8")])
        data = file.create_dataset("iq", (1, 1 << 23), kind, chunks=(1, 1 << 23))
        data.attrs["MATLAB_class"] = np.bytes_("double")
    with open("chunk.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    read("chunk.mat")


def large_message():
    def refuse(notice):
        raise zakotfs.InputError(notice)

    message = bytes((64 << 20) + 8)
    with peer(zmq.PUSH) as sender:
        sender.linger = 0
        listener = Listener(sender.last_endpoint.decode(), notify=refuse)
        with contextlib.closing(listener):
            for item in listener.items(idle_timeout=60):
                assert len(item) == 0
                if sender.poll(0, zmq.POLLOUT):
                    sender.send(message, copy=False)


def tags(count, value=b""):
    tag = bytes(8) + b"\0" + value + b"\0"
    header = struct.pack("=HBQQ", 0x5FF0, 1, 0, count)
    parse_header(memoryview(header + (tag * count if value else b"")))


def tuple_of(count):
    return b"\x0c" + struct.pack(">I", count)


def linear(function, **options):
    class Large(zakotfs.Waveform):
        name = "large"
        synthesize = staticmethod(function)

        def __init__(self, link):
            self.pilot = np.arange(round(link.bandwidth * link.frame_time)) % 2
            self.data_mask = self.pilot == 0

    zakotfs.Link(waveform="large", **options)


JOBS = {
    "Packet": lambda: zakotfs.transmit(zakotfs.Link(), [bytes(65536)]),
    "Zak-OTFS grid": lambda: command("loopback", "--bandwidth", "960M", "--frame-time", 10),
    "Delay spread of a link": lambda: zakotfs.Link("20mhz", delay_spread="10ms"),
    "Your own pilot grid": lambda: zakotfs.Link(pilot=np.ones((200, 100))),
    "Your own pulse": lambda: zakotfs.Link(pulse=np.cos),
    "Numbers that give a pulse": lambda: zakotfs.Link(pulse=np.broadcast_to(1.0, HUGE)),
    "CP-OFDM slot": lambda: zakotfs.Link(waveform="ofdm", prbs=HUGE),
    "Frame of the generic receiver": lambda: zakotfs.Link(waveform="afdm", frame_time=10),
    "Frame that a `synthesize` returns": lambda: linear(lambda grid: np.repeat(grid, 400)),
    "Matrix of a `synthesize`, beside its FFTs": lambda: linear(np.cumsum, frame_time="40ms"),
    "Terms of the generic receiver's channel": lambda: linear(np.copy, max_doppler="300k"),
    "Receiver threads": lambda: zakotfs.Link(threads=HUGE),
    "Transport block in `nr`": lambda: zakotfs.nr.decode([0, 0], payload_bits=HUGE, qm=2, rate=0.5),
    "Coded bits in `nr`": lambda: zakotfs.nr.encode([0] * 8, coded_bits=HUGE, qm=2, rate=0.5),
    "Paths of a channel": lambda: paths(b"0,0\n" * 1025),
    "Delay of a path": lambda: paths(b"11 ms,0\n"),
    "Paths, taps or sub-carriers of a response": lambda: response((2, 4097)),
    "Gains of a response, for one pair of antennas": lambda: response((HUGE, 4)),
    "Response that must be loaded whole": lambda: response((1 << 28, 4), times=True),
    "Link or path file": lambda: zakotfs.Link(saved("link.json", size=1 << 32)),
    "Nesting in a link or path file": lambda: zakotfs.Link(saved("a.yml", b"a: " + b"[" * 100_000)),
    "Line of a path table": lambda: paths(b"0," * 100_000),
    "Sweep": lambda: command("simulate", "--snr", "0:50:1e-9"),
    "Sweep of a data set": lambda: command("dataset", "a.npz", "--frames", 1, "--snr", "0:30:0.1"),
    "Batch of `frames`": lambda: zakotfs.frames(batch=10**9),
    "Sweep of `compare`": lambda: command("compare", "--max-doppler", "0:2000:1"),
    "Waveforms of `compare`": lambda: command("compare", "--waveform", ",".join(["zak"] * 17)),
    "Bandwidth × frame time of `compare`": lambda: command("compare", "--frame-time", "1s"),
    "Study": lambda: command("study", "--output", "out", "--cells", ",".join(CELLS)),
    "Study's result file": lambda: store._read(saved("results.json", size=1 << 32)),
    "SNRs of `radio compare`": lambda: command(
        "usrp", "compare", "--args", "type=zakotfs_sim", "--freq", "915M", "--snr", "0:24:1"
    ),
    "File sent with `--repair`": lambda: command(
        "tx", saved("large.bin", size=1 << 37), "a.cf32", "--repair", "25%"
    ),
    "Share of `--repair`": lambda: command("tx", saved("a.bin"), "a.cf32", "--repair", "2000%"),
    "SigMF metadata": lambda: read(saved("large.sigmf-meta", b"{", size=1 << 32)),
    "Values in SigMF metadata": lambda: sigmf(extensions=[0] * 1_500_001),
    "Nesting in SigMF metadata": lambda: read(saved("deep.sigmf-meta", b'{"a":' * 100_000)),
    "Channels of a capture": lambda: sigmf(num_channels=10**9),
    "Members of an archive": many_members,
    "Expansion of compressed data": bomb,
    "Variables of a `.mat` file": many_variables,
    "Chunk of a MATLAB 7.3 file": large_chunk,
    "WAV chunks before the samples": lambda: read(
        saved("a.wav", chunk(b"RIFF", b"WAVE" + chunk(b"JUNK", b"") * 1001))
    ),
    "Header of a `.npy` file": lambda: read(
        saved("a.npy", b"\x93NUMPY\2\0" + struct.pack("<I", 1 << 31), size=1 << 32)
    ),
    "Header of an `.iq.tar`, `.tiq` or `.siq` file": lambda: read(
        saved("a.tiq", b'<DataFile offset="4000000000">', size=1 << 32)
    ),
    "Tags of a `.wv` file before the samples": lambda: read(saved("a.wv", b"{TYPE:SMU-WV}" * 1001)),
    "Lines of text before the samples": lambda: read(saved("a.csv", b"Title\n" * 1001 + b"1,2\n")),
    "Line of samples as text": lambda: read(saved("b.csv", b"I,Q\n" + b"1,2," * 600, size=1 << 32)),
    "Segments of a recording": lambda: read(segments("core:frequency", range(1, 100_002))),
    "Ratio of the rates of two segments": lambda: command(
        "rx", segments("core:sample_rate", (2e6, 1))
    ),
    "ZMQ message": large_message,
    "Tags of a ZMQ message": lambda: tags(HUGE),
    "Values in a message's tags": lambda: tags(30, tuple_of(4000) + bytes(4000)),
    "Nesting in a tag or a File Meta header": lambda: tags(1, tuple_of(1) * 100_000),
    "Values in a tag or a File Meta header": lambda: tags(1, tuple_of(1 << 31) + bytes(5000)),
}
CELLS = [f"1us:{doppler}" for doppler in range(1001)]


def outcome(job):
    try:
        job()
    except Exception as error:
        return type(error).__name__, str(error)
    return "accepted", ""


if __name__ == "__main__":
    zakotfs.Link()
    data_pages = int(Path("/proc/self/statm").read_text().split()[5])
    resource.setrlimit(resource.RLIMIT_DATA, (data_pages * resource.getpagesize() + HEADROOM,) * 2)
    # Any of these jobs would take far longer than this if it were begun.
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    Path(sys.argv[1]).write_text(json.dumps({name: outcome(job) for name, job in JOBS.items()}))
