"""Follows the output topics into a board, and tells when what it shows may be out of date."""

import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, suppress

import msgspec

from consumers.subscribers.live.board import Board
from consumers.transport import Offsets, Record, RightDeniedError, Transport
from consumers.transport.topics import Topics
from monitor.errors import UnavailableError
from monitor.network import Network

log = logging.getLogger(__name__)

# How far back each partition is read at the start. The delay topic is kept for ever.
_WARNINGS_READ, _RESULTS_READ = 10_000, 500
_SURVEY_SECONDS = 2
_OUT_OF_TOUCH_SECONDS = 8
_STALLED_SURVEYS = 10


class Follower:
    """`board` is None until the topics have been read to their end once. A new one replaces it whole.

    Another thread may replace `network`.
    """

    def __init__(self, network: Network, topics: Topics, stale_seconds: float) -> None:
        self.network, self._topics, self._stale_seconds = network, topics, stale_seconds
        self.board: Board | None = None
        self.unreadable = 0
        self._in_touch_at = time.monotonic()
        self._speeds_read: Offsets | None = None
        self._speeds_read_at: float | None = None
        self._state_at = 0.0

    def follow(self, transport: Transport) -> Iterator[None]:
        """Pauses after each poll. It ends when a new topic or network calls for a new board."""
        topics, board = self._topics, Board(self.network)
        depths = {topics.queues: None, topics.arrivals: _WARNINGS_READ, topics.delays: _RESULTS_READ}
        ids = {topic: transport.topic_id(topic) for topic in depths}
        ends = {topic: transport.end_offsets(topic) for topic in depths}
        for topic, depth in depths.items():
            starts = {p: max(end - depth, 0) if depth else 0 for p, end in ends[topic].items()}
            self._apply(transport.read({topic: starts}, ends=ends), board)
        self._survey_speeds(transport)
        self.board, self._in_touch_at = board, time.monotonic()
        read_to = {(topic, p): end for topic in ends for p, end in ends[topic].items()}
        stalled = 0
        with closing(transport.follow(ends)) as batches:
            for batch in batches:
                if board.network is not self.network:
                    return
                self._apply(batch, board)
                read_to |= {(record.topic, record.partition): record.offset + 1 for record in batch}
                stalled *= not batch
                if time.monotonic() - self._in_touch_at > _SURVEY_SECONDS:
                    if any(transport.topic_id(topic) != known for topic, known in ids.items()):
                        return
                    stalled += _is_behind(read_to, transport.end_offsets(topics.queues), topics.queues)
                    if stalled > _STALLED_SURVEYS:
                        raise UnavailableError("kafka", f"{topics.queues} has records, but gives none")
                    self._survey_speeds(transport)
                    self._in_touch_at = time.monotonic()
                yield

    def staleness(self, has_open_accidents: bool) -> str | None:
        now = time.time()
        if time.monotonic() - self._in_touch_at > _OUT_OF_TOUCH_SECONDS:
            return "Kafka does not answer."
        if self.board and self.board.overflows:
            return "There are more queues than this server can hold."
        if self._speeds_read == {}:
            return "The service has not read any speeds yet."
        if self._speeds_read_at and now - self._speeds_read_at > self._stale_seconds:
            return f"The service has read no speeds for {_spelled(now - self._speeds_read_at)}."
        if has_open_accidents and now - self._state_at > self._stale_seconds:
            return f"No queue has been renewed for {_spelled(now - self._state_at)}."
        return None

    def _apply(self, records: Iterable[Record], board: Board) -> None:
        """Of an accident's states only the last is drawn, which makes light work of a backlog."""
        states: dict[bytes | None, Record] = {}
        for record in records:
            if record.topic != self._topics.queues:
                self._add(record, board)
                continue
            states.pop(record.key, None)
            states[record.key] = record
            self._state_at = max(self._state_at, record.timestamp / 1000)
            if len(states) > _WARNINGS_READ:
                self._add(states.pop(next(iter(states))), board)
        for record in states.values():
            self._add(record, board)

    def _add(self, record: Record, board: Board) -> None:
        try:
            if record.topic == self._topics.delays:
                board.add_result(record.value or b"", record.timestamp)
            elif record.topic == self._topics.arrivals:
                board.add_warning(record.value or b"")
            elif record.value is None:
                board.remove_state((record.key or b"").decode(errors="replace"))
            else:
                board.add_state(record.value)
        except (msgspec.DecodeError, ValueError, TypeError, OverflowError, RecursionError) as error:
            self.unreadable += 1
            if self.unreadable.bit_count() == 1:
                log.warning("skipped a message on %s that is not Spillback's: %s", record.topic, error)

    def _survey_speeds(self, transport: Transport) -> None:
        """Without it, an empty map would pass for free roads. A user may lack the right to it."""
        with suppress(RightDeniedError):
            read = transport.committed(self._topics.speeds, self._topics.speed_group)
            if self._speeds_read is None:
                self._speeds_read_at = self._time_of_last(transport, read)
            elif read != self._speeds_read:
                self._speeds_read_at = time.time()
            self._speeds_read = read

    def _time_of_last(self, transport: Transport, read: Offsets) -> float:
        with transport.sampler(self._topics.speeds) as sample:
            oldest, ends = (
                transport.start_offsets(self._topics.speeds),
                transport.end_offsets(self._topics.speeds),
            )
            last = (sample(p, at - 1, at) for p, at in read.items() if oldest.get(p, at) < at <= ends[p])
            return max((r.timestamp / 1000 for records in last for r in records), default=time.time())


def _is_behind(read_to: Mapping[tuple[str, int], int], ends: Offsets, topic: str) -> bool:
    return any(end > read_to.get((topic, partition), 0) for partition, end in ends.items())


def _spelled(seconds: float) -> str:
    return f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
