import json
import os
import re
import sys

import pytest

from support.command import ROOT
from support.cxx import succeed

PAGE = (ROOT / "docs/limits.md").read_text()
LIMITS = dict(re.findall(r"^\| (.*) \| (\d[\d,]*).* \|$", PAGE, re.M))


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    path = {"PYTHONPATH": f"{ROOT}/tests:{os.environ['PYTHONPATH']}", "OPENBLAS_NUM_THREADS": "1"}
    succeed(sys.executable, "-m", "support.past_limits", "out", cwd=folder, env=os.environ | path)
    return json.loads((folder / "out").read_text())


def test_each_stated_limit_is_refused_by_name_under_a_memory_cap(outcomes):
    assert list(outcomes) == list(LIMITS)
    wrong = {
        name: (kind, message)
        for name, (kind, message) in outcomes.items()
        if kind != "InputError"
        or "\n" in message
        or LIMITS[name].replace(",", "") not in re.findall(r"\d+", message.replace(",", ""))
    }
    assert wrong == {}
