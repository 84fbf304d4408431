import compileall
import os
from pathlib import Path

import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._native import native
from hypothesis import HealthCheck, settings

# SoapySDR then loads our simulated radios and no real driver, here and in every command.
os.environ["SOAPY_SDR_ROOT"] = str(Path(__file__).parent / "support")
os.environ["SOAPY_SDR_PLUGIN_PATH"] = str(Path(zakotfs.__file__).parent / "soapy_modules")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Containers often set PYTHONDONTWRITEBYTECODE, and each command would compile the package."""
    if not hasattr(session.config, "workerinput"):
        package = Path(zakotfs.__file__).parent
        # In a build tree the subpackages are links, which compileall does not follow.
        for folder in (package, *filter(Path.is_dir, package.iterdir())):
            compileall.compile_dir(folder, quiet=2)


@pytest.fixture(params=native.instruction_sets())
def instruction_set(request):
    """Runs a test once with each set of kernels that this processor has."""
    native.force_instruction_set(request.param)
    yield request.param
    native.force_instruction_set()


@pytest.fixture(scope="session")
def shared():
    """The folder of public vectors and recordings that lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference folder ../shared is absent")
    return folder
