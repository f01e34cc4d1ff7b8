"""Finds where the repeated record lies in a JSON or XML document, given as nested dictionaries and lists."""

from collections import Counter, defaultdict
from itertools import islice
from typing import NamedTuple

from monitor.tabular.columns import ColumnNames
from monitor.tabular.containers.sources import Source
from monitor.tabular.formats.envelopes import error_in, is_an_empty_list
from monitor.tabular.formats.nested import (
    KeyPath,
    Record,
    as_items,
    column_names,
    flattened,
    is_cell,
    role_of,
    rows_at,
)
from monitor.tabular.reading import Reading
from monitor.tabular.table import UnfitTableError

_SAMPLED = 200
_UNMAPPED = ColumnNames([])


class Records(NamedTuple):
    """`path` has the keys that lead to the records, `stations` the paths of elements that are small enough
    to be read whole, and `alike` those of other records with the same fields."""

    path: KeyPath
    stations: set[KeyPath]
    alike: list[KeyPath]


def find_records(document: Record, source: Source, reading: Reading) -> Records | None:
    """None if the document lists none."""
    names = reading.names
    found = (
        None if is_an_empty_list(document) and not _is_a_record(document, names) else _best(document, names)
    )
    if found is None:
        if error := error_in(document):
            raise UnfitTableError(f"{source} lists nothing, and reports {error}")
        return None
    # A hint lists the columns of the path that is taken without --column, so mapping them must not move it.
    if names.has_mappings and (unmapped := _best(document, _UNMAPPED)) and unmapped.path != found.path:
        found = max(found, unmapped, key=lambda records: _mapped_columns(document, records.path, names))
    for other in found.alike:
        read, passed_over = "/".join(found.path), "/".join(other)
        reading.note(source, f"only the records under {read} are read, and not those under {passed_over}")
    return found


def _is_a_record(document: Record, names: ColumnNames) -> bool:
    """An accident may have an empty list of its own, such as of related events."""
    keys = flattened(document, names)
    return any(
        role_of(key, names) in ("speed", "place") or names.field_of(key) == "segment_id" for key in keys
    )


def _best(document: Record, names: ColumnNames) -> Records | None:
    """Repeated speeds go first, then whatever has most of an id, a time, a speed and a place."""
    roles: dict[KeyPath, set[str]] = defaultdict(set)
    repeated: set[KeyPath] = set()
    sampled: Counter[KeyPath] = Counter()
    has_gap = not any(key for key in document if not key.startswith("@"))
    pending: list[tuple[KeyPath, Record]] = [((), document)]
    while pending:
        path, node = pending.pop()
        sampled[path] += 1
        roles[path] |= {role_of(key, names) for key, value in node.items() if is_cell(value)} - {""}
        for key, value in node.items():
            has_gap |= value in ([], {}, "")
            inner = [
                item for item in as_items(value)[:_SAMPLED] if isinstance(item, dict) and not is_cell(item)
            ]
            pending += [((*path, key), item) for item in inner]
            if inner and isinstance(value, list):
                repeated.add((*path, key))

    def rank(path: KeyPath) -> tuple[object, ...]:
        found = roles[path] if roles[path] != {"time"} else set()
        has_speed, repeats = "speed" in found, path in repeated
        return has_speed and repeats, len(found), has_speed, "place" in found, repeats, -len(path), path

    best = max(roles, key=rank)
    if not repeated and not roles[best] - {"time"}:
        return None if has_gap else Records(max(roles, key=len), set(), [])
    # One station alone may hold a year of readings.
    stations = repeated | {path for path in roles if "id" in roles[path] and sampled[best] < _SAMPLED}
    alike = _alike(best, roles)
    # Groups side by side, such as lane1 and lane2, are parts of one record.
    if any(path[:-1] == best[:-1] and repeated.isdisjoint((path, best)) for path in alike):
        return Records(best[:-1], stations, [])
    return Records(best, stations, alike)


def _alike(best: KeyPath, roles: dict[KeyPath, set[str]]) -> list[KeyPath]:
    """The other branches whose records have the same fields, if those say enough."""
    if "speed" not in roles[best] and len(roles[best]) < 2:
        return []
    others = (path for path in roles if path[: len(best)] != best and best[: len(path)] != path)
    return sorted(path for path in others if roles[path] == roles[best])


def _mapped_columns(document: Record, path: KeyPath, names: ColumnNames) -> int:
    keys = {key: None for row in islice(rows_at(document, path, names), _SAMPLED) for key in row}
    return sum(map(names.is_mapped, column_names(list(keys), names)))
