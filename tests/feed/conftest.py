import pytest

from tests.feed.agency import Agency


@pytest.fixture
def agency(monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    with Agency() as server:
        yield server
