"""Notices a client that has stopped fetching, which returns from each poll as if its topics were silent."""

import time
from collections.abc import Callable, Iterable, Mapping

# A topic and the number of one of its partitions.
Partition = tuple[str, int]

# Checks are counted, and so are polls, so that a pause of this process is no stall.
_POLLS_BETWEEN_CHECKS = 10
_SECONDS_BETWEEN_CHECKS = 5
# From the first to the last is longer than a request's timeout and a change of leader.
_CHECKS = 6


class StallCheck:
    """`unread` gives the client's position in each partition for which the brokers hold further records."""

    def __init__(self, unread: Callable[[], Mapping[Partition, int | None]]) -> None:
        self._unread = unread
        self._checks_at: dict[Partition, tuple[int | None, int]] = {}
        self._checked_at, self._polls = time.monotonic(), 0

    def after_poll(self, gave_records: Iterable[Partition]) -> str | None:
        """Describes the stall, if there is one."""
        for partition in gave_records:
            self._checks_at.pop(partition, None)
        self._polls += 1
        if (
            self._polls < _POLLS_BETWEEN_CHECKS
            or time.monotonic() < self._checked_at + _SECONDS_BETWEEN_CHECKS
        ):
            return None
        before, self._checks_at = self._checks_at, {}
        for partition, position in self._unread().items():
            last_position, checks = before.get(partition, (position, 0))
            self._checks_at[partition] = position, checks + 1 if position == last_position else 1
        self._checked_at, self._polls = time.monotonic(), 0
        stalled = [partition for partition, (_, checks) in self._checks_at.items() if checks >= _CHECKS]
        return no_records(min(stalled)) if stalled else None

    def excuse(self, partition: Partition) -> None:
        """Forgets how long a partition has been silent. For one that is paused."""
        self._checks_at.pop(partition, None)


def no_records(partition: Partition) -> str:
    topic, number = partition
    return f"partition {number} of {topic} gives no records"
