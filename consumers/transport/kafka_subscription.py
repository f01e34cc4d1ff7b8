"""One member of a Kafka consumer group."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from kafka import ConsumerRebalanceListener, KafkaConsumer, OffsetAndMetadata, TopicPartition, errors

from consumers.transport import Assignment, Offsets, Polled
from consumers.transport.kafka_clients import KafkaClients

_BRIEF_WAIT_MS = 2_000
_JOINING_POLL_SECONDS = 1
_GIVE_UP_JOINING_SECONDS = 45
# Longer than a request's timeout and a change of leader.
_STALL_SECONDS = 25
_STALL_POLLS = 50


class KafkaSubscription(ConsumerRebalanceListener):  # type: ignore[misc]
    """A subscription that fails rather than wait for ever, be it for the group or for records."""

    def __init__(self, clients: KafkaClients, topic: str, group: str, ends: Callable[[], Offsets]) -> None:
        self._clients, self._topic, self._group, self._ends = clients, topic, group, ends
        self._paused: set[int] = set()
        self._behind: dict[int, int | None] = {}
        self._checked_at, self._polls = time.monotonic(), 0
        self._assignment = Assignment(joined=False)
        self._member_at = time.monotonic()
        self._marks: dict[Any, Any] = {}
        self._consumer = clients.create(KafkaConsumer, group_id=group)
        self._consumer.subscribe([topic], listener=self)

    # These two run on the client's I/O thread, where nothing may block.
    def on_partitions_revoked(self, revoked: Iterable[Any]) -> None:
        self._assignment, self._marks = Assignment(joined=False), {}
        # kafka-python 3.0.13 never finishes a rebalance that new partitions began, if it outlasts one poll.
        self._consumer._coordinator.request_rejoin()

    def on_partitions_assigned(self, assigned: Iterable[Any]) -> None:
        self._assignment = Assignment(frozenset(key.partition for key in self._consumer.assignment()))

    def poll(self, seconds: float) -> Polled:
        if self._assignment.joined:
            self._member_at = time.monotonic()
        elif time.monotonic() - self._member_at > _GIVE_UP_JOINING_SECONDS:
            raise self._clients.unavailable("the consumer group does not finish its rebalance")
        positions = {}
        with self._clients.explained(f"read topic {self._topic} as {self._group}"):
            # A join that ends between two polls is thrown away and begun again, for the whole group.
            records = self._consumer.poll(
                1000 * (seconds if self._assignment.joined else _JOINING_POLL_SECONDS)
            )
            for partition in self._assignment.partitions:
                with self._if_assigned(partition) as key:
                    if (position := self._consumer.position(key, timeout_ms=0)) is not None:
                        positions[partition] = position
        self._check_fetching(positions)
        # The assignment is read last, so that a rebalance at any point of this call shows.
        return Polled(self._assignment, {key.partition: found for key, found in records.items()}, positions)

    def seek(self, partition: int, offset: int) -> None:
        self._behind.pop(partition, None)
        with self._if_assigned(partition) as key:
            self._consumer.seek(key, offset)

    def set_paused(self, partition: int, paused: bool) -> None:
        (self._paused.add if paused else self._paused.discard)(partition)
        if paused:
            self._behind.pop(partition, None)
        with self._if_assigned(partition) as key:
            (self._consumer.pause if paused else self._consumer.resume)(key)

    def commit(self, offsets: Offsets) -> None:
        # Redis holds the offsets that count, so nothing waits for this, and a refusal does no harm.
        self._marks = {
            TopicPartition(self._topic, p): OffsetAndMetadata(at, "", -1) for p, at in offsets.items()
        }
        with contextlib.suppress(errors.KafkaError, OSError):
            self._consumer.commit_async(self._marks)

    def close(self) -> None:
        with contextlib.suppress(errors.KafkaError, OSError):
            if self._marks and self._assignment.joined:
                self._consumer.commit(self._marks, timeout_ms=_BRIEF_WAIT_MS)
        with contextlib.suppress(errors.KafkaError, OSError):
            self._consumer.close(autocommit=False, timeout_ms=_BRIEF_WAIT_MS)

    def _check_fetching(self, positions: Offsets) -> None:
        """A client that has stopped fetching returns from each poll as if the topic were silent."""
        self._polls += 1
        if self._polls < _STALL_POLLS or time.monotonic() - self._checked_at < _STALL_SECONDS:
            return
        ends, fetched = self._ends(), self._assignment.partitions - self._paused
        behind = {p: positions.get(p) for p in fetched if positions.get(p, 0) < ends.get(p, 0)}
        if stalled := behind.items() & self._behind.items():
            raise self._clients.unavailable(f"partition {min(stalled)[0]} of {self._topic} gives no records")
        self._behind, self._checked_at, self._polls = behind, time.monotonic(), 0

    @contextlib.contextmanager
    def _if_assigned(self, partition: int) -> Iterator[Any]:
        with contextlib.suppress(KeyError, ValueError, errors.IllegalStateError):
            yield TopicPartition(self._topic, partition)
