"""Whatever a release offered is still there.

tests/stored/interface-1.0.txt is what `./run python tests/support/interface.py` printed for 1.0.
"""

import pytest

from support import interface
from support.command import ROOT


@pytest.mark.parametrize("kind", interface.KINDS, ids=lambda kind: kind.__name__)
def test_nothing_released_is_gone(kind):
    lines = (ROOT / "tests" / "stored" / "interface-1.0.txt").read_text().splitlines()
    released = {line for line in lines if line.startswith(f"{kind.__name__}: ")}
    assert len(released) > 100
    assert sorted(released - interface.listing(kind, ROOT)) == []
