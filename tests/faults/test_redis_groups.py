"""Redis Cluster and Sentinel, with TLS and passwords, while a primary dies or the namespace moves."""

import contextlib
from types import SimpleNamespace

import pytest

from monitor.errors import UnavailableError
from monitor.store.progress import read_progress
from tests.deployment import Deployment
from tests.faults.redis_groups import (
    PASSWORD,
    SENTINEL_PASSWORD,
    cluster,
    make_certificates,
    move_slot,
    owner,
    sentinel_group,
)
from tests.servers import wait_until
from tests.traffic import START, analyzed, town

slow = pytest.mark.slow


@pytest.fixture
def certificates(tmp_path):
    return make_certificates(tmp_path)


@pytest.fixture
def deploy(kafka, certificates, tmp_path, namespace):
    def deployed(url, **more):
        login = {"redis_username": "monitor", "redis_password": PASSWORD, "redis_ca_file": certificates.ca}
        return Deployment(kafka, SimpleNamespace(url=url), tmp_path, namespace=namespace, **login, **more)

    return deployed


@contextlib.contextmanager
def midstream(deployment):
    """The block runs while accidents wait, results are out, and speeds are being stored."""
    traffic = town(2)
    service = deployment.start().ready()
    deployment.feed(traffic, stop=START + 380)
    deployment.wait_for_event_time(START + 370)
    deployment.feed(traffic, START + 380, START + 450, singly=True)
    yield service
    deployment.feed(traffic, START + 450)
    deployment.finish(traffic)
    wait_until(lambda: answers(deployment), "Redis answers")
    deployment.assert_published(analyzed(traffic))
    assert PASSWORD not in service.ready().log


def answers(deployment):
    with contextlib.suppress(UnavailableError):
        return read_progress(deployment.database)


@slow
def test_cluster_primary_killed(deploy, certificates, namespace):
    """It is the one node that the service was told of."""
    with cluster(certificates) as pairs:
        primary, replica = owner(pairs, namespace)
        with deploy(f"rediss://127.0.0.1:{primary.port}") as deployment, midstream(deployment):
            primary.kill()
        assert b"role:master" in replica.ask("INFO", "replication")


def test_cluster_slot_moved(deploy, certificates, namespace, spillback):
    with cluster(certificates) as pairs:
        source, _ = owner(pairs, namespace)
        (target, _), (_, unrelated_replica) = (pair for pair in pairs if pair[0] is not source)
        with deploy(f"rediss://127.0.0.1:{unrelated_replica.port}") as deployment:
            with midstream(deployment) as service:
                move_slot(
                    namespace,
                    source,
                    target,
                    lambda: wait_until(lambda: service.logged("moving"), "it notices"),
                )
            assert (source.ask("DBSIZE"), target.ask("DBSIZE") > 0) == (0, True)
            service.stop()
            assert "0 waiting" in spillback("status", *deployment.flags)[1]
            assert spillback("reset", "--yes", *deployment.flags)[0] == target.ask("DBSIZE") == 0


@slow
def test_sentinel_failover(deploy, certificates, spillback):
    with sentinel_group(certificates) as (primary, sentinels):
        hosts = ",".join(f"127.0.0.1:{sentinel.port}" for sentinel in sentinels)
        url = f"rediss+sentinel://{hosts}/roads"
        with deploy(url, redis_sentinel_password=SENTINEL_PASSWORD) as deployment, midstream(deployment):
            sentinels[0].kill()
            primary.kill()
        _, _, error = spillback("reset", "--yes", *deployment.flags, "--redis", url + "x")
        assert "no primary called roadsx" in error
        _, _, error = spillback("reset", "--yes", *deployment.flags, "--redis-sentinel-password", "wrong")
        assert ("Sentinel" in error, "password" in error, error.count("\n")) == (True, True, 1)
