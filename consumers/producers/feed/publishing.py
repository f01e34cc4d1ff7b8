"""Takes one source's snapshots from their folder to Kafka: read, send, write the checkpoint, delete."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from consumers.producers.feed.checkpoint import Checkpoint, write_checkpoint
from consumers.producers.feed.folders import Downloads, WatchedFolder
from consumers.producers.feed.metrics import FeedMetrics
from consumers.runtime.health import Health
from monitor.errors import InputError, UnavailableError

Content = TypeVar("Content")


@dataclass
class Publisher(Generic[Content]):
    """It lasts as long as one connection to Kafka; the next starts from the checkpoint."""

    source: str
    folder: Downloads | WatchedFolder
    read: Callable[[Path], Content]
    is_of_another_kind: Callable[[Path, str], bool]
    send: Callable[[Sequence[Content]], None]
    checkpoint: Checkpoint
    checkpoint_path: Path
    metrics: FeedMetrics
    health: Health

    def waiting(self) -> list[Path]:
        return self.folder.waiting(self.checkpoint.files)

    def publish(self, files: list[Path]) -> None:
        if not files:
            return
        contents = {file: content for file in files if (content := self._read(file)) is not None}
        self.send(list(contents.values()))
        self.checkpoint.files = dict(self.folder.versions_after(files, self.checkpoint.files))
        write_checkpoint(self.checkpoint_path, self.checkpoint)
        for file in files:
            self.folder.finish(file, readable=file in contents)
        self.metrics.snapshots.labels(self.source, "published").inc(len(contents))

    def _read(self, file: Path) -> Content | None:
        role = f"reading {self.source}"
        try:
            self.folder.check(file)
            content = self.read(file)
        except (InputError, OSError) as error:
            if isinstance(self.folder, Downloads) or not self.is_of_another_kind(file, self.source):
                self.metrics.snapshots.labels(self.source, "unreadable").inc()
                self.health.failing(role, UnavailableError(self.source, f"skipped a snapshot: {error}"))
            return None
        self.health.working(role)
        return content
