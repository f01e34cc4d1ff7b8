"""What `--find-incidents` costs: the screening, its toll on ingest, and the accidents that it opens."""

import statistics
import time
from collections.abc import Callable

from benchmarks.streaming.country import CORRIDOR, START, Country, country, meets, resident_megabytes
from monitor.store.cases import open_cases
from monitor.store.namespace import reset_namespace
from monitor.store.progress import Progress, read_progress

SCREENED_SEGMENTS, INGESTED_SEGMENTS, OPEN_ACCIDENTS = 1_000_000, 100_000, 5_000
LEAD_MINUTES, TIMED_MINUTES, BACKLOG_MINUTES = 65, 15, 200
ROUNDS = 3
FIND = "--find-incidents"

_PATIENCE_SECONDS = 900


def wait_for(roads: Country, condition: Callable[[Progress], bool]) -> float:
    """Gives the moment at which it held."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition(read_progress(roads.database)):
        if time.monotonic() > deadline:
            raise TimeoutError(f"the service had not caught up after {_PATIENCE_SECONDS} s")
        time.sleep(0.01)
    return time.monotonic()


def close_minute(roads: Country, minute: int) -> float:
    """Sends a minute's speeds and then a mark that closes it. Gives the moment at which it had closed."""
    roads.feed([minute])
    roads.drain()
    roads.mark(minute + 1)
    partitions = range(roads.connection.partitions)
    return wait_for(roads, lambda progress: (progress.watermark(partitions) or 0) > minute + 1)


def screening(kafka: str, segments: int) -> bool:
    """One corridor in 2,000 has an incident begin in each timed minute, so some get the close look."""

    def screened(minute: int) -> float:
        return wait_for(roads, lambda progress: (progress.screened_until or 0) > minute)

    first, seconds, megabytes = START + LEAD_MINUTES, [], []
    with country(kafka, segments) as roads, roads.service("speeds", FIND):
        roads.feed(range(START, first - 1))
        with roads.service("accidents") as process:
            wait_for(roads, lambda progress: bool(progress.accident_partitions))
            close_minute(roads, first - 1)
            without = resident_megabytes(process)
        with roads.service("accidents", FIND) as process:
            screened(first - 1)
            for number, minute in enumerate(range(first, first + TIMED_MINUTES)):
                for corridor in range(number * 100, segments // CORRIDOR, 2_000):
                    roads.block(minute, corridor)
                closed_at = close_minute(roads, minute)
                seconds.append(screened(minute) - closed_at)
                megabytes.append(resident_megabytes(process))
        suspects = sum(roads.transport.end_offsets(roads.topics.accidents).values())
    print(f"Screening {segments:,} segments for {TIMED_MINUTES} minutes: {suspects} suspects")
    return all(
        [
            meets("median seconds from the close of a minute", statistics.median(seconds), at_most=2),
            meets("megabytes more than without", max(megabytes) - without, at_most=500),
        ]
    )


def ingest(kafka: str, segments: int) -> bool:
    """It is timed from when the first hour is stored and screened, so that no start-up counts."""

    def rate(*flags: str) -> float:
        reset_namespace(roads.database)
        with roads.service("accidents", *flags):
            wait_for(roads, lambda progress: bool(progress.accident_partitions))
            with roads.service("speeds", *flags):
                hour = START + 60
                wait_for(roads, lambda p: ((p.screened_until if flags else p.newest_written) or 0) >= hour)
                return roads.drain()

    with country(kafka, segments) as roads:
        roads.feed(range(START, START + BACKLOG_MINUTES))
        ratios = [rate(FIND) / rate() for _ in range(ROUNDS)]
    print(f"Ingest of {segments:,} segments beside an accident consumer, median of {ROUNDS} rounds")
    return meets("with screening against without", statistics.median(ratios), at_least=0.9)


def open_accidents(kafka: str, count: int) -> bool:
    """All are reported in one minute, and every queue grows by a road every four."""

    def settled(minute: int) -> float:
        """When the last checkpoint came. Reading the cases is costly, so that waits until all is quiet."""
        tokens, changed_at = None, time.monotonic()

        def is_done(progress: Progress) -> bool:
            nonlocal tokens, changed_at
            if tokens != (now := [state.token for state in progress.accident_partitions.values()]):
                tokens, changed_at = now, time.monotonic()
            is_quiet = time.monotonic() - changed_at > 1
            return (
                is_quiet and sum(case.warned_until > minute for case in open_cases(roads.database)) == count
            )

        wait_for(roads, is_done)
        return changed_at

    first, seconds = START + LEAD_MINUTES, []
    with country(kafka, count * CORRIDOR) as roads, roads.service("speeds"), roads.service("accidents"):
        roads.feed(range(START, first - 1))
        for corridor in range(count):
            roads.report(str(corridor), first, corridor)
        close_minute(roads, first - 1)
        settled(first - 1)
        for minute in range(first, first + TIMED_MINUTES):
            closed_at = close_minute(roads, minute)
            seconds.append(settled(minute) - closed_at)
        warnings = sum(roads.transport.end_offsets(roads.topics.arrivals).values())
    print(f"{count:,} open accidents in one process for {TIMED_MINUTES} minutes: {warnings:,} warnings")
    print(f"  worst minute: {max(seconds):.2f} s")
    return meets(
        "mean seconds from the close of a minute to its last message", statistics.mean(seconds), at_most=10
    )


def main(kafka: str) -> bool:
    return all(
        [
            screening(kafka, SCREENED_SEGMENTS),
            ingest(kafka, INGESTED_SEGMENTS),
            open_accidents(kafka, OPEN_ACCIDENTS),
        ]
    )
