"""What has been sent of one source, in a file that is replaced after Kafka has acknowledged more."""

from datetime import datetime
from pathlib import Path
from typing import Literal

import msgspec

from consumers.producers.feed.open_minutes import SavedMinutes
from monitor.atomic import write_atomically
from monitor.errors import InputError


class SentReport(msgspec.Struct, array_like=True):
    """`listed_at` is when a snapshot last had the accident, as Unix time."""

    timestamp: datetime
    digest: bytes
    listed_at: float


class Checkpoint(msgspec.Struct):
    topic_id: str
    format: Literal[1] = 1
    files: dict[str, tuple[int, int]] = {}
    minutes: SavedMinutes | None = None
    reports: dict[str, SentReport] = {}


def read_checkpoint(path: Path, topic_id: str) -> Checkpoint:
    """Nothing has been sent to a topic that was made anew, or is on another cluster."""
    try:
        checkpoint = msgspec.msgpack.decode(path.read_bytes(), type=Checkpoint)
    except FileNotFoundError:
        return Checkpoint(topic_id)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path} is damaged, or from a later release ({error}); delete it to start anew"
        ) from None
    return checkpoint if checkpoint.topic_id == topic_id else Checkpoint(topic_id)


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    write_atomically(path, [msgspec.msgpack.encode(checkpoint)])
