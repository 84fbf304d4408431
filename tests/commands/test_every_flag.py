"""Every flag of every command changes what the command makes, or is named in a warning.

The flags come from each command's own parser, so a new one fails here until it has a value below.
"""

import argparse
import contextlib
import importlib
import io
import json
import os
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._cli import main
from gnuradio.zakotfs._cli.commands import SUMMARIES
from gnuradio.zakotfs._jobs import request as job_request
from gnuradio.zakotfs._link import self_test
from gnuradio.zakotfs._options import warn_of_idle
from gnuradio.zakotfs._study import request

from support.command import ROOT

# A value other than the default, for each flag that takes one.
VALUES = dict(
    pair.split("=", 1)
    for pair in """
    profile=leo.yml waveform=zak-over-ofdm mcs=2 mcs_table=3 packet_size=20 sample_rate=2M
    delay_spread=1us max_doppler=300 max_cfo=1k max_cfo_rate=9k receiver=paper feedback_rounds=0
    threads=2 bandwidth=1344k frame_time=2ms doppler_period=24k grid=24x2 pulse=sinc roll_off=0.5
    doppler_roll_off=0.5 guard_time=0.3ms allocation=2 pdr=-9 pilot=interleaved pilots=2
    alpha=0.7 doppler_alpha=0.7 doppler_pulse=sinc first=7
    spread_slope=5 scs=30k prbs=5 dmrs_symbols=2 dmrs_type=1 dmrs_boost=3
    slots=2 dmrs_cdm_groups=2 ofdm_window=0.3 modulation=16qam code_rate=1/3 harq=3
    channel=tdl-a snr=9 seed=5 channel_delay_spread=2us channel_doppler=700 fading=phase renew=2
    cfo=3k cfo_rate=90k clock_ppm=40 phase_noise=30 dc=0.4 iq_gain=2 iq_phase=9 backoff=2
    channel_gain=-6 frames=3 errors=1 workers=2 scheduler=tcp://127.0.0.1:1 goal=se-on-air
    input=other output=out.csv packets=1 log=out.jsonl pdus=tcp://127.0.0.1:* output_zmq=pub
    format=sc16 select=iq capture_channel=1 frequency_offset=100k gap=1ms freq=915M speed=30
    zmq=pub zmq_key=k idle_timeout=9 output_format=sc16 signal_power=2 signal_bandwidth=300k
    samples=100 duration=1ms repeat=2 burst=1 false_alarm=0.3 dynamic_range=3 max_paths=1
    search_delay=9us search_doppler=9k interval=1 plot=out.png cells=1us:100 evidence=folder
    args=type=zakotfs_sim rx_args=type=zakotfs_sim lo_offset=1M clock_source=internal
    time_source=internal subdev=A:A rx_gain=9 rx_antenna=RX2 tx_gain=9 tx_antenna=TX/RX
    repair=25% max_ppm=0 mode=untimed lead=0.3 padding=1ms tx_scale=-3 role=tx equal_power=peak
    estimator=mine.py:estimate equalizer=mine.py:equalize detector=mine.py:detect
    afdm_chirp=ocdm afdm_guard=2 afdm_symbols=2 otfs_guard=1
    rms_delay_spread=100ns doppler_spectrum=flat snapshot_rate=1k amplifier=polynomial
    users=two.yml guard_band=30k user=car stages_for=ofdm
    snr_bandwidth=2M payload_bits=300 se=0.5 links=folder part=equal
    antennas=2 correlation=high antenna_imbalance=3 target_bler=0.5 ebn0=9
    """.split()
)
# These change a receiver's speed or what it can stand, and not what it gives of a good signal.
UNSEEN = "threads receiver feedback_rounds max_cfo max_cfo_rate"
# These start processes, wait for a socket or draw, and have tests of their own.
UNRUN = ("workers", "scheduler", "pdus", "plot")
# A report repeats its settings under these keys, and the clock is different each time.
ECHOES = ("link", "channel", "run_time", "seed")

SIMULATE = "simulate --frames 2 --errors 2 --workers 1 --snr 3"
LOOPBACK = "loopback --input message --packet-size 30"
SPREAD = "--pilot spread --grid 31x37"
# Each job, and the flags whose effect it is too small to show.
JOBS = {
    "tx message out.cf32 --packet-size 30": "max_doppler",
    "tx message out.cf32 --packet-size 30 --waveform ofdm": "max_doppler delay_spread",
    f"tx message out.cf32 --packet-size 30 {SPREAD}": "max_doppler",
    "tx message out.sigmf-data --packet-size 30 --pulse rrc": "",
    "tx message out.cf32 --packet-size 30 --waveform afdm --mcs 1": "",
    "rx air.cf32": UNSEEN,
    f"{LOOPBACK} --channel none --receiver paper": "threads max_cfo max_cfo_rate",
    "channel air.cf32 out.sigmf-data --channel awgn": "",
    "channel air.cf32 out.cf32 --signal-bandwidth 400k --sample-rate 1M": "renew",
    SIMULATE: "frames feedback_rounds",
    f"{SIMULATE} --waveform zak-over-ofdm --channel awgn": "errors feedback_rounds",
    "record air.cf32 out.cf32 --sample-rate 1344k": "",
    "record air.cf32 out.sigmf-data --mcs 3": "",
    "plan --receiver paper": "",
    "dataset out.npz --frames 2": "guard_time",
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, link = tmp_path_factory.mktemp("inputs"), zakotfs.Link()
    (folder / "message").write_bytes(bytes(range(70)))
    (folder / "other").write_bytes(bytes(9))
    (folder / "leo.yml").write_text("profile: leo\nprbs: 6\npdr: -3\n")
    (folder / "mine.py").write_text(
        "def estimate(frame, link): return [0.1] * link._layout.taps, 1\n"
        "def equalize(frame, taps, link): return [1] * link.data_symbols, 1\n"
        "def detect(frame, taps, qm, link): return [1] * qm * link.data_symbols\n"
    )
    (folder / "two.yml").write_text("users: {a: {}, b: {}}")
    iq = zakotfs.emulate(link, zakotfs.transmit(link, [b"one", b"two"]), "veh-a", snr=25)
    iq.tofile(folder / "air.cf32")
    return folder


@pytest.fixture
def folder(inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    # Nearly every flag makes a new link. Its self-test only warns of lost packets, and is slow.
    monkeypatch.setattr(self_test, "warning", lambda _link: None)
    return tmp_path


def options_of(name):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"{main.__package__}.commands.{name}").add_arguments(parser)
    return parser.get_default("flags") or []


def words_for(option):
    return (
        [option.flag] if option.parser.__name__ == "boolean" else [option.flag, VALUES[option.name]]
    )


def outcome(words):
    """What the command made, or None if it refused, and what it said."""
    before, out, said = set(os.listdir()), io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(said),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        try:
            main._run([*words, "--json"])
        except ValueError as error:
            return None, str(error)
        finally:
            made = {name: Path(name).read_bytes() for name in set(os.listdir()) - before}
            for name in made:
                os.remove(name)
    data = json.loads(out.getvalue())
    # A stored link holds every option, also those that its waveform does not use.
    stored = [made.pop("out.sigmf-meta", None), words[0] == "plan" and data["link"]]
    if made.get("out.npz"):
        arrays = np.load(io.BytesIO(made.pop("out.npz")))
        made = {name: arrays[name].tobytes() for name in arrays if name != "metadata"}
        del data["bytes"]
    data = {key: value for key, value in data.items() if key not in ECHOES}
    return ((data, made), stored), said.getvalue() + "".join(f"{each.message}\n" for each in caught)


def is_named(option, said):
    return re.search(f"{option.flag}([,;]| is ignored)", said)


@pytest.mark.parametrize("job", JOBS)
def test_each_flag_changes_the_result_or_is_named_and_never_both(job, folder):
    words = job.split()
    usual, said = outcome(words)
    assert usual and "makes no use" not in said
    silent, slandered = [], []
    for option in options_of(words[0]):
        if option.name in UNRUN or " ".join(words_for(option)) in job:
            continue
        result, said = outcome([*words, *words_for(option)])
        if is_named(option, said) and result and result[0] != usual[0]:
            slandered.append(option.name)
        elif result == usual and not is_named(option, said):
            silent.append(option.name)
    assert set(silent) - set(JOBS[job].split()) == set()
    assert slandered == []


class Checked(Exception):
    pass


def named_by(job):
    """The flags that a job names, each given alone. It ends there, before it does any work."""
    named, reached = set(), False
    for option in options_of(job.split()[0]):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                main._run([*job.split(), *words_for(option)])
            except Checked:
                reached = True
            except ValueError:
                continue
        if is_named(option, "".join(str(each.message) for each in caught)):
            named.add(option.name)
    assert reached
    return named


RADIO = "--args type=zakotfs_sim --freq 915M"
USERS = f"--users {ROOT / 'examples' / 'four_users.yml'}"
OF_OFDM = "scs prbs extended_cp dmrs_symbols dmrs_type dmrs_boost slots dmrs_cdm_groups ofdm_window"
OF_RRC = "roll_off doppler_roll_off"
OF_OTHERS = f"{OF_OFDM} {OF_RRC} spread_slope superimposed"
OF_RIVALS = "afdm_chirp afdm_guard afdm_symbols otfs_guard"
OF_ARRAY = "correlation antenna_imbalance"
OF_SENDER = "mcs mcs_table packet_size"
OF_RECEIVER = "max_cfo max_cfo_rate receiver feedback_rounds threads"
OF_AIR = "packet_size sample_rate max_cfo max_cfo_rate threads"
OF_LISTENER = "zmq zmq_tags zmq_key zmq_bind idle_timeout"
# Jobs that are too long to run for each flag, and the flags that they must name.
LONG_JOBS = {
    "sense air.cf32": "snr_bandwidth "
    f"{OF_OTHERS} {OF_SENDER} {OF_LISTENER} threads select seed antennas",
    "replay air.cf32 tcp://127.0.0.1:* --repeat 2": "loop zmq_key select interleaved",
    "rx tcp://127.0.0.1:* --zmq-bind": "snr_bandwidth "
    f"{OF_OTHERS} {OF_SENDER} zmq_key output_zmq "
    "select capture_channel interleaved",
    f"usrp loopback {RADIO}": "snr_bandwidth "
    f"{OF_OTHERS} {OF_ARRAY} output_zmq renew snapshot_rate amplifier",
    "radio loopback --args driver=zakotfs_sim --freq 915M": "snr_bandwidth "
    f"{OF_OTHERS} {OF_ARRAY} output_zmq renew "
    "snapshot_rate amplifier mode lead subdev",
    f"usrp tx {RADIO}": "snr_bandwidth "
    f"{OF_OTHERS} {OF_RECEIVER} {OF_ARRAY} antennas renew snapshot_rate amplifier",
    f"usrp rx {RADIO}": f"snr_bandwidth {OF_OTHERS} {OF_SENDER} output_zmq",
    f"usrp compare {RADIO}": "snr_bandwidth "
    f"{OF_RRC} spread_slope superimposed duration idle_timeout renew "
    f"{OF_ARRAY} stages_for amplifier snapshot_rate",
    f"loopback {USERS}": f"{OF_OTHERS} {OF_ARRAY} output_zmq freq snapshot_rate amplifier",
    f"simulate {USERS}": f"{OF_OTHERS} {OF_AIR} {OF_ARRAY} freq snapshot_rate amplifier",
    "optimize": f"{OF_OFDM} {OF_AIR} {OF_ARRAY} spread_slope superimposed freq snapshot_rate "
    "amplifier",
    "study --output study --curves": f"{OF_AIR} spread_slope superimposed no_curves freq "
    f"{OF_ARRAY} snapshot_rate amplifier",
    "compare": f"{OF_AIR} {OF_ARRAY} spread_slope superimposed stages_for freq snapshot_rate",
    "bench --only transmitters": "snr_bandwidth "
    f"{OF_RRC} {OF_RECEIVER} antennas spread_slope superimposed",
}


@pytest.mark.parametrize("job", LONG_JOBS)
def test_a_long_job_names_its_idle_flags_before_it_starts(job, folder, monkeypatch):
    def stopping(*arguments):
        warn_of_idle(*arguments)
        raise Checked

    of_rivals = set() if job.startswith(("replay", "study")) else set(OF_RIVALS.split())
    for module in (job_request, request):
        monkeypatch.setattr(module, "warn_of_idle", stopping)
    assert named_by(job) ^ set(LONG_JOBS[job].split()) == of_rivals


def test_every_command_with_flags_has_a_job():
    tried = {job.split()[0] for job in (*JOBS, *LONG_JOBS)}
    tried.add("conformance")  # its flags only choose cases, which tests/study/test_harq.py checks
    assert tried == {name for name in SUMMARIES if options_of(name)}


def test_python_keywords_are_named_too_unless_a_swept_value_uses_them():
    quick = {"frames": 1, "no_bounds": True, "workers": 1}
    with pytest.warns(zakotfs.LinkWarning, match="waveform zak makes no use of --prbs"):
        zakotfs.simulate(prbs=25, **quick)
    with pytest.warns(zakotfs.LinkWarning, match="awgn makes no use of --channel-doppler"):
        zakotfs.emulate(zakotfs.Link(), np.ones(9), "awgn", channel_doppler=100)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        zakotfs.simulate(waveform=["zak", "ofdm"], pdr=-8, dmrs_symbols=2, **quick)


@pytest.mark.parametrize(
    ("typed", "nearest"),
    [
        ("--thread", "--threads"),
        ("--snt", "--snr"),
        ("--wavefrom", "--waveform"),
        ("--doppler", "--max-doppler"),
        ("--delay", "--delay-spread"),
        ("--constellation", None),
        ("--beam", None),
    ],
)
def test_a_nearest_name_is_offered_only_when_it_is_near(typed, nearest):
    with pytest.raises(zakotfs.InputError) as error:
        main._run(["simulate", typed, "2"])
    assert str(error.value).endswith(f"is '{nearest}'" if nearest else "--help lists them")
