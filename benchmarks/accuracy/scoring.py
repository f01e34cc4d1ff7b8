"""Compares estimates and warnings with the truth."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import mean, median, quantiles
from typing import NamedTuple

from benchmarks.accuracy.truth import Truth
from monitor.messages.arrival import Arrival, EarlyWarning, Queue
from monitor.minutes import minute_of

Figures = dict[str, float | None]

_TOLERANCE_MINUTES = 2


class Claim(NamedTuple):
    """An estimate says that the queue reached a road after this many minutes."""

    delay: float
    interval: tuple[int, int] | None = None


class Outcome(NamedTuple):
    """One road with a clear truth. `true_delay` is None if the queue did not reach it."""

    true_delay: int | None
    claim: Claim | None


class WarningLog(NamedTuple):
    """The warnings of one accident, and the true arrivals in minutes of event time."""

    warnings: Sequence[EarlyWarning]
    truths: Mapping[str, Truth]


def arrival_claim(queue: Queue, segment_id: str, arrival: Arrival | None) -> Claim | None:
    """To put a queue's head on a road is to claim that road too."""
    if queue.state == "reached" and queue.segment_id == segment_id:
        return Claim(0, (0, 0))
    if arrival is None or arrival.delay_minutes is None or arrival.low is None or arrival.high is None:
        return None
    return Claim(arrival.delay_minutes, (arrival.low, arrival.high))


def score_estimates(outcomes: Sequence[Outcome]) -> Figures:
    reached = [(true, claim) for true, claim in outcomes if true is not None]
    found = [(true, claim) for true, claim in reached if claim]
    bounded = [(true, *claim.interval) for true, claim in found if claim.interval]
    return {
        "reached roads": len(reached),
        "found": mean_of(claim is not None for _, claim in reached),
        "within 2 min": mean_of(
            claim is not None and abs(claim.delay - true) <= _TOLERANCE_MINUTES for true, claim in reached
        ),
        "false": mean_of(claim is not None for true, claim in outcomes if true is None),
        "mean error": mean_of(abs(claim.delay - true) for true, claim in found),
        "in interval": mean_of(low <= true <= high for true, low, high in bounded),
        "width": mean_of(high - low for _, low, high in bounded),
    }


def score_warnings(logs: Sequence[WarningLog]) -> Figures:
    """Lateness counts from the true arrival to the first warning for the road."""
    firsts = [(truth, _first_warning(log, road)) for log in logs for road, truth in log.truths.items()]
    late = [minute_of(w.issued_at) - truth.minute for truth, w in firsts if w and truth.reached == "yes"]
    kinds = [warning.kind for log in logs for warning in log.warnings]
    return {
        "warnings": kinds.count("reached"),
        "found": mean_of(warning is not None for truth, warning in firsts if truth.reached == "yes"),
        "false": mean_of(warning is not None for truth, warning in firsts if truth.reached == "no"),
        "median lateness": float(median(late)) if late else None,
        "90 % within": quantiles(late, n=10)[-1] if len(late) > 1 else None,
        "withdrawn": kinds.count("withdrawn") / kinds.count("reached") if kinds else None,
    }


def _first_warning(log: WarningLog, segment_id: str) -> EarlyWarning | None:
    return next((warning for warning in log.warnings if warning.segment_id == segment_id), None)


def mean_of(values: Iterable[float]) -> float | None:
    listed = list(values)
    return float(mean(listed)) if listed else None
