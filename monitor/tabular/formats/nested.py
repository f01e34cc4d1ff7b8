"""Finds the repeated record in a JSON or XML document, and flattens it into a row.

A document is nested dictionaries and lists here, whichever it was.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from monitor.tabular.columns import SPEED_FIELDS, TIME_FIELDS, ColumnNames, plain

Record = dict[str, Any]
KeyPath = tuple[str, ...]

OUTER = "outer "  # before the name of a field that a record has from an element around it

_ROLES = {
    **dict.fromkeys(("segment_id", "event_id", "id", "detector_id"), "id"),
    **dict.fromkeys(TIME_FIELDS, "time"),
    **dict.fromkeys(SPEED_FIELDS, "speed"),
    **dict.fromkeys(("longitude", "latitude", "position", "geometry", "milepost"), "place"),
}
_ABOUT_THE_PLACE = (
    "longitude",
    "latitude",
    "position",
    "bearing",
    "direction",
    "milepost",
    "kilometre",
    "route",
)
# What these hold belongs to the record itself. The speed inside `limit` or `freeFlow` does not.
_MERE_GROUPS = re.compile(
    "properties|attributes|fields|data|values|measure(ment)?s?|lanes?|meta(data)?|head(er)?"
)
_SAMPLED = 200


def record_path(document: Record, names: ColumnNames) -> KeyPath | None:
    """The keys that lead to the records; None if the document lists none.

    Repeated speeds go first, then whatever has most of an id, a time, a speed and a place.
    """
    roles: dict[KeyPath, set[str]] = defaultdict(set)
    repeated: set[KeyPath] = set()
    has_gap = not any(key for key in document if not key.startswith("@"))
    pending: list[tuple[KeyPath, Record]] = [((), document)]
    while pending:
        path, node = pending.pop()
        roles[path] |= {_role(key, names) for key, value in node.items() if _is_cell(value)} - {""}
        for key, value in node.items():
            has_gap |= value in ([], {}, "")
            inner = [
                item for item in _items(value)[:_SAMPLED] if isinstance(item, dict) and not _is_cell(item)
            ]
            pending += [((*path, key), item) for item in inner]
            if inner and isinstance(value, list):
                repeated.add((*path, key))

    def rank(path: KeyPath) -> tuple[object, ...]:
        found = roles[path] if roles[path] != {"time"} else set()
        has_speed, repeats = "speed" in found, path in repeated
        return has_speed and repeats, len(found), has_speed, "place" in found, repeats, -len(path), path

    best = max(roles, key=rank)
    if repeated or roles[best] - {"time"}:
        return best
    return None if has_gap else max(roles, key=len)


def is_complete(keys: list[str], names: ColumnNames) -> bool:
    """Whether these fields make a reading, an accident or a segment, without the groups beside them."""
    fields, roles = {names.field_of(key) for key in keys}, {_role(key, names) for key in keys}
    if "to_node" in fields:
        return True
    return "time" in roles and (
        {"id", "speed"} <= roles
        or "place" in roles
        or {"event_id", "segment_id"} <= fields
        or {"id", "segment_id"} <= fields
    )


def rows_at(document: Record, path: KeyPath, names: ColumnNames, parent: str = "") -> Iterator[Record]:
    """A row for each record at the path, with the fields of what lies around it."""
    if not path:
        yield flattened(document, names, parent)
        return
    outer = outer_fields({key: value for key, value in document.items() if key != path[0]}, names, parent)
    for item in _items(document.get(path[0])):
        if isinstance(item, dict):
            yield from (outer | row for row in rows_at(item, path[1:], names, path[0]))


def outer_fields(node: Record, names: ColumnNames, name: str) -> Record:
    cells = flattened({key: value for key, value in node.items() if not isinstance(value, list)}, names, name)
    own_id = f"{name.removesuffix('s')}_id"
    if "id" in cells and names.field_of(own_id):
        cells[own_id] = cells.pop("id")
    return {OUTER + key: value for key, value in cells.items()}


def column_names(keys: list[str], names: ColumnNames) -> list[str]:
    """An outer field stands in only for one that the records lack: a file's time is not its accidents'."""
    own = [key for key in keys if not key.startswith(OUTER)]
    taken = {plain(key) for key in own} | {names.field_of(key) for key in own}
    if taken & set(TIME_FIELDS):
        taken |= {"timestamp", "timestamp_utc"}
    bare = [key.removeprefix(OUTER) for key in keys]
    return [
        key if plain(name) in taken or (names.field_of(name) or "") in taken - {""} else name
        for key, name in zip(keys, bare, strict=True)
    ]


def flattened(record: Record, names: ColumnNames, name: str = "") -> Record:
    """Inner fields are named after their group, as `road_name`. Of a list of groups the first counts."""
    row: Record = {}
    groups = []
    for key, value in record.items():
        key = key.removeprefix("@")
        if isinstance(value, list):
            is_plain = not any(isinstance(item, dict | list) for item in value)
            value = (";".join(map(str, value)) or None) if is_plain else value[0]
        if not isinstance(value, dict):
            row["lane_id" if key == "id" and name.lower() in ("lane", "lanes") else key] = value
        elif _is_geometry(value):
            row.setdefault("geometry", _as_wkt(value))
        else:
            groups.append((key, value))
    for group, inner in groups:
        for key, value in flattened(inner, names, group).items():
            row.setdefault(_inner_name(group, key, row, names), value)
    return row


def _inner_name(group: str, key: str, row: Record, names: ColumnNames) -> str:
    joined = f"{group}_{key}"
    if key == "value":
        return group
    if key in ("pos", "posList"):  # of GML, in which latitude comes first
        return "latlon"
    if key in row or names.field_of(joined):
        return joined
    is_own = _MERE_GROUPS.fullmatch(plain(group)) or names.field_of(key) in (*_ABOUT_THE_PLACE, "geometry")
    return key if is_own else joined


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _is_cell(value: Any) -> bool:
    """A group with a `value`, such as a speed with its unit, is one cell."""
    if isinstance(value, dict):
        return _is_geometry(value) or ("value" in value and len(value) <= 2)
    return not isinstance(value, list)


def _role(key: str, names: ColumnNames) -> str:
    return _ROLES.get(names.field_of(key) or "", "")


def _is_geometry(value: Record) -> bool:
    return "type" in value and isinstance(value.get("coordinates"), list)


def _as_wkt(geometry: Record) -> str | None:
    import shapely.geometry

    try:
        return str(shapely.geometry.shape(geometry).wkt)
    except (shapely.errors.ShapelyError, ValueError, TypeError, AttributeError, LookupError):
        return None
