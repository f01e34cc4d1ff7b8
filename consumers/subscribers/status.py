"""The state of a namespace at one moment, read from Kafka and Redis without changing either."""

import time
from datetime import datetime

import msgspec

from consumers.transport import Transport
from consumers.transport.topics import Topics
from monitor.minutes import time_of
from monitor.store.cases import open_cases
from monitor.store.database import Database
from monitor.store.progress import read_progress


class PartitionOverview(msgspec.Struct):
    partition: int
    event_time: datetime | None
    lag: int
    held_back: bool


class WaitingAccident(msgspec.Struct):
    event_id: str
    timestamp: datetime
    waiting_seconds: int


class Overview(msgspec.Struct):
    """The three totals count every message that the topic has ever had."""

    event_time: datetime | None
    progress_age_seconds: int | None
    speed_partitions: list[PartitionOverview]
    unread_accidents: int
    waiting_accidents: list[WaitingAccident]
    results: int
    warnings: int
    dead_letters: int


def take_overview(database: Database, transport: Transport, topics: Topics) -> Overview:
    progress, now = read_progress(database), time.time()
    ends, moved_at = transport.end_offsets(topics.speeds), progress.moved_at()
    partitions = []
    for number, end in sorted(ends.items()):
        state = progress.speeds(number)
        partitions.append(
            PartitionOverview(number, _time(state.clock.minute), max(end - state.offset, 0), state.held_back)
        )
    accident_ends = transport.end_offsets(topics.accidents)
    return Overview(
        event_time=_time(progress.watermark(ends)),
        progress_age_seconds=None if moved_at is None else round(now - moved_at),
        speed_partitions=partitions,
        unread_accidents=sum(max(end - progress.accidents(p).offset, 0) for p, end in accident_ends.items()),
        waiting_accidents=[
            WaitingAccident(case.accident.event_id, case.accident.timestamp, round(now - case.received_at))
            for case in open_cases(database)
            if not case.is_answered
        ],
        results=sum(transport.end_offsets(topics.delays).values()),
        warnings=sum(transport.end_offsets(topics.arrivals).values()),
        dead_letters=sum(transport.end_offsets(topics.dead_letters).values()),
    )


def _time(minute: int | None) -> datetime | None:
    return None if minute is None else time_of(minute)
