"""The running feed: its pollers, its loop of publishing, its endpoints and signals."""

import logging
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from consumers.producers.feed.checkpoint import read_checkpoint
from consumers.producers.feed.download import Download
from consumers.producers.feed.folders import Downloads, WatchedFolder
from consumers.producers.feed.metrics import FeedMetrics
from consumers.producers.feed.polling import Poller, role_of_poller
from consumers.producers.feed.publishing import Publisher
from consumers.producers.feed.reader import SnapshotReader
from consumers.producers.feed.senders import AccidentSender, SpeedSender
from consumers.runtime.endpoints import serve_endpoints
from consumers.runtime.health import Health
from consumers.runtime.resources import Clock
from consumers.runtime.retries import keep_trying
from consumers.runtime.signals import STOP, event_set_by
from consumers.settings.connection import ConnectionSettings
from consumers.settings.feed import FeedSettings
from consumers.transport import Transport
from consumers.transport.connections import open_kafka
from consumers.transport.topics import Topics
from monitor.errors import InputError
from monitor.settings.inputs import InputSettings

log = logging.getLogger(__name__)

_ROLE = "publishing"
_TURN_SECONDS = 0.05
_KAFKA_CHECK_SECONDS = 10


def run_feed(
    settings: FeedSettings, connection: ConnectionSettings, inputs: InputSettings, network: Path | None
) -> None:
    """Returns after SIGTERM or SIGINT."""
    stopping = event_set_by(*STOP)
    feed = _Feed(settings, connection, inputs, SnapshotReader(inputs, network), stopping)
    with serve_endpoints(
        settings.metrics_host, settings.metrics_port, feed.metrics.registry, feed.health
    ) as port:
        for poller in feed.pollers:
            poller.start()
        log.info("started", extra={"state": str(feed.state), "metrics_port": port})
        # A checkpoint shows that this Kafka has answered before. Giving up on it would lose snapshots.
        patience = None if any(feed.state.glob("*.checkpoint")) else connection.connect_timeout_seconds
        keep_trying(_ROLE, feed.publish, feed.health, stopping, patience)
    for poller in feed.pollers:
        if poller.failure:
            raise poller.failure
    log.info("stopped")


class _Feed:
    def __init__(
        self,
        settings: FeedSettings,
        connection: ConnectionSettings,
        inputs: InputSettings,
        reader: SnapshotReader,
        stopping: threading.Event,
    ) -> None:
        self._settings, self._connection, self._inputs = settings, connection, inputs
        self._reader, self._stopping, self._topics = reader, stopping, Topics(connection.namespace)
        self.state = (settings.state or _usual_state_folder()) / f"feed-{connection.namespace}"
        self.state.mkdir(parents=True, exist_ok=True)
        given = {source: place for source in ("accidents", "speeds") if (place := getattr(settings, source))}
        polled = [role_of_poller(source) for source, place in given.items() if "://" in place]
        self.metrics = FeedMetrics()
        self.health = Health([_ROLE, *polled], self.metrics, Clock())
        self.pollers: list[Poller] = []
        self._folders = {source: self._folder(source, place) for source, place in given.items()}

    def publish(self, working: Callable[[], None]) -> None:
        """Until the process stops, Kafka fails, or a topic is made anew or gets more partitions."""
        with open_kafka(self._connection) as transport:
            transport.check_options()
            self._topics.create_missing(transport, self._connection.partitions)
            shape = self._shape(transport)
            publishers = {source: self._publisher(source, transport) for source in self._folders}
            next_check = time.monotonic() + _KAFKA_CHECK_SECONDS
            while not self._stopping.wait(_TURN_SECONDS):
                working()
                self._turn(publishers)
                # This also finds an outage while there is nothing to send.
                if time.monotonic() > next_check:
                    if self._shape(transport) != shape:
                        return
                    next_check = time.monotonic() + _KAFKA_CHECK_SECONDS

    def _shape(self, transport: Transport) -> list[tuple[str, int]]:
        topics = self._topics.speeds, self._topics.accidents
        return [(transport.topic_id(topic), len(transport.end_offsets(topic))) for topic in topics]

    def _turn(self, publishers: dict[str, Publisher[Any]]) -> None:
        accidents, speeds = publishers.get("accidents"), publishers.get("speeds")
        # Listed first, so that in a backlog no speeds overtake an accident that came before them.
        speed_files = speeds.waiting() if speeds else []
        if accidents:
            accidents.publish(accidents.waiting())
        for file in speed_files:
            if speeds and not self._stopping.is_set():
                speeds.publish([file])
                self.health.turning(_ROLE)
        self.health.turning(_ROLE)

    def _folder(self, source: str, place: str) -> Downloads | WatchedFolder:
        settings = self._settings
        if "://" not in place:
            if not Path(place).exists():
                raise InputError(f"--{source} takes a folder that exists, or a URL like https://host/path")
            return WatchedFolder(Path(place), settings.poll_seconds)
        most_bytes, headers = int(settings.max_reply_mb * 1e6), getattr(settings, f"{source}_headers")
        download = Download(source, place, headers, settings.timeout_seconds, most_bytes)
        downloads = Downloads(self.state / source, most_bytes)
        self.pollers.append(
            Poller(source, download, downloads, settings, self.metrics, self.health, self._stopping)
        )
        return downloads

    def _publisher(self, source: str, transport: Transport) -> Publisher[Any]:
        path, reader = self.state / f"{source}.checkpoint", self._reader
        checkpoint = read_checkpoint(path, transport.topic_id(getattr(self._topics, source)))
        shared = transport, self._topics, checkpoint, self.metrics
        sender: Any = (
            SpeedSender(*shared, self._settings.max_lag_minutes)
            if source == "speeds"
            else AccidentSender(*shared, self._inputs.repeated_events)
        )
        read = getattr(reader, source)
        return Publisher(
            source,
            self._folders[source],
            read,
            reader.is_of_another_kind,
            sender.send,
            checkpoint,
            path,
            self.metrics,
            self.health,
        )


def _usual_state_folder() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "spillback"
