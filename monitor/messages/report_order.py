"""Which record of an event stands, and which event a tombstone means.

Within a partition the last record stands. Across partitions the latest record time does, and on a tie
the tombstone. So the outcome is the same in whatever order the partitions are read.
"""

from collections.abc import Callable, Iterable, Sequence

import msgspec

from monitor.messages.accident import Accident
from monitor.messages.accident_report import id_in_key
from monitor.messages.refusal import RefusedError


class LastRecord(msgspec.Struct, frozen=True):
    """An event's last record on one partition. After a tombstone, `accident` is the report before it."""

    partition: int
    record_time_ms: int
    withdrawn: bool
    accident: Accident | None


def with_record(
    earlier: Sequence[LastRecord], partition: int, record_time_ms: int, accident: Accident | None
) -> list[LastRecord]:
    """The event's last records after a report or, with None, a tombstone. The one that stands comes last."""
    replaced = (record for record in earlier if record.partition == partition)
    added = LastRecord(partition, record_time_ms, accident is None, accident or last_report(replaced))
    records = [added, *(record for record in earlier if record.partition != partition)]
    return sorted(records, key=lambda record: (record.record_time_ms, record.withdrawn, record.partition))


def last_report(records: Iterable[LastRecord]) -> Accident | None:
    return next((record.accident for record in reversed(list(records)) if record.accident), None)


def key_as_id(key: bytes | None) -> str | None:
    try:
        return id_in_key(key)
    except RefusedError:
        return None


def withdrawn_id(key: bytes | None, last_under_key: str | None, is_reported: Callable[[str], bool]) -> str:
    """The reported event that the key names; else the one last reported under it on the same partition."""
    named = key_as_id(key)
    if last_under_key and not (named and is_reported(named)):
        return last_under_key
    return id_in_key(key)
