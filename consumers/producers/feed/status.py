"""Says on the status topic how each source is doing: at once on a change, and as a heartbeat."""

import hashlib
import logging
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import msgspec

from consumers.producers.feed.problems import Problems
from consumers.transport import RightDeniedError, Transport
from consumers.transport.feed_status import HEARTBEAT_SECONDS, TOPIC_CONFIG, FeedStatus, status_topic
from monitor.atomic import write_atomically

log = logging.getLogger(__name__)


class StatusSender:
    """`places` has each source's URL or folder. A namespace may have several feeds, each with its keys."""

    def __init__(self, namespace: str, places: Mapping[str, str], state: Path, problems: Problems) -> None:
        self._topic, self._problems, self._keys_path = (
            status_topic(namespace),
            problems,
            state / "status-keys",
        )
        self._keys = {source: f"{source}-{_digest(place)}" for source, place in places.items()}
        self._sent: dict[str, FeedStatus] = {}
        self._due = 0.0
        self._is_allowed = True

    def connect(self, transport: Transport) -> None:
        """Also takes back what was said of sources that this feed no longer has, which would seem dead."""
        self._due, self._is_allowed, earlier = 0, True, set()
        with suppress(FileNotFoundError):
            earlier = set(self._keys_path.read_text(errors="replace").split())
        try:
            transport.create_topic(self._topic, 1, TOPIC_CONFIG)
            for key in earlier - set(self._keys.values()):
                transport.send(self._topic, key.encode(), None)
            transport.flush()
        except RightDeniedError as error:
            self._give_up(error)
        else:
            write_atomically(self._keys_path, [" ".join(self._keys.values()).encode()])

    def send_if_due(self, transport: Transport) -> None:
        """Nothing else may be waiting for Kafka's acknowledgement, since a refusal here would discard it."""
        statuses = {key: FeedStatus(source, self._problems.of(source)) for source, key in self._keys.items()}
        if not self._is_allowed or (statuses == self._sent and time.monotonic() < self._due):
            return
        try:
            for key, status in statuses.items():
                transport.send(self._topic, key.encode(), msgspec.json.encode(status))
            transport.flush()
        except RightDeniedError as error:
            self._give_up(error)
        self._sent, self._due = statuses, time.monotonic() + HEARTBEAT_SECONDS

    def _give_up(self, error: RightDeniedError) -> None:
        self._is_allowed = False
        log.warning("%s, so the live page cannot show when a source fails", error)


def _digest(place: str) -> str:
    """Without the query and the login, which change with the secrets in them."""
    return hashlib.sha256(place.partition("?")[0].rpartition("@")[2].encode(errors="replace")).hexdigest()[:8]
