"""A local Dask worker, run as a program. It ends as soon as its standard input closes."""

from __future__ import annotations

import asyncio
import logging
import os
import sys
import threading


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


async def _serve(scheduler: str) -> None:
    import dask
    from distributed import Worker

    logging.disable()
    dask.config.set(
        {"distributed.worker.http.routes": [], "distributed.worker.profile.enabled": False}
    )
    async with Worker(
        scheduler, host="127.0.0.1", dashboard_address="127.0.0.1:0", nthreads=1, memory_limit=0
    ) as worker:
        await worker.finished()


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    asyncio.run(_serve(sys.argv[1]))
