"""One seed gives the same counts, whoever runs the jobs and whatever becomes of them."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import psutil
from distributed import LocalCluster
from gnuradio import zakotfs
from gnuradio.zakotfs._study.runner import Runner
from gnuradio.zakotfs._study.study import design_study, run_study

from support.command import COMMAND

SWEEP = {"receiver": "paper", "waveform": "zak,ofdm", "errors": 700, "frames": 3000, "seed": 9}
STUDY = {"receiver": "paper", "pulse": "sinc", "pdr": -5, "allocation": 4, "frames": 300}
STUDY |= {"dmrs_boost": 4}


@contextlib.contextmanager
def started(*words):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*map(str, words)], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def study(folder):
    flags = [f"--{name}={value}" for name, value in STUDY.items()]
    return started(
        *COMMAND, "study", "--quick", "--no-curves", *flags, "--workers=2", "--output", folder
    )


def workers_at_first_result(process):
    assert "SE" in process.stderr.readline()
    return psutil.Process(process.pid).children()


def wait_until_ended(process):
    """An orphan stays a zombie where nothing reaps it."""
    with contextlib.suppress(psutil.NoSuchProcess):
        while process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.05)


def test_a_scheduler_with_two_workers_gives_the_counts_of_one_process():
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp://", scheduler_port=0, scheduler_kwargs=quiet
    ) as cluster:
        address = cluster.scheduler_address
        worker = (sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny")
        flags = ("--host", "127.0.0.1", "--nthreads", 2, "--no-dashboard")
        flags += ("--dashboard-address", "127.0.0.1:0")
        with started(*worker, *flags), started(*worker, *flags):
            while len(cluster.scheduler.workers) < 2:
                time.sleep(0.05)
            remote = zakotfs.simulate(scheduler=address, **SWEEP)
            used = {entry[1] for entry in cluster.scheduler.transition_log}
    assert "memory" in used
    assert remote == zakotfs.simulate(workers=1, **SWEEP)


def test_a_study_survives_the_death_of_a_worker_and_of_itself(tmp_path):
    with study(tmp_path / "killed") as process:
        workers = workers_at_first_result(process)
        sockets = [s for p in (psutil.Process(process.pid), *workers) for s in p.connections()]
        workers[0].kill()
        # More results than the other worker had taken on, so the lost jobs have been handed on.
        for _ in range(5):
            assert "SE" in process.stderr.readline()
        workers = psutil.Process(process.pid).children()
        process.kill()
    assert sockets
    assert {address.ip for s in sockets for address in (s.laddr, s.raddr) if address} == {
        "127.0.0.1"
    }
    for worker in workers:
        wait_until_ended(worker)
    with (tmp_path / "killed" / "searches.jsonl").open("a") as journal:
        journal.write('{"format": 1, "key": "cut sh')

    design, runner = design_study(STUDY | {"quick": True, "no_curves": True, "workers": 1}, None)
    messages = []
    resumed = run_study(design, tmp_path / "killed", runner, lambda text, _: messages.append(text))
    assert "resuming" in messages[0]
    assert len(messages) <= 1 + 16 - 6
    assert resumed == run_study(design, tmp_path / "whole", runner, lambda *_: None)


def test_a_signal_ends_the_workers_and_says_how_to_resume(tmp_path):
    with study(tmp_path) as process:
        workers = workers_at_first_result(process)
        process.send_signal(signal.SIGTERM)
        _, messages = process.communicate()
    assert process.returncode == 1
    assert "resumes" in messages
    assert "Traceback" not in messages
    assert not any(worker.is_running() for worker in workers)


def test_small_jobs_run_in_this_process():
    assert [pid for _, pid in Runner().run([os.getpid] * 3, lambda: 1)] == [os.getpid()] * 3
