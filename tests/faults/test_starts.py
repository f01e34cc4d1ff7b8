"""Step 4 of docs/start.md, again and again: `run`, `serve` and `replay`, on new topics and an empty Redis."""

import contextlib
import json

import pytest
from kafka import KafkaAdminClient

from consumers.local.process import free_port
from monitor import recording
from monitor.simulation.streets import town_blocks
from tests.faults.forked import ForkedService
from tests.servers import wait_until
from tests.traffic import town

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
    def launched(command, *flags, port=None):
        servers = ["--kafka", kafka, "--redis", redis_server.url, "--namespace", namespace]
        process = ForkedService([command, *servers, *flags], port, tmp_path / command, start % 2 == 1)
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
