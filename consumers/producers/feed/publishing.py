"""Takes one source's snapshots from their folder to Kafka: read, send, write the checkpoint, delete."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from consumers.producers.feed.checkpoint import Checkpoint, write_checkpoint
from consumers.producers.feed.folders import Downloads, WatchedFolder
from consumers.producers.feed.metrics import FeedMetrics
from consumers.producers.feed.problems import Problems
from monitor.errors import InputError, UnavailableError

Content = TypeVar("Content")


@dataclass
class Source:
    """The speeds or the accidents, as `name` says. It lasts as long as the process."""

    name: str
    folder: Downloads | WatchedFolder
    checkpoint_path: Path
    is_of_another_kind: Callable[[Path, str], bool]
    metrics: FeedMetrics
    problems: Problems


@dataclass
class Publisher(Generic[Content]):
    """It lasts as long as one connection to Kafka; the next starts from the checkpoint."""

    source: Source
    read: Callable[[Path], Content]
    send: Callable[[Sequence[Content]], None]
    checkpoint: Checkpoint

    def waiting(self) -> list[Path]:
        return self.source.folder.waiting(self.checkpoint.files)

    def publish(self, files: list[Path]) -> None:
        if not files:
            return
        source = self.source
        contents = {file: content for file in files if (content := self._read(file)) is not None}
        self.send(list(contents.values()))
        self.checkpoint.files = dict(source.folder.versions_after(files, self.checkpoint.files))
        write_checkpoint(source.checkpoint_path, self.checkpoint)
        for file in files:
            source.folder.finish(file, readable=file in contents)
        source.metrics.snapshots.labels(source.name, "published").inc(len(contents))

    def _read(self, file: Path) -> Content | None:
        source, role = self.source, f"reading {self.source.name}"
        try:
            source.folder.check(file)
            content = self.read(file)
        except (InputError, OSError) as error:
            if isinstance(source.folder, Downloads) or not source.is_of_another_kind(file, source.name):
                source.metrics.snapshots.labels(source.name, "unreadable").inc()
                skipped = UnavailableError(source.name, f"skipped a snapshot: {error}")
                source.problems.failing(role, skipped, "its last snapshot cannot be read")
            return None
        source.problems.working(role)
        return content
