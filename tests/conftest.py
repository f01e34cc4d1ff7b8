import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from consumers.cli.main import main

pytest_plugins = ["tests.servers"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# At Python's 700, collecting garbage takes a tenth of the tests' CPU time.
gc.set_threshold(50_000)


def pytest_addoption(parser):
    parser.addoption("--starts", type=int, default=4, help="how often test_starts.py starts the service")


def pytest_collection_modifyitems(items):
    """Puts the files that take long first, so that no worker is left with one at the end."""
    long = {item.path for item in items if {"kafka", "browser", "reference_data"} & {*item.fixturenames}}
    items.sort(key=lambda item: item.path not in long)


@pytest.fixture(scope="session")
def reference_data():
    """Measured data and reference figures that may not be redistributed."""
    folder = Path(os.environ.get("SPILLBACK_TEST_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the reference data is not part of the project; SPILLBACK_TEST_DATA names its folder")
    return folder


@pytest.fixture
def spillback(capsys):
    """Runs the command line in this process and gives its status, standard output and standard error."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return (status, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def browser():
    from benchmarks.browser import MISSING, find_chromium, headless
    from tests.servers import unavailable

    with headless(find_chromium() or unavailable(MISSING)) as launched:
        yield launched
