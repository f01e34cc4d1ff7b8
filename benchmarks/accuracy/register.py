"""Scores results against a register of jams, in a folder as `benchmarks.accuracy.labelled` describes it.

Each month is judged with weights that were fitted, and typical speeds that were learned, without it.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple
from unittest.mock import patch

from benchmarks.accuracy.forecasts import print_forecasts
from benchmarks.accuracy.labelled import (
    KINDS,
    Label,
    by_month,
    month_of,
    parse_arguments,
    read_labels,
    typical_of,
)
from benchmarks.accuracy.recorded import SETTINGS, load, own_arrivals
from benchmarks.accuracy.scoring import Figures, WarningLog, mean_of
from benchmarks.accuracy.tables import print_table
from benchmarks.accuracy.weights import fit, sample_of
from monitor.analysis import analyze_accidents
from monitor.arrival import early_warnings
from monitor.arrival.head import slowdown
from monitor.history import Dataset
from monitor.messages.arrival import EarlyWarning
from monitor.messages.result import Result
from monitor.typical import TypicalSpeeds

_CONFIDENCE_EDGES = (0, 0.1, 0.5, 0.75, 0.95, 1.01)


class Case(NamedTuple):
    label: Label
    result: Result
    warnings: Sequence[EarlyWarning]

    @property
    def has_queue(self) -> bool:
        """On the accident road and on at least one behind it."""
        return any(road.arrival.state == "reached" for road in self.result.roads)

    @property
    def is_warned_of(self) -> bool:
        last_kinds = {warning.segment_id: warning.kind for warning in self.warnings}
        return sum(kind != "withdrawn" for kind in last_kinds.values()) >= 2

    @property
    def waits(self) -> list[float]:
        """The minutes from arrival to warning, for each time that a road was reached after the report."""
        later = [
            w for w in self.warnings if w.kind == "reached" and w.reached_at > self.result.accident.timestamp
        ]
        return [(warning.issued_at - warning.reached_at).total_seconds() / 60 for warning in later]


def run_cases(data: Dataset, labels: dict[str, Label], typical: TypicalSpeeds | None) -> list[Case]:
    assert data.network is not None
    results = analyze_accidents(data.accidents, data.network, data.speeds, SETTINGS, 1, typical=typical)
    return [
        Case(labels[a.event_id], result, early_warnings(a, data.network, data.speeds, SETTINGS, typical))
        for a, result in zip(data.accidents, results, strict=True)
    ]


def score_kind(cases: Iterable[Case], kind: str) -> Figures:
    some = [case for case in cases if case.label.kind == kind]
    lengths = [
        (c.result.queue.length_m or 0, c.label.length_m) for c in some if c.result.queue and c.has_queue
    ]
    kinds = Counter(warning.kind for case in some for warning in case.warnings)
    waits = [wait for case in some for wait in case.waits]
    return {
        "reports": len(some),
        "queue": mean_of(case.has_queue for case in some),
        "warned": mean_of(case.is_warned_of for case in some),
        "significant": mean_of(any(r.causal and r.causal.significant for r in c.result.roads) for c in some),
        "confirmed": mean_of(any(road.is_confirmed for road in case.result.roads) for case in some),
        "half as long": mean_of(found >= true / 2 for found, true in lengths if true),
        "moved": mean_of(c.result.accident.located_by == "queue_head" for c in some if c.has_queue),
        "wait": median(waits) if waits else None,
        "withdrawn": kinds["withdrawn"] / kinds["reached"] if kinds else None,
    }


def count_by_confidence(cases: Sequence[Case]) -> dict[str, Figures]:
    confidences = [
        (case.label.kind, case.result.queue.confidence or 0) for case in cases if case.result.queue
    ]
    return {
        f"{low} to {min(high, 1)}": {
            kind: sum(k == kind and low <= c < high for k, c in confidences) for kind in KINDS
        }
        for low, high in pairwise(_CONFIDENCE_EDGES)
    }


def main() -> None:
    options = parse_arguments("benchmarks.accuracy.register", __doc__)
    data, labels = load(options.folder), read_labels(options.folder)
    typicals = {month: typical_of(data, options.timezone, month) for month in by_month(data.speeds)}
    sample = sample_of(data, labels, typicals)
    fits = {month: fit(sample, month) for month in typicals}
    shown = {f"without {month}": weights for month, weights in fits.items()}
    shown |= {"all months": fit(sample, None), "in use": slowdown.WEIGHTS}
    print_table("weights", {name: weights._asdict() for name, weights in shown.items()})
    for title in ("without", "with"):
        cases, logs = [], []
        for month, weights in fits.items():
            reports = [report for report in data.accidents if month_of(report.minute) == month]
            typical = typicals[month] if title == "with" else None
            with patch.object(slowdown, "WEIGHTS", weights):
                cases += (new := run_cases(Dataset(data.speeds, reports, data.network), labels, typical))
                pairs = zip(reports, new, strict=True)
                logs += [
                    WarningLog(case.warnings, own_arrivals(report, data, typical)) for report, case in pairs
                ]
        print_table(f"{title} typical speeds", {kind: score_kind(cases, kind) for kind in KINDS}, digits=3)
        print_table("confidence", count_by_confidence(cases))
        print_forecasts(logs)


if __name__ == "__main__":
    main()
