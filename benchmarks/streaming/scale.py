"""Memory and time against the number of segments, and against uptime."""

import shutil
import time
from statistics import median_low
from typing import Any, NamedTuple

import redis

from benchmarks.streaming.country import START, Country, country, meets, resident_megabytes
from consumers.local.redis import LocalRedis

SIZES, MINUTES, ROUNDS = (100_000, 1_000_000), 30, 3
LARGEST, LARGEST_MINUTES = 5_000_000, 4
DAYS, UPTIME_SEGMENTS, MINUTES_BETWEEN_ACCIDENTS = 20, 250, 30
_DAY = 24 * 60
_A_CALL_FOR_EACH = "for _, key in ipairs(KEYS) do redis.call('SETRANGE', key, '1437', 'slot') end"


class Cost(NamedTuple):
    """The times are for a minute of speeds."""

    seconds: float
    redis_seconds: float
    redis_bytes_each: float


def against_segments(kafka: str) -> bool:
    installed, met = shutil.which("redis-server"), []
    for name, binary in [("Valkey, bundled", None), *([("redis-server", installed)] if installed else [])]:
        print(f"Against segments on {name}: a new process drains batches into rings that exist")
        rounds = [[_cost(kafka, segments, MINUTES, binary) for segments in SIZES] for _ in range(ROUNDS)]
        small, large = (median_low(costs) for costs in zip(*rounds, strict=True))
        share = large.redis_seconds / _seconds_with_a_key_for_each(SIZES[1], binary)
        met += [
            meets("the time of ten times the segments", large.seconds / small.seconds, at_most=11),
            meets(
                "bytes of Redis a segment", max(small.redis_bytes_each, large.redis_bytes_each), at_most=1200
            ),
            meets("Redis's CPU against a key for each ring", share, at_most=0.2),
        ]
    print("The largest network, on Valkey")
    largest = _cost(kafka, LARGEST, LARGEST_MINUTES, None)
    return all([*met, meets("seconds for a minute", largest.seconds, at_most=15)])


def _cost(kafka: str, segments: int, minutes: int, binary: str | None) -> Cost:
    with country(kafka, segments, binary) as roads:
        empty = roads.redis_bytes()
        _ingest(roads, range(START - 3, START))
        used = roads.redis_seconds()
        seconds, memory = _ingest(roads, range(START, START + minutes))
        cost = Cost(
            seconds / minutes,
            (roads.redis_seconds() - used) / minutes,
            (roads.redis_bytes() - empty) / segments,
        )
    print(
        f"  {segments:>9,} segments   {cost.redis_bytes_each:,.0f} bytes each   {cost.seconds:.3f} s a minute"
        f"   Redis's CPU {cost.redis_seconds:.3f} s   process {memory:,.0f} MB"
    )
    return cost


def _ingest(roads: Country, minutes: range) -> tuple[float, float]:
    """The seconds that a backlog of these minutes takes, and the megabytes of the process afterwards."""
    before = roads.records()
    roads.feed(minutes)
    with roads.service("speeds") as process:
        return (roads.records() - before) / roads.drain(), resident_megabytes(process)


def _seconds_with_a_key_for_each(segments: int, binary: str | None) -> float:
    """Redis's CPU for a minute with one call for each reading, the least that state format 1 took."""
    with LocalRedis(binary=binary) as server, redis.Redis("127.0.0.1", server.port) as client:
        used = []
        for _ in range(2):
            for start in range(0, segments, 5_000):
                client.eval(_A_CALL_FOR_EACH, 5_000, *(f"ring:{n}" for n in range(start, start + 5_000)))
            info: Any = client.info("cpu")
            used.append(info["used_cpu_user"] + info["used_cpu_sys"])
    print(f"  {segments:>9,} keys       Redis's CPU {used[1] - used[0]:.3f} s")
    return float(used[1] - used[0])


def against_uptime(kafka: str) -> bool:
    print(
        f"Against uptime: {UPTIME_SEGMENTS:,} segments, an accident every {MINUTES_BETWEEN_ACCIDENTS} minutes"
    )
    megabytes = []
    with country(kafka, UPTIME_SEGMENTS) as roads, roads.service("all") as process:
        for day in range(DAYS):
            began = time.monotonic()
            for minute in range(START + day * _DAY, START + (day + 1) * _DAY, MINUTES_BETWEEN_ACCIDENTS):
                roads.report(str(minute), minute, minute // MINUTES_BETWEEN_ACCIDENTS % 25)
                roads.feed(range(minute, minute + MINUTES_BETWEEN_ACCIDENTS))
            roads.drain()
            if (day + 1) % 4:
                continue
            megabytes.append(resident_megabytes(process))
            print(
                f"  day {day + 1:2} of event time   {time.monotonic() - began:4.1f} s"
                f"   process {megabytes[-1]:,.0f} MB"
                f"   Redis {roads.redis_bytes() / 2**20:.2f} MB"
            )
    return meets("the last day's memory against the first", megabytes[-1] / megabytes[0], at_most=1.1)


def main(kafka: str) -> bool:
    return all([against_segments(kafka), against_uptime(kafka)])
