import os
import subprocess

import pytest


@pytest.fixture(scope="session")
def display(tmp_path_factory):
    """The environment of a program with a screen and settings of its own."""
    words = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x900x24"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            folder = str(tmp_path_factory.mktemp("settings"))
            yield os.environ | {
                "DISPLAY": ":" + server.stdout.readline().strip(),
                "QT_QPA_PLATFORM": "xcb",
                "XDG_CONFIG_HOME": folder,
                "GRC_PREFS_PATH": f"{folder}/grc.conf",
                "OPENBLAS_NUM_THREADS": "1",
            }
        finally:
            server.terminate()
