"""Runs a compiled example by its own `main`, until its blocks have counted enough packets.

    python run_example.py SCRIPT PACKETS [FLAGS OF THE SCRIPT]

It prints "started", and later the counts as JSON, and then stops the example as Ctrl-C would.
With PACKETS at 0 it counts when its standard input closes.
"""

import json
import os
import runpy
import signal
import sys
import threading
import time
from pathlib import Path

from gnuradio import zakotfs


def counts_of(top):
    blocks = {name: block for name, block in vars(top).items() if hasattr(block, "counts")}
    return {name: block.counts() for name, block in blocks.items()}


def is_done(top, packets):
    """Each receiver has its packets, and each of our views has drawn."""
    ends = (zakotfs.receiver, zakotfs.user_receiver, zakotfs.packet_decoder)
    counted = [block.counts()["packets"] for block in vars(top).values() if isinstance(block, ends)]
    widgets = [getattr(block, "widget", None) for block in vars(top).values()]
    has_drawn = all(getattr(widget, "_drawn", True) for widget in widgets)
    return has_drawn and min(counted, default=0) >= packets


def watch(top, packets):
    print("started", flush=True)
    if not packets:
        sys.stdin.read()
    while not is_done(top, packets):
        time.sleep(0.05)
    print(json.dumps(counts_of(top)), flush=True)
    os.kill(os.getpid(), signal.SIGINT)


def main():
    script, packets, *flags = sys.argv[1:]
    sys.argv = [script, *flags]
    sys.path[0] = str(Path(script).parent)
    example = runpy.run_path(script)

    class Watched(example[Path(script).stem]):
        def start(self, *arguments):
            super().start(*arguments)
            threading.Thread(target=watch, args=(self, int(packets)), daemon=True).start()

    example["main"](Watched)


if __name__ == "__main__":
    main()
