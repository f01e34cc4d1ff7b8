"""Fits the weights of the head search to a register of jams. A report scores as its best span of minutes.

`benchmarks.accuracy.register` prints them, and checks them on months left out.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.accuracy.bags import Bags, Floats
from benchmarks.accuracy.labelled import Label, month_of
from benchmarks.accuracy.recorded import SETTINGS
from monitor.analysis.placing import place
from monitor.arrival.head.slowdown import WEIGHTS, Signs
from monitor.arrival.queue.growth import Growth
from monitor.arrival.trace import finished_walk
from monitor.history import Dataset
from monitor.messages.accident import Accident
from monitor.typical import TypicalSpeeds

# A missed accident and a false alarm on a calm day cost most.
_COSTS = {"accident": 4, "placebo": -3, "rush": -1}
# The share of heavy-traffic jams that may pass, without and with typical speeds. It sets the constant terms.
_RUSH_PASSED = {False: 0.23, True: 0.19}
_SET = [Signs._fields.index(name) for name in ("unseen_beyond", "log_duration")]
_NO_SLOWDOWN = -20.0


class Sample(NamedTuple):
    """`signs` has a row for each span of any report, and `report` says which one's it is."""

    signs: Floats
    report: NDArray[np.int64]
    kinds: NDArray[np.str_]
    months: NDArray[np.str_]
    has_typical: NDArray[np.bool_]

    def best(self, weights: Floats) -> Floats:
        scores = np.full(len(self.kinds), _NO_SLOWDOWN)
        np.maximum.at(scores, self.report, self.signs @ weights)
        return scores


def sample_of(data: Dataset, labels: Mapping[str, Label], typicals: Mapping[str, TypicalSpeeds]) -> Sample:
    """Each report twice: without typical speeds, and with those for its month."""
    rows = [(report, month_of(report.minute), has) for has in (False, True) for report in data.accidents]
    spans = [signs_near(report, data, typicals[month] if has else None) for report, month, has in rows]
    return Sample(
        np.array([signs for some in spans for signs in some], dtype=float),
        np.repeat(np.arange(len(spans)), list(map(len, spans))),
        np.array([labels[report.event_id].kind for report, _, _ in rows]),
        np.array([month for _, month, _ in rows]),
        np.array([has for _, _, has in rows]),
    )


def signs_near(accident: Accident, data: Dataset, typical: TypicalSpeeds | None) -> list[Signs]:
    """Of the slowdowns whose queue would reach a second road if it were taken for the accident's."""
    assert data.network is not None
    site = place(accident, data.network, None, SETTINGS)
    walk = finished_walk(
        [site.segment_id] if site else [], accident.minute, data.network, data.speeds, SETTINGS, typical
    )
    signs: list[Signs] = []
    for slowdown in walk.search.slowdowns.values():
        if slowdown.is_eligible and (head := walk.search.head_of(slowdown)):
            growth = Growth(head, walk.roads, walk.window, data.network, SETTINGS)
            growth.step(walk.now)
            if any(queued.downstream for queued in growth.arrivals):
                signs += map(slowdown.signs_of, slowdown.spans(slowdown.spell.alarm_at))
    return signs


def fit(sample: Sample, without_month: str | None) -> Signs:
    """Logistic regression on the other months' reports; then the constants that let `_RUSH_PASSED` pass."""
    chosen = sample.months != without_month
    groups = [np.flatnonzero(sample.report == report) for report in range(len(sample.kinds))]
    bags = Bags(groups, np.array([_COSTS[kind] for kind in sample.kinds]))
    weights = bags.fit(
        sample.signs,
        chosen[sample.report],
        np.array(WEIGHTS),
        sharpness=4,
        shrinkage=0.1,
        unregistered=0.03,
        fixed=_SET,
    )
    for has_typical, name in ((False, "base"), (True, "has_typical")):
        rush = sample.best(weights)[chosen & (sample.kinds == "rush") & (sample.has_typical == has_typical)]
        weights[Signs._fields.index(name)] -= np.quantile(rush, 1 - _RUSH_PASSED[has_typical])
    return Signs._make(weights.tolist())
