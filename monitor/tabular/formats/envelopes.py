"""Tells a feed that has nothing to list from a reply that is no list."""

import re
from typing import Any

_LIST = re.compile(r"(?i).*(event|incident|accident|alert|item|feature|situation|record|result)s")
_AROUND_THE_LIST = re.compile(r"(?i)pagination|paging|meta(data)?|_?links")
_OK = re.compile(r"(?i)0*|false|none|null|ok|success|\[\]|\{\}")


def is_an_empty_list(document: dict[str, Any]) -> bool:
    """Whether the list of events is there and empty, whatever links and headers surround it."""
    if isinstance(channel := document.get("channel"), dict):  # RSS
        return "item" not in channel
    is_empty = False
    for key, value in document.items():
        if _LIST.fullmatch(key) and value in ([], {}, "", None):
            is_empty = True
        elif not _AROUND_THE_LIST.fullmatch(key) and _has_records(value):
            return False
    return is_empty


def error_in(document: dict[str, Any]) -> str | None:
    """The error that a server reports beside an empty list, as many do under the status 200."""
    for key, value in document.items():
        if key.lower() in ("error", "errors", "resultcode") and not _OK.fullmatch(str(value)):
            return f"{key} {value}"[:100]
        if isinstance(value, dict) and (error := error_in(value)):
            return error
    return None


def _has_records(value: Any) -> bool:
    items = value if isinstance(value, list) else [value]
    groups = [item for item in items if isinstance(item, dict) and not item.keys() & {"href", "@href"}]
    return len(groups) > 1 or any(len(g) > 2 or any(map(_has_records, g.values())) for g in groups)
