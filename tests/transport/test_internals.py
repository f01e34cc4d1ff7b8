"""What we take from inside kafka-python, and what we mend there."""

import ast
import json
import logging
import pkgutil
import subprocess
import sys
import threading
import tomllib
from collections import deque
from importlib import metadata
from inspect import getsource
from pathlib import Path

import pytest

from tests.servers import wait_until

ROOT = Path(__file__).parents[2]
INTERNALS = ROOT / "consumers/transport/kafka_internals.py"
DOCUMENTED_MODULES = {"kafka", "kafka.admin", "kafka.net.sasl.oauth"}

# Each place in the client, and what its source must hold. They are read without importing our module, which
# could fail on the first.
RELIED_ON = {
    "kafka.net.compat:KafkaNetClient": ["net=None", "self._net =", "def close(self, node_id=None)"],
    "kafka.net.selector:NetworkSelector": [
        *(f"self.{name} =" for name in ("_closed", "_exception", "_io_thread", "_pending_tasks", "_ready")),
        *(f"def {name}(" for name in ("_invoke", "call_soon", "call_soon_threadsafe", "drain", "run")),
        *("def run_forever(", "def stop(self, timeout_ms"),
    ],
    "kafka.net.selector:Task": ["self.state ="],
    "kafka.net.selector:TaskState": ["READY"],
    "kafka.protocol.api_message:VersionSubscriptable": ["def __getitem__("],
    "kafka.protocol.schemas.fields.struct:StructField": ["def compiled_decode_from("],
    "kafka:KafkaConsumer": ["self._coordinator ="],
    "kafka.coordinator.base:BaseCoordinator": ["def request_rejoin("],
    "kafka:KafkaProducer.close": ["self.flush("],
    "kafka.net.manager": ["Bootstrap connection to %s failed: %s"],
    "kafka.net.connection": ["def data_received("],
    "kafka.protocol.parser": ["Unable to decode"],
}


def missing_from(place, wanted):
    try:
        source = getsource(pkgutil.resolve_name(place))
    except (ImportError, AttributeError):
        return [place]
    return [f"{place}: {text}" for text in wanted if text not in source]


def private_uses(path):
    """What a file imports from the client's undocumented modules, and the private attributes it reads."""
    nodes = list(ast.walk(ast.parse(path.read_text())))
    imports = {
        *(f"{n.module}:{a.name}" for n in nodes if isinstance(n, ast.ImportFrom) for a in n.names),
        *(a.name for n in nodes if isinstance(n, ast.Import) for a in n.names),
    }
    modules = {name: name.partition(":")[0] for name in imports}
    return (
        {name for name, m in modules.items() if m.startswith("kafka.") and m not in DOCUMENTED_MODULES},
        [n for n in nodes if isinstance(n, ast.Attribute) and n.attr[0] == "_" and n.attr[-1] != "_"],
    )


def test_the_client_has_every_private_name_that_we_use():
    missing = [text for place, wanted in RELIED_ON.items() for text in missing_from(place, wanted)]
    assert not missing, f"kafka-python {metadata.version('kafka-python')} lacks {'; '.join(missing)}"


def test_what_is_missing_is_named():
    assert missing_from("kafka.net.moved:Selector", ["run"]) == ["kafka.net.moved:Selector"]
    assert missing_from("kafka:KafkaConsumer", ["def poll(", "_gone"]) == ["kafka:KafkaConsumer: _gone"]


def test_all_private_use_is_listed_and_in_one_module():
    imports, attributes = private_uses(INTERNALS)
    assert imports <= RELIED_ON.keys()
    ours = {a.attr for a in attributes if isinstance(a.ctx, ast.Store)}
    assert [a.attr for a in attributes if a.attr not in ours and a.attr not in str(RELIED_ON)] == []
    for path in {*ROOT.glob("consumers/**/*.py")} - {INTERNALS}:
        imports, attributes = private_uses(path)
        assert not imports, path
        if path.name.startswith("kafka"):
            assert {ast.unparse(a.value) for a in attributes} <= {"self"}, path


def test_only_the_tested_version_can_be_installed():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert f"kafka-python=={metadata.version('kafka-python')}" in dependencies


@pytest.mark.parametrize("race", ["race_for_classes", "race_for_decoders"])
def test_a_race_at_first_use_breaks_every_reply_type_without_the_locks_and_none_with_them(race):
    def broken(*flags):
        command = [sys.executable, "-m", "tests.transport.first_uses", race, *flags]
        return json.loads(subprocess.check_output(command, cwd=ROOT, timeout=120))

    locked = broken()
    assert {"FetchResponse", "ProduceResponse", "JoinGroupResponse", "MetadataResponse"} <= locked.keys()
    assert locked == dict.fromkeys(locked, False)
    assert broken("unlocked") == dict.fromkeys(locked, True)


@pytest.fixture
def connections():
    from consumers.transport.kafka_internals import BoundedConnections

    connections = BoundedConnections(60)
    connections._net.start()
    connections._net.run(lambda: None)
    yield connections
    connections.close()


def test_a_task_that_ends_as_it_is_queued_is_not_kept(connections):
    loop = connections._net

    class Overtaken(deque):
        def append(self, task):
            super().append(task)
            loop.wakeup()
            wait_until(lambda: task.state.name == "DONE", "the loop's thread has run it")

    loop._ready = Overtaken()
    task = loop.call_soon_threadsafe(lambda: None)
    loop._ready = deque()
    assert task not in loop._pending_tasks


def test_connections_are_closed_only_once_their_thread_has_ended(connections, monkeypatch):
    thread, alive = connections._net.run(threading.current_thread), []
    close = connections._manager.close
    monkeypatch.setattr(connections._manager, "close", lambda **_: [alive.append(thread.is_alive()), close()])
    connections.close()
    assert alive == [False]


def test_the_clients_log_shows_the_unexpected_once_and_never_a_value(caplog):
    from kafka import errors

    from consumers.transport import kafka_log

    def log_in(password):
        raise ValueError(password)

    caplog.set_level(logging.DEBUG, "consumers")
    client = logging.getLogger("kafka.net.connection")
    for _ in range(3):
        client.error("%s: Connection lost: %s", "hunter2", errors.KafkaConnectionError("hunter2"))
        client.error("Connection failed: %s", ConnectionRefusedError("hunter2"))
        client.debug("Send: %r", b"hunter2")
        try:
            log_in("hunter2")
        except ValueError as error:
            client.exception("Unhandled exception in task %s:", "hunter2")
            client.error("Connection failed: %s", error)
    ours = [record for record in caplog.records if record.name == kafka_log.log.name]
    task, connection = (record.getMessage() for record in ours if record.levelno > logging.DEBUG)
    assert task.startswith("the Kafka client failed: ValueError in test_internals.log_in:")
    assert connection.endswith("(Connection failed: ...)")
    assert len(ours) == 2 + 6
    assert not any("hunter2" in str(vars(record)) for record in ours)
