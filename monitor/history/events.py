"""Applies `--repeated-events` to the rows of a log, and says when they move an accident's time."""

from collections.abc import Sequence
from datetime import timedelta

from monitor.messages.accident import Accident, latest_versions
from monitor.tabular.reading import Reading

_NOTABLE_MOVE = timedelta(minutes=5)


def standing_rows(accidents: Sequence[Accident], reading: Reading, place: object) -> list[Accident]:
    """The rows that count. A log with a row per update ends with the hour when the road reopened."""
    earliest: dict[str, Accident] = {}
    for accident in sorted(accidents, key=lambda accident: accident.timestamp):
        earliest.setdefault(accident.event_id, accident)
    if reading.settings.repeated_events == "first":
        # Later rows that keep the time still correct the rest.
        return [a for a in accidents if a.timestamp == earliest[a.event_id].timestamp]
    moves = {a.event_id: a.timestamp - earliest[a.event_id].timestamp for a in latest_versions(accidents)}
    if moved := {event_id: move for event_id, move in moves.items() if move >= _NOTABLE_MOVE}:
        event_id = max(moved, key=moved.__getitem__)
        others = f", and those of {len(moved) - 1:,} more" * (len(moved) > 1)
        reading.note(
            place,
            f"a later row moved the time of {event_id} by {moved[event_id] // timedelta(minutes=1)} minutes"
            f"{others}; if the rows are updates, not corrections, give --repeated-events first",
        )
    return list(accidents)
