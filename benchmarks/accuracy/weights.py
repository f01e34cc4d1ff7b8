"""Fits the weights of the head search to a register of jams, and checks them on months left out.

It takes the folder of `benchmarks.accuracy.register`. A report scores as the best span of its slowdowns.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.accuracy.recorded import SETTINGS, load
from benchmarks.accuracy.register import KINDS, parse_arguments, read_labels, typical_of
from benchmarks.accuracy.scoring import Figures
from benchmarks.accuracy.tables import print_table
from monitor.analysis.placing import place
from monitor.arrival.head.slowdown import WEIGHTS, Signs
from monitor.arrival.queue.growth import Growth
from monitor.arrival.trace import finished_walk
from monitor.history import Dataset
from monitor.messages.accident import Accident
from monitor.typical import TypicalSpeeds

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# The register's causes are not always right, and a missed accident or a false alarm on a calm day cost most.
_MISLABELLED = 0.03
_COSTS = {"accident": 4, "placebo": 3, "rush": 1}
# The share of heavy-traffic jams that may pass, without and with typical speeds. It sets the constant terms.
_RUSH_PASSED = {False: 0.25, True: 0.2}
_SHARPNESS = 4
_SHRINKAGE = 0.1
_NO_SLOWDOWN = -20.0


class Sample(NamedTuple):
    """`signs` has a row for each span of any report, and `report` says which one's it is."""

    signs: Floats
    report: NDArray[np.int64]
    kinds: NDArray[np.str_]
    months: NDArray[np.str_]
    has_typical: Flags

    def best(self, weights: Floats) -> Floats:
        scores = np.full(len(self.kinds), _NO_SLOWDOWN)
        np.maximum.at(scores, self.report, self.signs @ weights)
        return scores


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


def fit(sample: Sample, chosen: Flags) -> Floats:
    """Logistic regression on the chosen reports, with a soft maximum over each one's spans."""
    costs = np.array([_COSTS[kind] for kind in sample.kinds]) * chosen
    is_accident = sample.kinds == "accident"

    def loss(weights: Floats) -> float:
        best = sample.best(weights)
        others = np.exp(_SHARPNESS * (sample.signs @ weights - best[sample.report]))
        soft = best + np.log(np.bincount(sample.report, others, len(best)).clip(1)) / _SHARPNESS
        chances = _MISLABELLED + (1 - 2 * _MISLABELLED) * expit(np.where(is_accident, soft, -soft))
        return float(_SHRINKAGE * weights[1:] @ weights[1:] - costs @ np.log(chances))

    start = np.array(Signs._make(np.zeros(len(WEIGHTS)))._replace(base=-2, fall=3, slow_beyond=-3))
    weights: Floats = minimize(loss, start, method="L-BFGS-B").x
    for has_typical, name in ((False, "base"), (True, "has_typical")):
        rush = sample.best(weights)[chosen & (sample.kinds == "rush") & (sample.has_typical == has_typical)]
        weights[Signs._fields.index(name)] -= np.quantile(rush, 1 - _RUSH_PASSED[has_typical])
    return weights


def main() -> None:
    options = parse_arguments("benchmarks.accuracy.weights", __doc__)
    data, labels = load(options.folder), read_labels(options.folder)
    reports = [(a, typical) for typical in (None, typical_of(data, options.timezone)) for a in data.accidents]
    spans = [signs_near(accident, data, typical) for accident, typical in reports]
    sample = Sample(
        np.array([signs for some in spans for signs in some], dtype=float),
        np.repeat(np.arange(len(spans)), list(map(len, spans))),
        np.array([labels[accident.event_id].kind for accident, _ in reports]),
        np.array([f"{accident.timestamp:%Y-%m}" for accident, _ in reports]),
        np.array([typical is not None for _, typical in reports]),
    )
    fits = {f"without {month}": fit(sample, sample.months != month) for month in np.unique(sample.months)}
    passed = np.zeros(len(reports), bool)
    for month, weights in zip(np.unique(sample.months), fits.values(), strict=True):
        passed |= (sample.months == month) & (sample.best(weights) >= 0)
    fits |= {"all months": fit(sample, np.ones(len(reports), bool)), "in use": np.array(WEIGHTS)}
    print_table("weights", {name: Signs._make(weights.tolist())._asdict() for name, weights in fits.items()})
    shares: dict[str, Figures] = {
        title: {k: float(passed[(sample.kinds == k) & (sample.has_typical == has)].mean()) for k in KINDS}
        for title, has in (("without typical speeds", False), ("with them", True))
    }
    print_table("queue, on months left out", shares, digits=3)


if __name__ == "__main__":
    main()
