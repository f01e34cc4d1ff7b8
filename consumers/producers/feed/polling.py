"""The thread that polls one URL."""

import logging
import random
import threading
import time
from contextlib import closing

from consumers.producers.feed.download import Download, DownloadError
from consumers.producers.feed.folders import Downloads
from consumers.producers.feed.metrics import FeedMetrics
from consumers.producers.feed.pages import Pages
from consumers.producers.feed.problems import Problems
from consumers.settings.feed import FeedSettings
from monitor.errors import InputError

log = logging.getLogger(__name__)

_FIRST_RETRY_SECONDS = 2
# A feed shows each snapshot for about a minute, so a longer pause would miss one after the server is back.
_LAST_RETRY_SECONDS = 45


class Poller(threading.Thread):
    """It does not wait for Kafka. A failure that is no outage stops the process, and is kept in `failure`."""

    def __init__(
        self,
        source: str,
        download: Download,
        downloads: Downloads,
        settings: FeedSettings,
        metrics: FeedMetrics,
        problems: Problems,
        stopping: threading.Event,
    ) -> None:
        super().__init__(name=role_of_poller(source), daemon=True)
        self._source, self._downloads = source, downloads
        self._pages = Pages(download, downloads, has_events=source == "accidents")
        self._settings, self._metrics, self._problems, self._stopping = settings, metrics, problems, stopping
        self.reloading = threading.Event()
        self._failures = 0
        self.failure: Exception | None = None

    def run(self) -> None:
        try:
            with closing(self._pages):
                while not self._stopping.is_set():
                    self._reload_if_asked()
                    self._wait_until(self._poll())
        except Exception as error:
            self.failure = error
            self._stopping.set()

    def _poll(self) -> float:
        """Gives the time of the next."""
        began, usual = time.monotonic(), self._settings.poll_seconds
        try:
            outcome = "new" if self._save() else "unchanged"
        except DownloadError as error:
            self._metrics.polls.labels(self._source, "failed").inc()
            self._problems.failing(self.name, error, error.summary)
            pause = min(usual, _FIRST_RETRY_SECONDS) * 2 ** min(self._failures, 20)
            self._failures += 1
            pause = min(pause, max(usual, _LAST_RETRY_SECONDS)) * random.uniform(0.75, 1)
            return time.monotonic() + max(pause, error.retry_seconds)
        self._metrics.polls.labels(self._source, outcome).inc()
        self._problems.working(self.name)
        self._failures = 0
        return began + usual

    def _save(self) -> bool:
        if self._downloads.size() > self._settings.max_backlog_mb * 1e6:
            cause = "the downloads that wait for Kafka have reached --max-backlog-mb"
            raise DownloadError(self._source, f"not fetching the {self._source}: {cause}")
        try:
            return self._pages.fetch(self._show_life)
        except InputError as error:
            self._pages.forget()
            raise DownloadError(self._source, f"cannot keep the {self._source}: {error}") from None

    def _wait_until(self, moment: float) -> None:
        self._show_life()
        while (left := moment - time.monotonic()) > 0 and not self._stopping.wait(min(left, 1)):
            self._show_life()

    def _show_life(self) -> None:
        self._problems.health.turning(self.name)

    def _reload_if_asked(self) -> None:
        if self.reloading.is_set():
            self.reloading.clear()
            try:
                self._pages.reload_certificates()
            except InputError as error:
                log.error("keeping the certificates as they were: %s", error)


def role_of_poller(source: str) -> str:
    return f"{source} poll"
