"""Jobs on Dask distributed: on a user's cluster, or on local processes started here."""

from __future__ import annotations

import contextlib
import functools
import io
import itertools
import logging
import os
import pickle
import queue
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import cloudpickle
import dask
from distributed import Client, KilledWorker, LocalCluster

from .._errors import LinkWarning, stage_to_blame
from .._stages import Stages, unpacked

Job = TypeVar("Job", bound=Callable[[], Any])

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.25
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def run_on_dask(
    jobs: Iterator[Job], workers: int, scheduler: str | None
) -> Iterator[tuple[Job, Any]]:
    with contextlib.ExitStack() as stack:
        stack.enter_context(_quiet_logs())
        if scheduler:
            client = stack.enter_context(_connect(scheduler))
            yield from _results(client, jobs, _Vacancy(scheduler).check)
        else:
            address = stack.enter_context(_local_scheduler()).scheduler_address
            client = stack.enter_context(_connect(address))
            processes = stack.enter_context(contextlib.closing(_LocalWorkers(address, workers)))
            yield from _results(client, jobs, lambda _: processes.replace_dead())


def _results(
    client: Client, jobs: Iterator[Job], watch: Callable[[int], None]
) -> Iterator[tuple[Job, Any]]:
    running: dict[Any, Job] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    sender = _Sender(client)
    threads, checked = 0, 0.0
    while True:
        if time.monotonic() - checked > _POLL_SECONDS:
            threads, checked = _threads(client), time.monotonic()
            watch(threads)
        # One job waits behind each that runs, so that no worker idles for a round trip.
        for job in itertools.islice(jobs, max(0, 2 * max(1, threads) - len(running))):
            future = sender.submit(job)
            running[future] = job
            future.add_done_callback(finished.put)
        if not running:
            return
        try:
            future = finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        yield running.pop(future), _result(future)


class _Sender:
    """Sends a user's stages once, apart from the jobs, since they may hold a model's weights."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._sent: dict[str, Any] = {}

    def submit(self, job: Callable[[], Any]) -> Any:
        needed: dict[str, Any] = {}

        def set_aside(value: object) -> str | None:
            if not (isinstance(value, Stages) and value):
                return None
            if value.digest not in self._sent:
                # A task, unlike scattered data, is run again if its worker dies.
                task = functools.partial(bytes, value.packed)
                self._sent[value.digest] = self._client.submit(task, pure=False)
            needed[value.digest] = self._sent[value.digest]
            return value.digest

        class Pickler(cloudpickle.CloudPickler):
            persistent_id = staticmethod(set_aside)

        stream = io.BytesIO()
        Pickler(stream).dump(job)
        return self._client.submit(_call, stream.getvalue(), needed, pure=False)


def _call(job: bytes, stages: Mapping[str, bytes]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, digest: str) -> Stages:
            return unpacked(stages[digest])

    return Unpickler(io.BytesIO(job)).load()()


def _threads(client: Client) -> int:
    with contextlib.suppress(OSError):
        if client.status == "running":
            return sum(client.nthreads().values())
    raise RuntimeError("the connection to the Dask scheduler is lost")


def _result(future: Any) -> Any:
    if future.cancelled():
        raise RuntimeError("the Dask scheduler has dropped a job, or is gone")
    try:
        return future.result()
    except KilledWorker:
        raise RuntimeError("one job crashed several workers; they may be short of memory") from None
    except ImportError as error:
        if stage_to_blame(error):
            raise
        raise RuntimeError(f"a worker lacks this module or what it needs: {error}") from None


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise RuntimeError(
            f"no Dask scheduler answers at {address}; start one, or leave the scheduler out"
        ) from None


def _local_scheduler() -> LocalCluster:
    # Dask always opens an HTTP port. This one is on the loopback interface and serves nothing.
    with dask.config.set({"distributed.scheduler.http.routes": []}):
        return LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            protocol="tcp://",
            scheduler_port=0,
            silence_logs=False,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )


@contextlib.contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask logs a traceback for each closed connection. What matters is raised here instead."""
    names = [name for name in logging.root.manager.loggerDict if name.startswith("distributed")]
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


class _Vacancy:
    """Says once that a cluster has no worker, since the wait would look like a hang."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._deadline = time.monotonic() + _CONNECT_SECONDS

    def check(self, threads: int) -> None:
        if not threads and time.monotonic() > self._deadline:
            self._deadline = float("inf")
            message = f"the scheduler at {self._address} has no worker; waiting for one"
            warnings.warn(message, LinkWarning, stacklevel=1)


class _LocalWorkers:
    """Worker processes that cannot outlive this one.

    Dask's own would import the caller's script again, and take seconds to stop in mid-job.
    These get the caller's module path instead, so that they find what its stages import.
    """

    def __init__(self, address: str, count: int) -> None:
        self._command = [sys.executable, "-m", f"{__package__}.worker", address]
        self._replacements_left = 5 * count
        self._processes = [self._start() for _ in range(count)]

    def replace_dead(self) -> None:
        for index, process in enumerate(self._processes):
            if process.poll() is None:
                continue
            if not self._replacements_left:
                raise RuntimeError(
                    "Dask's workers keep crashing; use --workers 1, which needs no Dask"
                )
            self._replacements_left -= 1
            process.communicate()
            self._processes[index] = self._start()

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.communicate()

    def _start(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            # Ctrl-C at a terminal then reaches this process alone, which ends the workers.
            start_new_session=True,
        )
