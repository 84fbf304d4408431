"""Every flowgraph in examples/ compiles with grcc, runs, delivers packets and stops on Ctrl-C."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from support import command
from support.sockets import free_endpoint, wait_until

EXAMPLES = sorted((command.ROOT / "examples").glob("*.grc"))
# These need a peer, which their own tests below bring. Any other must deliver by itself.
WITH_PEERS = {"usrp_transmit", "usrp_receive", "zmq_replay", "ip_tunnel"}
WITH_PEERS |= {"soapy_transmit", "soapy_receive"}
# This one needs hardware, and is only compiled.
WITH_PEERS |= {"pluto_iio"}
RUNNER = command.ROOT / "tests" / "support" / "run_example.py"
PACKETS = 8


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    result = subprocess.run(["grcc", "--output", folder, *EXAMPLES], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return folder


@pytest.fixture
def start(scripts, display):
    with contextlib.ExitStack() as processes:

        def start_example(name, packets, *flags, prefix=()):
            words = [*prefix, sys.executable, RUNNER, scripts / f"{name}.py", str(packets), *flags]
            pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
            process = subprocess.Popen(words, env=display, text=True, **pipes)
            processes.enter_context(process)
            processes.callback(process.kill)
            assert "started\n" in iter(process.stdout.readline, ""), process.stderr.read()
            return process

        yield start_example


def counts_of(process):
    """Those of each block, once the example has ended well."""
    process.stdin.close()
    lines = [line for line in process.stdout if line.startswith("{")]
    errors = process.stderr.read()
    assert process.wait() == 0, errors
    assert "Traceback" not in errors
    return json.loads(lines[-1])


def assert_delivered(counts):
    assert max(block.get("packets", 0) for block in counts.values()) >= PACKETS
    for block in counts.values():
        assert block.get("lost", 0) <= block.get("received", float("inf"))


@pytest.mark.parametrize("name", [path.stem for path in EXAMPLES if path.stem not in WITH_PEERS])
def test_an_example_delivers_packets(start, name):
    assert_delivered(counts_of(start(name, PACKETS)))


def test_the_usrp_transmitter_reaches_the_usrp_receiver(start, tmp_path):
    flags = ["--args", f"type=zakotfs_sim,air={tmp_path / 'air'}", "--waveform", "ofdm"]
    receiver = start("usrp_receive", PACKETS, *flags)
    transmitter = start("usrp_transmit", 0, *flags)
    assert_delivered(counts_of(receiver))
    assert counts_of(transmitter)["pacer"]["bursts"] >= PACKETS


@pytest.mark.parametrize("name", ["usrp_transmit", "usrp_receive", "usrp_loopback"])
def test_a_real_radio_needs_a_frequency(scripts, name):
    # The check is called alone, so that no failure of it can make UHD search for a radio.
    source = (scripts / f"{name}.py").read_text()
    assert source.index("snippets_init_before_blocks(self)") < source.index("uhd.usrp_")
    names = {"sys": sys}
    exec(source[source.index("def snipfcn_") : source.index("\nclass ")], names)
    names["snippets_init_before_blocks"](SimpleNamespace(args="type=b200", freq=915e6))
    with pytest.raises(SystemExit, match="--freq"):
        names["snippets_init_before_blocks"](SimpleNamespace(args="type=b200", freq=0))


def test_a_simulated_hackrf_reaches_a_simulated_rtlsdr_60_ppm_away(start, tmp_path):
    receiver = start("soapy_receive", PACKETS, "--args", f"air={tmp_path / 'air'},ppm=60")
    transmitter = start("soapy_transmit", 0, "--args", f"air={tmp_path / 'air'}")
    assert_delivered(counts_of(receiver))
    assert counts_of(transmitter)["pacer"]["bursts"] >= PACKETS


@pytest.mark.parametrize(
    ("name", "opening", "radio"),
    [
        ("soapy_transmit", "soapy.sink(", {"driver": "hackrf", "freq": 0}),
        ("soapy_receive", "soapy.source(", {"driver": "rtlsdr", "freq": 0}),
        ("pluto_iio", "iio.fmcomms2", {"uri": "", "freq": 915e6}),
    ],
)
def test_another_real_radio_must_be_named_and_tuned(scripts, name, opening, radio):
    source = (scripts / f"{name}.py").read_text()
    assert source.index("snippets_init_before_blocks(self)") < source.index(opening)
    names = {"sys": sys}
    exec(source[source.index("def snipfcn_") : source.index("\nclass ")], names)
    with pytest.raises(SystemExit, match="--freq"):
        names["snippets_init_before_blocks"](SimpleNamespace(**radio))


def test_a_replayed_capture_reaches_the_zmq_example(start, tmp_path):
    (tmp_path / "file").write_bytes(os.urandom(500 * PACKETS))
    capture, endpoint = tmp_path / "air.sigmf-data", free_endpoint()
    command.report("tx", tmp_path / "file", capture, "--sample-rate", "2M")
    receiver = start("zmq_replay", PACKETS, "--endpoint", endpoint, "--sample-rate", "2M")
    with command.started("replay", capture, endpoint, "--paced", "--loop"):
        assert_delivered(counts_of(receiver))


def test_the_kernels_packets_cross_the_ip_tunnel_both_ways(start):
    unshare = ["unshare", "--net", *["--map-root-user"] * (os.geteuid() != 0)]
    try:
        trial = [*unshare, "ip", "tuntap", "add", "mode", "tun"]
        subprocess.run(trial, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("a TUN device in a network namespace of its own is not permitted here")
    tunnel = start("ip_tunnel", 0, "--snr", "40", prefix=unshare)
    inside = ["nsenter", "--target", str(tunnel.pid), "--net"]
    inside += ["--user", "--preserve-credentials"] * (os.geteuid() != 0)
    # Joining a multicast group makes the kernel send reports, so that no socket is needed.
    setup = "".join(
        f"link set zak{end} up\naddress add 239.1.1.{end + 1}/32 dev zak{end} autojoin\n"
        for end in (0, 1)
    )
    subprocess.run([*inside, "ip", "-batch", "-"], input=setup, text=True, check=True)

    def all_has_crossed():
        lines = Path(f"/proc/{tunnel.pid}/net/dev").read_text().splitlines()[2:]
        devices = {name.strip(): rest.split() for name, rest in (x.split(":") for x in lines)}
        near, far = devices["zak0"], devices["zak1"]
        # Bytes and packets: those received come first, and those sent eight columns on.
        return near[:2] == far[8:10] != ["0", "0"] != far[:2] == near[8:10]

    wait_until(all_has_crossed)
    counts = counts_of(tunnel)
    assert min(counts[name]["packets"] for name in ("out_receiver", "back_receiver")) >= 1
