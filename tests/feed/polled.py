"""The parts of `feed` in one thread, between a web server on loopback and a broker in memory."""

import json
from contextlib import closing

from consumers.producers.feed.accident_sender import AccidentSender
from consumers.producers.feed.checkpoint import read_checkpoint
from consumers.producers.feed.download import Download
from consumers.producers.feed.folders import Downloads
from consumers.producers.feed.metrics import FeedMetrics
from consumers.producers.feed.pages import Pages
from consumers.producers.feed.problems import Problems
from consumers.producers.feed.publishing import Publisher, Source
from consumers.producers.feed.reader import SnapshotReader
from consumers.producers.feed.speed_sender import SpeedSender
from consumers.runtime.health import Health
from consumers.runtime.resources import Clock
from consumers.transport.memory import MemoryTransport
from consumers.transport.topics import Topics
from monitor.settings.inputs import InputSettings


class Polled:
    """Each call of `serve` is one poll. Publishing starts from the checkpoint each time, as after a kill."""

    def __init__(self, agency, state, source, topic_id="", **settings):
        self.agency, self.state, self.name, self.topic_id = agency, state, source, topic_id
        self.settings = InputSettings(**settings)
        self.transport, self.topics, self.metrics = MemoryTransport(), Topics("t"), FeedMetrics()
        self.topics.create_missing(self.transport, 1)
        self.problems = Problems(Health([], self.metrics, Clock()))
        self.reader, self.downloads = SnapshotReader(self.settings, None), Downloads(state / source, 10**6)
        self.pages = None

    def serve(self, *pages, restart=False):
        for page in pages:
            self.agency.pages["/"] = page.encode() if isinstance(page, str) else page
            if restart or self.pages is None:
                download = Download(self.name, f"{self.agency.url}/?key=k", None, 5, 10**6)
                self.pages = Pages(download, self.downloads, self.name == "accidents")
                self.agency.closing.enter_context(closing(self.pages))
            try:
                self.pages.fetch(lambda: None)
            finally:
                self.publish()
        return self

    def publish(self):
        path, reader = self.state / f"{self.name}.checkpoint", self.reader
        checkpoint = read_checkpoint(path, self.topic_id)
        shared = self.transport, self.topics, checkpoint, self.metrics
        if self.name == "speeds":
            read, sender = reader.speeds, SpeedSender(*shared, self.problems, 2)
        else:
            read, sender = (
                reader.accidents,
                AccidentSender(*shared, self.settings.repeated_events, lambda _: None),
            )
        source = Source(
            self.name, self.downloads, path, reader.is_of_another_kind, self.metrics, self.problems
        )
        publisher = Publisher(source, read, sender.send, checkpoint)
        publisher.publish(publisher.waiting())

    def reports(self, *fields):
        """The key and these fields of each report, or None in their place for a withdrawal."""
        records = self.transport.read({self.topics.accidents: {}})
        values = [(record.key.decode(), json.loads(record.value or "{}")) for record in records]
        return [(key, *map(value.get, fields)) for key, value in values]

    def speeds(self):
        messages = (json.loads(record.value) for record in self.transport.read({self.topics.speeds: {}}))
        return [(m["timestamp"][11:16], m["speeds"]) for m in messages if m.get("speeds")]

    def metric(self, name, **labels):
        return self.metrics.registry.get_sample_value(f"spillback_{name}", labels)
