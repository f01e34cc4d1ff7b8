"""The Prometheus metrics of `serve`. The worst queues have a series each, which bounds their number."""

from prometheus_client import Gauge, ProcessCollector, generate_latest

from consumers.runtime.metric_set import MetricSet
from consumers.subscribers.live.features import DrawnQueue

WORST_QUEUES = 20

_NAME_LENGTH = 60


class LiveMetrics(MetricSet):
    def __init__(self) -> None:
        super().__init__("kafka")
        ProcessCollector(registry=self.registry)
        self._open = self._define(
            Gauge,
            "live_accidents",
            "Open accidents, by their queue.",
            state=("no_queue", "queued", "cleared"),
        )
        self._stale = self._define(Gauge, "live_stale", "1 while the page calls its data stale.")
        labels: dict[str, tuple[str, ...]] = dict.fromkeys(("event_id", "road", "longitude", "latitude"), ())
        self._cost = self._define(
            Gauge,
            "live_queue_extra_minutes",
            f"What each of the {WORST_QUEUES} worst queues costs.",
            None,
            **labels,
        )
        self._length = self._define(Gauge, "live_queue_length_meters", "Their lengths.", None, **labels)

    def scrape(self, queues: list[DrawnQueue], is_stale: bool) -> bytes:
        """`queues` has the costliest first."""
        self._stale.set(is_stale)
        for state in ("no_queue", "queued", "cleared"):
            self._open.labels(state).set(sum(queue.summary.state == state for queue in queues))
        self._cost.clear()
        self._length.clear()
        for queue in queues[:WORST_QUEUES]:
            summary, place = queue.summary, [f"{degrees:.4f}" for degrees in queue.head or ()] or ["", ""]
            if summary.state == "queued":
                labels = summary.event_id, (summary.name or summary.segment_id)[:_NAME_LENGTH], *place
                self._cost.labels(*labels).set(summary.extra_minutes or 0)
                self._length.labels(*labels).set(summary.length_m or 0)
        return generate_latest(self.registry)
