"""A cluster or Sentinel gives an address, while the certificates name hosts only, as on managed services."""

import contextlib

import pytest

from consumers.local.process import free_port
from tests.faults.redis_groups import PASSWORD, SENTINEL_PASSWORD, SecuredRedis, Sentinel, make_certificates
from tests.servers import wait_until


@pytest.fixture
def start():
    with contextlib.ExitStack() as running:
        yield running.enter_context


@pytest.fixture
def certificates(tmp_path):
    return make_certificates(tmp_path, "localhost")


@pytest.fixture
def reset(spillback, certificates):
    """Gives the error of `spillback reset`, which is empty if it has found the primary and written to it."""

    def run(url, *flags, password=PASSWORD):
        login = ["--redis-ca-file", certificates.ca, *(["--redis-password", password] if password else [])]
        status, _, error = spillback("reset", "--yes", "--redis", url, *login, *flags)
        assert bool(status) == bool(error)
        return error

    return run


def cluster_node(certificates, *options):
    bus_port = free_port()
    cluster = ["--cluster-enabled", "yes", "--tls-cluster", "yes", "--cluster-announce-ip", "127.0.0.1"]
    node = SecuredRedis(certificates, *cluster, "--cluster-port", bus_port, *options)
    node.bus_port = bus_port
    return node


def give_all_slots(node):
    node.ask("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
    wait_until(lambda: b"state:ok" in node.ask("CLUSTER", "INFO"), "the cluster is up")


def test_a_cluster_node_may_have_the_name_in_the_url(start, certificates, reset):
    node = start(cluster_node(certificates))
    give_all_slots(node)
    assert reset(f"rediss://localhost:{node.port}") == ""
    assert "mismatch" in reset(f"rediss://127.0.0.1:{node.port}")


def test_a_cluster_node_may_have_the_name_that_it_announces_and_no_other(start, certificates, reset):
    seed, owner = start(cluster_node(certificates)), start(cluster_node(certificates.of("node-2.test")))
    seed.ask("CLUSTER", "MEET", "127.0.0.1", owner.port, owner.bus_port)
    give_all_slots(owner)
    wait_until(lambda: seed.ask("CLUSTER", "SLOTS"), "the seed knows the owner")
    url = f"rediss://localhost:{seed.port}"
    assert "its certificate is not for localhost or 127.0.0.1" in reset(url)
    owner.ask("CONFIG", "SET", "cluster-announce-hostname", "node-2.test")
    wait_until(lambda: b"node-2.test" in seed.ask("CLUSTER", "NODES"), "the seed knows its name")
    assert reset(url) == reset(f"{url}?protocol=2") == ""


@pytest.mark.parametrize(
    ("host", "trusted", "error"),
    [
        ("localhost", True, None),
        ("127.0.0.1", True, None),
        ("elsewhere.test", True, "its certificate is not for localhost or 127.0.0.1"),
        ("localhost", False, "certificate verify failed"),
    ],
)
def test_a_primary_may_have_its_sentinels_name(
    start, certificates, reset, tmp_path_factory, host, trusted, error
):
    own = certificates.of(host) if trusted else make_certificates(tmp_path_factory.mktemp("other"), host)
    sentinel = start(Sentinel(certificates, start(SecuredRedis(own))))
    url = f"rediss+sentinel://localhost:{sentinel.port}/roads"
    found = reset(url, "--redis-sentinel-password", SENTINEL_PASSWORD)
    assert error in found if error else found == ""


def test_a_missing_password_names_its_flag(start, certificates, reset):
    sentinel = start(Sentinel(certificates, start(SecuredRedis(certificates))))
    url = f"rediss+sentinel://localhost:{sentinel.port}/roads"
    assert "it needs a password; give --redis-sentinel-password-file" in reset(url)
    assert "it needs a password; give --redis-password-file" in reset(
        url, "--redis-sentinel-password", SENTINEL_PASSWORD, password=None
    )
