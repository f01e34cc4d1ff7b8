"""What is checked and created as the service starts."""

import re

import pytest

from consumers.settings.connection import ConnectionSettings
from consumers.transport.connections import open_kafka
from consumers.transport.topic_risks import topic_risks
from consumers.transport.topics import Topics
from monitor.errors import UnavailableError


def test_no_topic_asks_for_more_than_managed_services_allow(deployment):
    configs = [deployment.transport.topic_facts(topic).config for topic in deployment.topics.all()]
    assert max(int(config["max.message.bytes"]) for config in configs) == 8_388_608
    assert not list(topic_risks(deployment.transport, deployment.topics, 360))


def test_compaction_and_short_retention_are_named(deployment, namespace):
    topics, transport = Topics(namespace), deployment.transport
    transport.create_topic(topics.speeds, 1, {"retention.ms": "3600000"})
    transport.create_topic(topics.accidents, 1, {"cleanup.policy": "compact", "retention.ms": "1"})
    transport.create_topic(topics.delays, 1, {})
    topics.create_missing(transport, 1)
    speeds, accidents, delays = topic_risks(transport, topics, 360)
    assert speeds.startswith(f"topic {topics.speeds} has a retention of 60 minutes")
    assert accidents.startswith(f"topic {topics.accidents} is compacted")
    assert delays.startswith(f"topic {topics.delays} has a limited retention")


def test_a_longer_request_timeout_still_lets_it_publish(kafka, namespace):
    with open_kafka(ConnectionSettings(kafka=kafka, kafka_option=["request_timeout_ms=30000"])) as transport:
        transport.create_topic(namespace, 1, {})
        transport.send(namespace, None, b"x")
        transport.flush()
        assert transport.end_offsets(namespace) == {0: 1}


@pytest.mark.parametrize(
    ("option", "named"),
    [
        ("delivery_timeout_ms=100", "delivery_timeout_ms"),
        ("compression_type=rar", "(?i)codec|compression"),
        ("linger_ms=soon", "linger_ms takes a number"),
        ("check_crcs=False", "true or false"),
        ("fetch_max_wait_ms=60000", "fetch.max.wait"),
        ("transactional_id=x", "transactional_id"),
    ],
)
def test_an_option_that_would_fail_later_fails_at_the_start(deployment, option, named):
    service = deployment.start("--kafka-option", option)
    assert service.process.wait(60) != 0
    [line] = service.log.splitlines()
    assert re.search(named, line)


def test_too_many_replicas_are_refused_in_the_brokers_words(kafka, namespace):
    with open_kafka(ConnectionSettings(kafka=kafka, replication_factor=9)) as transport:  # noqa: SIM117
        with pytest.raises(UnavailableError, match=r"cannot create topic .{0,200} only 1 broker.{0,40}$"):
            transport.create_topic(namespace, 1, {})
