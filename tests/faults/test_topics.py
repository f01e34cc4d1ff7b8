"""Topics lose their records, are made anew, or refuse a result."""

import json

import pytest
from kafka import KafkaAdminClient, TopicPartition

from tests.servers import wait_until
from tests.traffic import START, analyzed, town

slow = pytest.mark.slow


@pytest.fixture
def admin(kafka):
    with KafkaAdminClient(bootstrap_servers=kafka) as client:
        yield client


def make_anew(deployment, admin, topic, config):
    """The broker takes a moment to forget the old one."""
    admin.delete_topics([topic])
    wait_until(lambda: topic not in admin.list_topics(), "the topic is gone")
    deployment.reconnect(deployment.partitions)
    deployment.transport.create_topic(topic, deployment.partitions, config)


def losses(spillback, deployment):
    shown = json.loads(spillback("status", *deployment.flags, "--json")[1])["losses"]
    return [(loss["kind"], loss["topic"], loss["count"]) for loss in shown]


@slow
def test_retention_deletes_unread_records(deployment, admin, spillback):
    traffic, topic = town(1), deployment.topics.speeds
    service = deployment.start().ready()
    deployment.feed(traffic, stop=START + 20)
    deployment.wait_for_event_time(START + 19)
    service.stop()
    deployment.feed(traffic, START + 20, START + 30)
    admin.delete_records({TopicPartition(topic, p): 25 for p in range(6)})

    service = deployment.start()
    deployment.wait_for_event_time(START + 29)
    wait_until(lambda: service.metric("spillback_deleted_unread_records_total") == 30, "all are counted")
    assert losses(spillback, deployment) == [("deleted_unread", topic, 30)]
    assert "raise the topic's retention" in spillback("status", *deployment.flags)[1]
    service.stop()
    assert sum(entry["count"] for entry in service.logged(f"records of {topic} were deleted")) == 30


@pytest.mark.parametrize("running", [True, pytest.param(False, marks=slow)])
def test_topics_made_anew(deployment, admin, spillback, running):
    traffic, topics = town(2), deployment.topics
    service = deployment.start().ready()
    deployment.feed(traffic, stop=START + 150)
    deployment.wait_for_event_time(START + 149)
    if not running:
        service.stop()
    for topic in (topics.speeds, topics.accidents):
        make_anew(deployment, admin, topic, {})
    deployment.feed(traffic, START + 150)
    deployment.finish(traffic)
    service = service if running else deployment.start()
    deployment.wait_for_event_time(traffic.speeds.last_minute)
    deployment.assert_published(analyzed(traffic))
    assert sorted(losses(spillback, deployment)) == [
        ("topic_recreated", topic, 1) for topic in (topics.accidents, topics.speeds)
    ]
    assert len(service.logged("was made anew")) == service.metric("spillback_recreated_topics_total") == 2


def test_result_too_large_for_its_topic(deployment, admin):
    traffic = town(1)
    whole = {event_id: json.loads(result) for event_id, result in analyzed(traffic).results.items()}
    limit = max(map(len, analyzed(traffic).results.values())) // 2
    make_anew(deployment, admin, deployment.topics.delays, {"max.message.bytes": str(limit)})
    service = deployment.start()
    deployment.feed(traffic)
    deployment.finish(traffic)
    deployment.wait_until_done()

    shortened = 0
    for event_id, [result] in deployment.results().items():
        full, omitted = whole.pop(event_id), result["omitted"] or {"roads": 0, "paths": 0}
        shortened += bool(result["omitted"])
        assert result | {"roads": full["roads"], "paths": full["paths"], "omitted": None} == full
        assert all(len(result[part]) + omitted[part] == len(full[part]) for part in omitted)
        assert all(road in full["roads"] for road in result["roads"])
        assert min(road["hop"] for road in result["roads"]) == 1
    assert not whole
    assert (
        service.metric("spillback_shortened_results_total")
        == len(service.logged("too large"))
        == shortened
        > 0
    )
    assert service.logged("limited retention")
