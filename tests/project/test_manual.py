"""The manual's snippets run."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys

import pytest

from support import manual
from support.manual import PAGES, ROOT, page_name, snippets


def stays_on_this_machine(code):
    """A device search broadcasts, unless it names the simulated radio."""
    searches = re.search(r"(run|zakotfs) (usrp|radio)|uhd\.usrp_|soapy\.s|uhd_find|--args", code)
    elsewhere = re.search(r"tcp://(?!127\.0\.0\.1)", code)
    return not elsewhere and (not searches or re.search("(type|driver)=zakotfs_sim", code))


@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page)], ids=page_name)
def test_the_snippets_of_a_page_run_in_order(page, tmp_path):
    for _, line, code in snippets(page):
        unfit = re.search(r"\./run (test|lint|grc)\b", code) or not stays_on_this_machine(code)
        assert not unfit, f"{page.name}:{line} cannot run here: mark it ```console"
    folder, log = tmp_path / "reader", tmp_path / "log"
    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / "run").symlink_to(ROOT / "run")
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, manual.__file__, page],
            cwd=folder,
            env=os.environ | {"MPLBACKEND": "Agg", "QT_QPA_PLATFORM": "offscreen"},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            preexec_fn=os.setpgrp,
        )
    try:
        assert process.wait() == 0, log.read_text(errors="replace")[-3000:]
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
