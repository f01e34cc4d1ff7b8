"""One contract, kept by Kafka and by its in-memory twin."""

from collections import defaultdict
from contextlib import closing

import pytest

from consumers.settings.connection import ConnectionSettings
from consumers.transport.kafka import KafkaTransport
from consumers.transport.memory import MemoryTransport
from monitor.errors import SpillbackError
from tests.servers import wait_until


@pytest.fixture(params=["memory", "kafka"])
def transport(request):
    if request.param == "memory":
        yield MemoryTransport()
    else:
        with closing(KafkaTransport(ConnectionSettings(kafka=request.getfixturevalue("kafka")))) as kafka:
            yield kafka


@pytest.fixture
def topic(transport, namespace):
    """Two partitions with three records each."""
    transport.create_topic(namespace, 2, {})
    for partition in range(2):
        for number in range(3):
            transport.send(namespace, None, b"%d" % number, partition=partition)
    transport.flush()
    return namespace


def poll_until(subscription, positions):
    values = defaultdict(list)

    def arrived():
        polled = subscription.poll(0.05)
        for partition, records in polled.records.items():
            values[partition] += [record.value for record in records]
        return positions.items() <= polled.positions.items()

    wait_until(arrived, f"the positions are {positions}")
    return values


def test_creating_a_topic_again_changes_nothing(transport, topic):
    transport.create_topic(topic, 5, {})
    assert transport.end_offsets(topic) == {0: 3, 1: 3}


def test_a_missing_topic_is_named(transport, namespace):
    with pytest.raises(SpillbackError, match=f"no topic {namespace}"):
        transport.end_offsets(namespace)


def test_bytes_headers_and_tombstones_arrive_as_sent_and_a_key_keeps_its_partition(transport, topic):
    transport.send(topic, b"\xffkey", b"\x00\xff", [("name", b"value")])
    transport.send(topic, b"\xffkey", None)
    transport.flush()
    first, second = transport.read({topic: {0: 3, 1: 3}})
    assert (first.key, first.value, list(first.headers)) == (b"\xffkey", b"\x00\xff", [("name", b"value")])
    assert (second.topic, second.partition, second.offset, second.value) == (topic, first.partition, 4, None)


def test_read_starts_where_it_is_told_and_ends(transport, topic):
    found = sorted((record.partition, record.offset) for record in transport.read({topic: {0: 2}}))
    assert found == [(0, 2), (1, 0), (1, 1), (1, 2)]


def test_a_group_resumes_from_its_commit_and_nothing_commits_by_itself(transport, topic):
    with closing(transport.subscribe(topic, topic)) as first:
        assert poll_until(first, {0: 3, 1: 3}) == {0: [b"0", b"1", b"2"], 1: [b"0", b"1", b"2"]}
        first.commit({0: 2})
    assert transport.committed(topic, topic) == {0: 2}
    with closing(transport.subscribe(topic, topic)) as second:
        assert poll_until(second, {0: 3, 1: 3}) == {0: [b"2"], 1: [b"0", b"1", b"2"]}


def test_seek_and_pause(transport, topic):
    with closing(transport.subscribe(topic, topic)) as subscription:
        poll_until(subscription, {0: 3, 1: 3})
        subscription.set_paused(0, True)
        for partition in range(3):
            subscription.seek(partition, 1)
        assert poll_until(subscription, {1: 3}) == {1: [b"1", b"2"]}
        subscription.set_paused(0, False)
        assert poll_until(subscription, {0: 3}) == {0: [b"1", b"2"]}
        subscription.seek(0, 99)
        assert poll_until(subscription, {0: 3}) == {0: [b"0", b"1", b"2"]}


def test_members_share_the_partitions_and_see_each_rebalance(transport, topic):
    with closing(transport.subscribe(topic, topic)) as first:
        poll_until(first, {0: 3, 1: 3})
        alone = first.poll(0.05).assignment
        assert first.poll(0.05).assignment is alone
        with closing(transport.subscribe(topic, topic)) as second:
            wait_until(
                lambda: (
                    sorted(sorted(m.poll(0.05).assignment.partitions) for m in (first, second)) == [[0], [1]]
                ),
                "they share",
            )
        wait_until(lambda: first.poll(0.05).assignment.partitions == {0, 1}, "one has both again")
        assert first.poll(0.05).assignment is not alone
