"""Feeds simulated traffic to Kafka, one stretch of the demo town's hours after another."""

import dataclasses
import time
from collections.abc import Iterator

from msgspec.structs import replace

from consumers.producers.replay import Replay
from consumers.transport import Transport
from consumers.transport.topics import Topics
from monitor.messages.refusal import RefusedError
from monitor.messages.speed import decode_speed_message
from monitor.simulation import simulate_city

# Faster than real time, the feed needs room before it catches up with the wall clock.
_HEAD_START_MINUTES = 365 * 24 * 60


def feed_demo(transport: Transport, topics: Topics, rate: float | None) -> Iterator[int]:
    """Yields the first minute of each stretch as it begins. A restart goes on where the topic ends."""
    start = _next_minute(transport, topics) or int(time.time() // 60) - _HEAD_START_MINUTES
    replay = Replay(transport, topics)
    while True:
        dataset = simulate_city(seed=start, start=start, flawed_reports=True).dataset
        time.sleep(max(60 * dataset.speeds.last_minute - time.time(), 0))
        yield start
        accidents = [replace(a, event_id=f"{a.event_id}-{start}") for a in dataset.accidents]
        for minute, _ in replay.publish(dataclasses.replace(dataset, accidents=accidents), rate):
            start = minute + 1


def _next_minute(transport: Transport, topics: Topics) -> int | None:
    last_records = {p: max(end - 1, 0) for p, end in transport.end_offsets(topics.speeds).items()}
    minutes = []
    for record in transport.read({topics.speeds: last_records}):
        try:
            minutes.append(decode_speed_message(record.value).minute + 1)
        except RefusedError:
            continue
    return max(minutes, default=None)
