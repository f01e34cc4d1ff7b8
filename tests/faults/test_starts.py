"""Step 4 of docs/start.md, again and again: `run`, `serve` and `replay`, on new topics and an empty Redis."""

import contextlib
import json

import pytest
from kafka import KafkaAdminClient

from consumers.local.process import free_port
from monitor import recording
from monitor.simulation.streets import town_blocks
from tests.deployment import SPILLBACK, Service
from tests.servers import wait_until
from tests.traffic import town
from tests.transport.client_faults import early_collections, slow_first_uses

pytestmark = pytest.mark.slow


def pytest_generate_tests(metafunc):
    metafunc.parametrize("start", range(metafunc.config.getoption("starts")))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The half hour around the town's first accident."""
    folder, traffic = tmp_path_factory.mktemp("town"), town()
    accident = traffic.accidents[0]
    recording.write_network(folder, (block.as_segment() for block in town_blocks()))
    recording.write_accidents(folder, [accident])
    recording.write_speeds(folder, (m for m in traffic.speeds.minutes() if abs(m[0] - accident.minute) <= 15))
    return folder


@pytest.fixture
def launch(kafka, redis_server, namespace, tmp_path, start):
    """Every other start has its threads pause where they could race."""
    faults = [early_collections, slow_first_uses] if start % 2 else [early_collections]

    def launched(command, *flags, port=None):
        servers = ["--kafka", kafka, "--redis", redis_server.url, "--namespace", namespace]
        process = Service([*SPILLBACK, command, *servers, *flags], port, tmp_path / command, faults=faults)
        running.callback(lambda: print(process.log))
        running.callback(process.kill)
        return process

    with contextlib.ExitStack() as running:
        yield launched
    with KafkaAdminClient(bootstrap_servers=kafka) as admin:
        admin.delete_topics([topic for topic in admin.list_topics() if topic.startswith(namespace)])


def test_every_start_keeps_reading(launch, files):
    network, accident = ("--network", files / recording.NETWORK_FILE), town().accidents[0]
    service = launch("run", *network, "--metrics-port", port := free_port(), port=port).ready()
    page = launch("serve", *network, "--port", port := free_port(), port=port).ready()
    replay = launch("replay", "--speeds", files, "--accidents", files, "--rate", 1800)

    def complaints():
        return service.logged("Kafka") + page.logged("Kafka")

    def result():
        return json.loads(page.get(f"/v1/accidents/{accident.event_id}")[1]).get("result")

    assert replay.process.wait(120) == 0
    wait_until(lambda: complaints() or result(), "the page has the accident's result")
    assert not complaints()
    assert service.get("/readyz")[0] == page.get("/readyz")[0] == 200
