"""What only a real broker does."""

import gc
import logging
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer

from consumers.local.process import free_port
from consumers.settings.connection import ConnectionSettings
from consumers.transport import MessageTooLargeError
from consumers.transport.kafka import KafkaTransport
from consumers.transport.kafka_clients import KafkaClients
from monitor.errors import UnavailableError
from tests.servers import wait_until
from tests.traffic import START, analyzed, reading, town


def test_a_failed_delivery_raises_from_flush_and_spoils_no_later_one(deployment, namespace):
    deployment.transport.create_topic(namespace, 1, {"max.message.bytes": "1000"})
    deployment.transport.send(namespace, None, b"x" * 5000)
    with pytest.raises(MessageTooLargeError):
        deployment.transport.flush()
    deployment.transport.send(namespace, None, b"small")
    deployment.transport.flush()
    assert [record.value for record in deployment.transport.read({namespace: {}})] == [b"small"]


def test_messages_that_fit_only_one_by_one_are_delivered(deployment, namespace):
    transport = deployment.transport
    transport.create_topic(namespace, 1, {"max.message.bytes": "1000"})
    for letter in b"abcde":
        transport.send(namespace, None, bytes([letter]) * 700)
    transport.flush()
    assert bytes(record.value[0] for record in transport.read({namespace: {}})) == b"abcde"
    for _ in range(2):
        transport.send(namespace, None, b"x" * 5000)
    with pytest.raises(MessageTooLargeError):
        transport.flush()


def test_records_bear_the_present_time(deployment):
    deployment.feed(town(), stop=START + 1)
    assert all(
        r.timestamp > 1000 * (time.time() - 3600)
        for r in deployment.wait_for_messages(deployment.topics.speeds, 1)
    )


def test_transactions_and_compression(deployment):
    """An aborted reading never counts, and the marker after the last record is no lag."""
    traffic, topic = town(), deployment.topics.speeds
    accident = traffic.accidents[0]
    deployment.feed(traffic, stop=accident.minute)
    for codec in ("gzip", "snappy", "lz4", "zstd"):
        options = {"bootstrap_servers": deployment.connection.kafka, "compression_type": codec}
        with closing(KafkaProducer(**options)) as producer:
            producer.send(topic, reading("x" * 100, accident.minute - 1, 1), partition=0).get(30)
    deployment.feed(traffic, accident.minute)
    with closing(KafkaProducer(**options, transactional_id=topic)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(topic, b"would be a dead letter", partition=0).get(30)
        producer.abort_transaction()
        deployment.finish(traffic)
        producer.begin_transaction()
        producer.send(topic, reading("elsewhere", traffic.speeds.last_minute, 1), partition=0)
        producer.commit_transaction()
    service = deployment.start()
    deployment.assert_published(analyzed(traffic))
    assert service.metric("spillback_readings_total", outcome="unknown_segment") == 5
    assert not any(deployment.transport.end_offsets(deployment.topics.dead_letters).values())


def test_a_group_takes_up_partitions_that_are_added(kafka, namespace):
    """With a poll so short that the rebalance outlasts it."""
    with closing(KafkaTransport(ConnectionSettings(kafka=kafka))) as transport:
        transport.create_topic(namespace, 1, {})
        with closing(transport.subscribe(namespace, namespace)) as subscription:
            wait_until(lambda: subscription.poll(0.05).positions, "it has joined")
            with KafkaAdminClient(bootstrap_servers=kafka) as admin:
                admin.create_partitions({namespace: 2})
            wait_until(lambda: subscription.poll(0.001).assignment.partitions == {0, 1}, "it has both")


def test_a_coordinator_that_has_gone_is_not_asked_again(deployment):
    transport, topics = deployment.transport, deployment.topics
    assert transport.committed(topics.speeds, topics.speed_group) == {}
    known = transport._admin._manager.cluster._coordinators
    known.update(dict.fromkeys(known, 99))
    assert known
    assert transport.committed(topics.speeds, topics.speed_group) == {}


def resources():
    gc.collect()
    return threading.active_count(), len(list(Path("/dev/fd").iterdir()))


@pytest.mark.parametrize("kind", [KafkaAdminClient, KafkaConsumer, KafkaProducer])
def test_retrying_a_broker_that_is_down_leaves_nothing_behind(kind, caplog):
    # Captured log records would keep the failures, and with them their sockets.
    caplog.set_level(logging.CRITICAL, "kafka")
    clients = KafkaClients(ConnectionSettings(kafka=f"127.0.0.1:{free_port()}", connect_timeout_seconds=0.1))
    threads, files = resources()
    for _ in range(3):
        with pytest.raises(UnavailableError):
            clients.create(kind)
    assert resources()[0] <= threads
    assert resources()[1] <= files
