"""The JSON Schema of each message, in draft 7: the one that AsyncAPI and most code generators read."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any, get_args

import msgspec

from monitor.messages.accident_report import AccidentReport
from monitor.messages.arrival import EarlyWarning
from monitor.messages.queue_state import QueueState
from monitor.messages.result import Result
from monitor.messages.speed import ProgressMark, SpeedBatch, SpeedReading

Message = type[msgspec.Struct]

MESSAGES: tuple[Message, ...] = (
    SpeedReading,
    SpeedBatch,
    ProgressMark,
    AccidentReport,
    Result,
    EarlyWarning,
    QueueState,
)

# These have defaults in the code, but no message lacks them.
_ALWAYS_SENT = ("schema_version", "revision")

# The decoder checks this after parsing, so the struct does not show it.
_PLACES = [
    {"required": ["segment_id"], "properties": {"segment_id": {"not": {"enum": [None, ""]}}}},
    {
        "required": ["longitude", "latitude"],
        "properties": {"longitude": {"type": "number"}, "latitude": {"type": "number"}},
    },
]


def schema_file(kind: Message) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "-", kind.__name__).lower() + ".schema.json"


def json_schema(kind: Message) -> dict[str, Any]:
    _, definitions = msgspec.json.schema_components([kind], ref_template="#/definitions/{name}")
    for struct in _structs(kind):
        for field in msgspec.structs.fields(struct):
            if datetime in (field.type, *get_args(field.type)):
                definitions[struct.__name__]["properties"][field.encode_name]["format"] = "date-time"
    root = definitions.pop(kind.__name__)
    root["required"] = [name for name in root["properties"] if name in (*root["required"], *_ALWAYS_SENT)]
    if kind is AccidentReport:
        root["anyOf"] = _PLACES
    if definitions:
        root["definitions"] = definitions
    return {"$schema": "http://json-schema.org/draft-07/schema#", **root}


def _structs(annotation: object) -> Iterator[Message]:
    if isinstance(annotation, type) and issubclass(annotation, msgspec.Struct):
        yield annotation
        inner = tuple(field.type for field in msgspec.structs.fields(annotation))
    else:
        inner = get_args(annotation)
    for part in inner:
        yield from _structs(part)
