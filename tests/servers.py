"""Real servers for the tests."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
import uuid
import warnings

import pytest

from consumers.local.kafka import KAFKA_VERSION, LocalKafka, NoKafkaError
from consumers.local.process import free_port
from consumers.local.redis import LocalRedis


def unavailable(reason):
    """CI installs all that the tests need, so there a missing program is a failure."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def program(name, package):
    return shutil.which(name) or unavailable(f"{name} is not on PATH; install {package}")


def own_kafka(**options):
    """A broker that the test may configure, kill and start again."""
    try:
        return LocalKafka(**options)
    except NoKafkaError as error:
        return unavailable(f"{error}; or start Docker, or set SPILLBACK_TEST_KAFKA=host:port")


def _docker_answers():
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        return subprocess.run(["docker", "info"], capture_output=True, timeout=20).returncode == 0
    return False


@contextlib.contextmanager
def kafka_container():
    """The ready-made KafkaContainer only knows Confluent's images."""
    from testcontainers.core.container import DockerContainer
    from testcontainers.core.wait_strategies import LogMessageWaitStrategy

    port = free_port()
    environment = {
        "KAFKA_NODE_ID": "1",
        "KAFKA_PROCESS_ROLES": "broker,controller",
        "KAFKA_LISTENERS": f"PLAINTEXT://:{port},CONTROLLER://localhost:9093",
        "KAFKA_ADVERTISED_LISTENERS": f"PLAINTEXT://127.0.0.1:{port}",
        "KAFKA_CONTROLLER_LISTENER_NAMES": "CONTROLLER",
        "KAFKA_CONTROLLER_QUORUM_VOTERS": "1@localhost:9093",
        "KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR": "1",
        "KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR": "1",
        "KAFKA_TRANSACTION_STATE_LOG_MIN_ISR": "1",
        "KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS": "0",
    }
    container = DockerContainer(f"apache/kafka:{KAFKA_VERSION}", env=environment)
    # `with_bind_ports` takes no address, and would open the broker to the network.
    container.ports[str(port)] = ("127.0.0.1", port)
    with container.waiting_for(LogMessageWaitStrategy(LocalKafka.ready_line)):
        yield f"127.0.0.1:{port}"


@contextlib.contextmanager
def container_or_java_broker():
    with contextlib.ExitStack() as running:
        address = None
        if _docker_answers():
            try:
                address = running.enter_context(kafka_container())
            except Exception as error:
                warnings.warn(f"Kafka's container did not start ({error}); using Java instead", stacklevel=1)
        yield address or running.enter_context(own_kafka()).address


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config):
    """Does once what each worker would do: compiles the kernels, and meanwhile starts a broker.

    If there is no broker to be had, each test that needs one will say why.
    """
    running = contextlib.ExitStack()
    config.add_cleanup(running.close)
    with (
        subprocess.Popen([sys.executable, "-c", "import tests.preloaded"], cwd=config.rootpath),
        contextlib.suppress(pytest.skip.Exception, pytest.fail.Exception),
    ):
        if not os.environ.get("SPILLBACK_TEST_KAFKA"):
            os.environ["SPILLBACK_TEST_KAFKA"] = running.enter_context(container_or_java_broker())


@pytest.fixture(scope="session")
def kafka():
    """The address of a broker that all tests share."""
    if address := os.environ.get("SPILLBACK_TEST_KAFKA"):
        yield address
    else:
        with container_or_java_broker() as address:
            yield address


@pytest.fixture
def redis_server():
    with LocalRedis() as server:
        yield server


@pytest.fixture
def namespace():
    return f"test-{uuid.uuid4().hex[:12]}"


@pytest.fixture
def deployment(kafka, redis_server, tmp_path):
    from tests.deployment import Deployment

    with Deployment(kafka, redis_server, tmp_path) as deployed:
        yield deployed


def wait_until(condition, what, seconds=120):
    """The limit only ends a test that hangs; it is far from any time that is expected."""
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.1)
    return outcome
