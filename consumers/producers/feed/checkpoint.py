"""What has been sent of one source, in a file that is replaced after Kafka has acknowledged more."""

from datetime import datetime
from pathlib import Path
from typing import Literal

import msgspec

from consumers.producers.feed.last_speeds import LastSpeeds
from consumers.producers.feed.open_minutes import SavedMinutes
from monitor.atomic import write_atomically
from monitor.errors import InputError
from monitor.history.event_versions import Version


class SentReport(msgspec.Struct, array_like=True):
    """An event's `Standing`, the digest of its last message, and the Unix time when it was last listed."""

    timestamp: datetime | None
    digest: bytes
    listed_at: float
    stated: datetime | None = None
    version: Version = Version()


class Checkpoint(msgspec.Struct):
    """`marked_at` is when the snapshot came that brought the last progress mark, as Unix time.

    A field that is added needs a default, here and in the parts, so that earlier files still open.
    """

    topic_id: str
    format: Literal[1] = 1
    files: dict[str, tuple[int, int]] = {}
    minutes: SavedMinutes | None = None
    reports: dict[str, SentReport] = {}
    marked_at: float | None = None
    last_speeds: LastSpeeds = msgspec.field(default_factory=LastSpeeds)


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
