"""Scores results against a register of jams, in a folder with speeds.*, network, accidents and labels.csv.

The labels have the columns event_id, kind and mean_length_m. The kind is accident (a jam that an accident
caused), placebo (a calm day) or rush (a jam from heavy traffic). Typical speeds are learned from the folder.
"""

import argparse
import csv
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from benchmarks.accuracy.forecasts import print_forecasts
from benchmarks.accuracy.recorded import SETTINGS, load, own_arrivals
from benchmarks.accuracy.scoring import Figures, WarningLog, mean_of
from benchmarks.accuracy.tables import print_table
from monitor.analysis import analyze_accidents
from monitor.arrival import early_warnings
from monitor.history import Dataset
from monitor.messages.arrival import EarlyWarning
from monitor.messages.result import Result
from monitor.typical import TypicalSpeeds, learn_typical

KINDS = ("accident", "placebo", "rush")
_CONFIDENCE_EDGES = (0, 0.1, 0.5, 0.75, 0.95, 1.01)


class Label(NamedTuple):
    kind: str
    length_m: float | None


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


def read_labels(folder: Path) -> dict[str, Label]:
    with (folder / "labels.csv").open(encoding="utf-8") as file:
        return {
            row["event_id"]: Label(row["kind"], float(row["mean_length_m"]) if row["mean_length_m"] else None)
            for row in csv.DictReader(file)
        }


def typical_of(data: Dataset, timezone: str) -> TypicalSpeeds:
    return learn_typical(((ids, minute, speeds) for minute, ids, speeds in data.speeds.minutes()), timezone)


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
    return {
        "reports": len(some),
        "queue": mean_of(case.has_queue for case in some),
        "warned": mean_of(case.is_warned_of for case in some),
        "significant": mean_of(any(r.causal and r.causal.significant for r in c.result.roads) for c in some),
        "confirmed": mean_of(any(road.is_confirmed for road in case.result.roads) for case in some),
        "half as long": mean_of(found >= true / 2 for found, true in lengths if true),
        "moved": mean_of(c.result.accident.located_by == "queue_head" for c in some if c.has_queue),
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


def parse_arguments(module: str, description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog=f"python -m {module}", description=description)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--timezone", required=True, help="the roads' zone")
    return parser.parse_args()


if __name__ == "__main__":
    options = parse_arguments("benchmarks.accuracy.register", __doc__)
    dataset, known = load(options.folder), read_labels(options.folder)
    for title, usual in (("without", None), ("with", typical_of(dataset, options.timezone))):
        scored = run_cases(dataset, known, usual)
        print_table(f"{title} typical speeds", {kind: score_kind(scored, kind) for kind in KINDS}, digits=3)
        print_table("confidence", count_by_confidence(scored))
        pairs = zip(dataset.accidents, scored, strict=True)
        print_forecasts([WarningLog(case.warnings, own_arrivals(a, dataset, usual)) for a, case in pairs])
