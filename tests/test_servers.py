"""The path that the tests take where Docker runs: the installed testcontainers, on a stand-in engine."""

from unittest.mock import MagicMock

import docker
import pytest
from docker.types import HostConfig
from testcontainers.core.config import testcontainers_config

from consumers.local.kafka import LocalKafka
from consumers.settings.connection import ConnectionSettings
from consumers.transport.connections import open_kafka
from tests import servers


@pytest.fixture
def engine(monkeypatch):
    engine = MagicMock()
    container = engine.containers.create.return_value
    container.status, container.logs.return_value = "running", LocalKafka.ready_line.encode()
    engine.api.base_url = "http+docker://localhost"
    monkeypatch.setenv("DOCKER_HOST", "unix:///stand-in")
    monkeypatch.setattr(docker, "from_env", lambda **_: engine)
    monkeypatch.setattr(testcontainers_config, "ryuk_disabled", True)
    monkeypatch.setattr(servers, "_docker_answers", lambda: True)
    return engine


def test_the_container_is_published_on_loopback_and_removed(engine):
    with servers.container_or_java_broker() as address:
        host, port = address.split(":")
        options = engine.containers.create.call_args.kwargs
    bindings = HostConfig("1.43", port_bindings=options["ports"])["PortBindings"]
    assert bindings == {f"{port}/tcp": [{"HostIp": "127.0.0.1", "HostPort": port}]}
    assert options["environment"]["KAFKA_ADVERTISED_LISTENERS"] == f"PLAINTEXT://{host}:{port}"
    engine.containers.create.return_value.remove.assert_called_once()


def test_a_container_that_cannot_start_gives_way_to_java(engine):
    engine.images.get.side_effect = docker.errors.APIError("no space left")
    with pytest.warns(match="no space left.*Java"), servers.container_or_java_broker() as address:  # noqa: SIM117
        with open_kafka(ConnectionSettings(kafka=address)) as transport:
            assert transport.brokers() == 1
