"""Runs a flowgraph beside its caller."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator

from gnuradio import gr

# A block stops only between calls, and decoder feedback on a wide link takes seconds in one.
_PATIENCE_SECONDS = 0.2


@contextlib.contextmanager
def running(graph: gr.top_block, ended: threading.Event) -> Iterator[None]:
    """`ended` is set once the flowgraph has. A signal or a failed write waits only briefly.

    What a user's stage raised is raised here, in place of any error that followed from it.
    """
    failures: list[BaseException] = []

    def await_end() -> None:
        try:
            graph.wait()
        except BaseException as error:
            failures.append(error)
        ended.set()

    graph.start()
    threading.Thread(target=await_end, daemon=True).start()
    patience = None
    try:
        yield
    except (KeyboardInterrupt, OSError):
        patience = _PATIENCE_SECONDS
        raise
    except Exception:
        if not failures:
            raise
    finally:
        graph.stop()
        ended.wait(patience)
    if failures:
        raise failures[0]
