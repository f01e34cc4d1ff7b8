"""How long it takes to refill an empty Redis, against how much Kafka holds."""

import statistics
import time

from benchmarks.streaming.country import CORRIDOR, START, country, meets
from monitor.store.namespace import reset_namespace
from monitor.store.progress import read_progress

SEGMENTS = 20_000
HOURS = 8, 48
ROUNDS = 3


def rebuild_seconds(kafka: str, hours: int) -> float:
    """From the reset under a running service to the last record. There was an accident every hour."""
    with country(kafka, SEGMENTS) as roads, roads.service("all"):
        for hour in range(hours):
            roads.report(str(hour), START + 60 * hour + 30, hour % (SEGMENTS // CORRIDOR))
            roads.feed(range(START + 60 * hour, START + 60 * hour + 60))
        roads.drain()
        rounds = []
        for _ in range(ROUNDS):
            # Time for the last results and the group's offsets.
            time.sleep(3)
            published = roads.transport.end_offsets(roads.topics.delays)
            reset_namespace(roads.database)
            while read_progress(roads.database).layout is None:
                time.sleep(0.01)
            began = time.monotonic()
            roads.drain()
            rounds.append(time.monotonic() - began)
            if roads.transport.end_offsets(roads.topics.delays) != published:
                raise RuntimeError("the rebuild published a result")
        return statistics.median(rounds)


def main(kafka: str) -> bool:
    print(f"Rebuild of {SEGMENTS:,} segments, median of {ROUNDS} rounds")
    short, long = (rebuild_seconds(kafka, hours) for hours in HOURS)
    print(f"  {HOURS[0]} hours in Kafka {short:.1f} s, {HOURS[1]} hours {long:.1f} s")
    return meets("the longer against the shorter", long / short, at_most=1.5)
