"""Feeds that are not ours: librdkafka's, a transactional one, and two vendors at the wall clock's pace."""

import dataclasses
import json
import time
import zlib

import confluent_kafka
import msgspec
import pytest

from monitor.minutes import time_of
from monitor.store.progress import read_progress
from tests.servers import wait_until
from tests.traffic import START, analyzed, batch, by_event, town

slow = pytest.mark.slow
FRAME = b"\0\0\0\0\x01"


def librdkafka(deployment, **options):
    return confluent_kafka.Producer(
        {"bootstrap.servers": deployment.connection.kafka, "enable.idempotence": True, **options}
    )


@slow
def test_confluent_kafka_producer(deployment, spillback):
    """Its reports are withdrawn by a client that hashes keys as Java does, and then Redis is rebuilt."""
    traffic, topics = town(1), deployment.topics
    deployment.start().ready()
    producer = librdkafka(deployment, **{"compression.type": "zstd"})
    for accident in traffic.accidents:
        producer.produce(
            topics.accidents, FRAME + msgspec.json.encode(accident), json.dumps(accident.event_id)
        )
    for minute, ids, speeds in traffic.speeds.minutes():
        stamp = f"{time_of(minute):%Y-%m-%dT%H:%MZ}"
        for segment_id, speed in zip(ids, speeds, strict=True):
            payload = {"segment_id": segment_id, "timestamp": stamp, "speed_kmh": str(speed)}
            producer.produce(topics.speeds, json.dumps({"schema": None, "payload": payload}), segment_id)
    assert producer.flush(60) == 0
    deployment.finish(traffic)
    deployment.assert_published(analyzed(traffic))

    for accident in traffic.accidents:
        deployment.transport.send(topics.accidents, json.dumps(accident.event_id).encode(), None)
    deployment.transport.flush()
    records = deployment.transport.read({topics.accidents: {}})
    assert len({(record.key, record.partition) for record in records}) > len(traffic.accidents)
    for _ in range(2):
        deployment.wait_until_done()
        statuses = [[result["status"] for result in results] for results in deployment.results().values()]
        assert statuses == [["ok", "withdrawn"]] * len(traffic.accidents)
        assert spillback("reset", *deployment.flags, "--yes")[0] == 0


@slow
def test_open_transaction(deployment, spillback):
    traffic, topics = town(1), deployment.topics
    service = deployment.start("--idle-seconds", 2).ready()
    producer = librdkafka(deployment, **{"transactional.id": topics.speeds})
    producer.init_transactions()
    deployment.feed(traffic, stop=START + 50)
    deployment.wait_for_event_time(START + 49)

    producer.begin_transaction()
    for minute, ids, speeds in traffic.speeds.minutes():
        if START + 50 <= minute < START + 80:
            for partition in range(6):
                share = {
                    s: v for s, v in zip(ids, speeds, strict=True) if zlib.crc32(s.encode()) % 6 == partition
                }
                if partition:
                    deployment.send_speed(batch(minute, share), partition)
                else:
                    producer.produce(topics.speeds, batch(minute, share), partition=0)
    assert producer.flush(60) == 0
    deployment.transport.flush()
    # Three times the idleness, in which nothing must happen.
    time.sleep(6)
    assert deployment.event_time() == START + 49
    assert "30 speed records behind an open transaction" in spillback("status", *deployment.flags)[1]

    producer.commit_transaction()
    deployment.feed(dataclasses.replace(traffic, accidents=[]), START + 80)
    deployment.finish(traffic)
    deployment.wait_until_done()
    assert service.metric("spillback_readings_total", outcome="late") == 0
    assert service.metric("spillback_deleted_unread_records_total") == 0
    for accident in traffic.accidents:
        deployment.report(accident)
    deployment.assert_published(analyzed(traffic))


@slow
def test_two_vendors_at_the_pace_of_the_wall_clock(deployment):
    """One is three minutes behind and half a minute out of step. Four partitions are never used."""
    traffic = town(1)
    accident = traffic.accidents[0]
    traffic = dataclasses.replace(traffic, accidents=[accident])
    expected = analyzed(traffic)
    minutes = {
        minute: dict(zip(ids, speeds, strict=True)) for minute, ids, speeds in traffic.speeds.minutes()
    }
    segments = traffic.network.segment_ids
    slow_roads = {s for s in segments if zlib.crc32(s.encode()) % 3 == 0} | {accident.segment_id}

    def send(vendor, span):
        for minute in span:
            share = {s: v for s, v in minutes[minute].items() if (s in slow_roads) == bool(vendor)}
            deployment.send_speed(batch(minute, share), vendor)
        deployment.transport.flush()

    service, live = deployment.start().ready(), accident.minute
    send(0, range(START, live + 3))
    send(1, range(START, live))
    deployment.report(accident)
    began = time.monotonic()
    for turn in range(4):
        time.sleep(max(began + 60 * turn + 30 - time.monotonic(), 0))
        send(0, [live + 3 + turn])
        time.sleep(30)
        send(1, [live + turn])
        deployment.wait_for_event_time(live + turn)
        assert deployment.event_time() == live + turn
    assert all(read_progress(deployment.database).speeds(partition).idle for partition in range(2, 6))
    wait_until(lambda: by_event(deployment.transport.read({deployment.topics.arrivals: {}})), "it warns")

    send(0, range(live + 7, max(minutes) + 1))
    send(1, range(live + 4, max(minutes) + 1))
    deployment.finish(traffic, partitions=range(2))
    deployment.assert_published(expected)
    assert service.metric("spillback_readings_total", outcome="late") == 0
