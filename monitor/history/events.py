"""Which events of a file are accidents, and which of an event's rows stands."""

from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from monitor.messages.accident import Accident, latest_versions
from monitor.tabular.cells.values import as_text
from monitor.tabular.reading import Reading
from monitor.tabular.table import Column, Table

# For a feed whose publisher is not known. An event of any other type may be an accident.
_OTHER_EVENTS = (
    r"(?i)road.?work|construction|maintenance|work.?zone|special.?event|planned|weather|road.?condition"
    r"|restriction|closure|congestion|^jam|police|baustelle"
)
_CRASH = r"(?i)accident|crash|collision|unplanned"
_NOTABLE_MOVE = timedelta(minutes=5)


class EventFilter:
    """Reads the `columns` that it asks for."""

    def __init__(self, table: Table) -> None:
        self._table, self._condition = table, table.layout.is_accident
        self.columns: dict[str, Column | None] = {"kind": table.find("category", any_of_several=True)}
        if self._condition is None:
            kind = pl.col("kind")
            self._condition = kind.is_null() | ~kind.str.contains(_OTHER_EVENTS) | kind.str.contains(_CRASH)
        else:
            self.columns = table.columns_in(self._condition)
        self.columns = {f"event {name}": column for name, column in self.columns.items()}

    def accidents_among(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A table is taken whole, unless its publisher is known to list all events in it."""
        table, wanted = self._table, self._table.reading.settings.events
        cells = pl.DataFrame(
            [as_text(rows[name]).alias(name.removeprefix("event ")) for name in self.columns]
        )
        others = ~cells.select(self._condition).to_series().fill_null(False)
        if wanted == "all":
            return rows
        if wanted is None and not table.is_feed and table.layout.is_accident is None:
            what = "events such as roadworks count as accidents, unless --events accidents is given"
            table.reading.count(table, what, int(others.sum()))
            return rows
        table.reading.count(table, "events left out because they are no accidents", int(others.sum()))
        return rows.filter(~others)


def standing_rows(accidents: Sequence[Accident], reading: Reading, place: object) -> list[Accident]:
    """Applies `--repeated-events`. A log with a row per update ends with the hour when the road reopened."""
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
