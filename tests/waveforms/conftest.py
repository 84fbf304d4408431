import pytest

from support.plug_ins import own_registry


@pytest.fixture(autouse=True)
def forget_plug_ins():
    with own_registry():
        yield
