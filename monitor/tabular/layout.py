"""What a publisher's documentation says about one of its files, and the file itself does not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

Kind = Literal["speeds", "accidents", "network", "detectors", "results"]


@dataclass(frozen=True, eq=False)
class Layout:
    """A table with all the columns in `signs` has this layout. Flags outrank what it says.

    A file without a header is known by `first_row`, a pattern for its cells joined by commas, and is given
    `header`. `fields` names the column of a field, or with None says that there is none. With
    `zero_is_missing`, a speed or a bearing of 0 means that it is not known.

    The conditions are on the publisher's columns, as text; a column that a table lacks is null.
    `unmeasured` marks rows that are no measurement, each under the words for it. `is_accident` picks the
    accidents out of all events, and `is_cancelled` those that are taken back. The columns in `event_kind`
    name an event's kind, and `original_id` is the column in which an edited event names the one it replaces.
    """

    publisher: str = ""
    holds: Kind | None = None
    signs: Sequence[str] = ()
    first_row: str | None = None
    header: Sequence[str] = ()
    fields: Mapping[str, str | None] = field(default_factory=dict)
    speed_unit: str | None = None
    zone: str | None = None
    date_order: str | None = None
    zones_in_segment_table: bool = False
    zero_is_missing: bool = False
    unmeasured: Mapping[str, pl.Expr] = field(default_factory=dict)
    is_accident: pl.Expr | None = None
    is_cancelled: pl.Expr | None = None
    event_kind: Sequence[str] = ()
    original_id: str | None = None
    is_at_line_end: bool = False


def number(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.Float64, strict=False)
