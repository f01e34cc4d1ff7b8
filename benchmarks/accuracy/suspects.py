"""Scores the suspects against a register of incidents, on months left out of the fit, and fits their weights.

It takes the folder of `benchmarks.accuracy.register`, with its incidents.csv. An accident is found by a
suspect within four segments, from 40 minutes before its report to 10 after. A suspect is unexplained if it
lies in no registered incident's jam.
"""

from collections.abc import Sequence
from statistics import mean, median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.accuracy.bags import Bags, Flags, Floats
from benchmarks.accuracy.labelled import (
    Incident,
    by_month,
    parse_arguments,
    read_incidents,
    read_labels,
    typical_of,
)
from benchmarks.accuracy.recorded import SETTINGS, load
from benchmarks.accuracy.scoring import Figures
from benchmarks.accuracy.tables import print_table
from monitor.history import Dataset
from monitor.network import Network
from monitor.settings.suspects import SuspectSettings
from monitor.suspects import SuspectFinder
from monitor.suspects.finder import QUIET_MINUTES
from monitor.suspects.history import candidates_in
from monitor.suspects.signs import WEIGHTS, Signs

CONFIDENCES = (0.35, 0.5, 0.65)
# What the default confidence may cost, for each 100 km and 24 hours. It sets the constant terms.
_UNEXPLAINED = 3.8
_NEAR_SEGMENTS, _MINUTES_EARLY, _MINUTES_LATE = 4, 40, 10
_JAM_MINUTES_EARLY, _JAM_MINUTES_LATE = 30, 10
# A missed accident costs this many false alarms, and as much again if it is found only after its report.
_ACCIDENT_COST, _INCIDENT_COST = 4, 2
# Candidates within so many minutes, and segments in the order of their ids, would be one false alarm.
_ALARM_MINUTES, _ALARM_SEGMENTS = 40, 10
_BASE, _FALL, _SHARP, _NO_TYPICAL = map(Signs._fields.index, ("base", "fall", "sharp_head", "no_typical"))


class Sample(NamedTuple):
    """A row for each candidate, in the order of time. Its typical speeds are learned without its month."""

    minutes: NDArray[np.int64]
    months: NDArray[np.str_]
    segment_ids: NDArray[np.str_]
    near: Sequence[frozenset[str]]
    signs: Floats

    def raised(self, odds: Floats) -> Flags:
        """Which candidates become suspects, by the finder's rule of one for each queue."""
        raised, seen = np.zeros(len(odds), bool), dict[str, int]()
        likely = np.flatnonzero(odds >= 0)
        for row in likely[np.lexsort((-odds[likely], self.minutes[likely]))].tolist():
            minute = int(self.minutes[row])
            raised[row] = all(seen.get(road, 0) < minute - QUIET_MINUTES for road in self.near[row])
            seen[str(self.segment_ids[row])] = minute
        return raised


def sample_of(data: Dataset, timezone: str | None) -> Sample:
    """Without a zone, there are no typical speeds."""
    assert data.network is not None
    settings, rows = SETTINGS.for_speeds(data.speeds), []
    for month, speeds in by_month(data.speeds).items():
        typical = typical_of(data, timezone, month) if timezone else None
        finder = SuspectFinder(data.network, settings, SuspectSettings(), typical)
        for stamp, found in candidates_in(speeds, data.network, settings, finder):
            each = zip(found.segment_ids, found.near, np.column_stack(found.signs), strict=True)
            rows += [(stamp + settings.interval_minutes, month, *candidate) for candidate in each]
    minutes, months, segment_ids, near, signs = zip(*rows, strict=True)
    return Sample(np.array(minutes), np.array(months), np.array(segment_ids), near, np.array(signs))


class Register:
    """Which candidates would find each incident, and which lie in the jam of any."""

    def __init__(self, sample: Sample, data: Dataset, incidents: Sequence[Incident]) -> None:
        assert data.network is not None
        self.sample, self._network, self.incidents = sample, data.network, incidents
        self.finding = [
            np.flatnonzero(
                self._around(i, 0, i.report.minute - _MINUTES_EARLY, i.report.minute + _MINUTES_LATE)
            )
            for i in incidents
        ]
        self.explained = np.zeros(len(sample.minutes), bool)
        for i in incidents:
            span = i.opened - _JAM_MINUTES_EARLY, i.closed + _JAM_MINUTES_LATE
            self.explained |= self._around(i, i.length_m, *span)
        days = len(data.speeds) / len(data.network) * data.speeds.interval_minutes / (24 * 60)
        self.exposure = days * float(data.network.lengths_m.sum()) / 100_000

    def score(self, odds: Floats) -> Figures:
        raised = self.sample.raised(odds)
        leads = [
            incident.report.minute - self.sample.minutes[rows[raised[rows]]]
            for incident, rows in zip(self.incidents, self.finding, strict=True)
            if incident.is_accident
        ]
        found = [int(lead.max()) for lead in leads if len(lead)]
        return {
            "suspects": int(raised.sum()),
            "found": len(found) / len(leads),
            "earlier": sum(lead > 0 for lead in found) / len(leads),
            "lead": median(found) if found else None,
            "unexplained": int((raised & ~self.explained).sum()) / self.exposure,
            "repeats": mean(len(lead) for lead in leads if len(lead)) if found else None,
        }

    def _around(self, incident: Incident, length_m: float, first: int, last: int) -> Flags:
        network, segment_id = self._network, incident.report.segment_id or ""
        hops = _NEAR_SEGMENTS + int(length_m // np.median(network.lengths_m))
        roads = [*network.upstream_roads(segment_id, hops), *_ahead(network, segment_id)]
        around: Flags = (self.sample.minutes >= first) & (self.sample.minutes <= last)
        around[around] = np.isin(self.sample.segment_ids[around], roads)
        return around


def _ahead(network: Network, segment_id: str) -> set[str]:
    found = {segment_id}
    for _ in range(_NEAR_SEGMENTS):
        found |= {other for road in found for other in network.outgoing(road)}
    return found


def bags_of(register: Register) -> Bags:
    """An incident's candidates, those before its report, and the unexplained ones of one place and time."""
    sample, groups, costs = register.sample, [], []
    for incident, rows in zip(register.incidents, register.finding, strict=True):
        for some in (rows, rows[sample.minutes[rows] < incident.report.minute]):
            groups.append(some)
            costs.append(_ACCIDENT_COST if incident.is_accident else _INCIDENT_COST)
    others = np.setdiff1d(np.flatnonzero(~register.explained), np.concatenate(register.finding))
    places = np.unique(sample.segment_ids, return_inverse=True)[1][others] // _ALARM_SEGMENTS
    keys = sample.minutes[others] // _ALARM_MINUTES * (places.max() + 1) + places
    alarms = np.split(others[keys.argsort()], np.flatnonzero(np.diff(np.sort(keys))) + 1)
    return Bags([*groups, *alarms], np.array(costs + [-1] * len(alarms)))


def fit(with_typical: Register, without: Register, left_out: str | None) -> Floats:
    """Logistic regression on the other months; then the constants that allow `_UNEXPLAINED` alarms."""
    signs = with_typical.sample.signs.copy()
    signs[:, _SHARP] = 0
    weights = bags_of(with_typical).fit(
        signs,
        with_typical.sample.months != left_out,
        np.array(WEIGHTS),
        sharpness=2,
        shrinkage=0.5,
        unregistered=0.003,
    )
    weights[_SHARP], weights[_NO_TYPICAL] = weights[_FALL], 0
    for constant, register in ((_BASE, with_typical), (_NO_TYPICAL, without)):
        sample, low, high = register.sample, -4.0, 4.0
        chosen = sample.months != left_out
        odds = np.where(chosen, sample.signs @ weights, -np.inf)
        allowed = _UNEXPLAINED * register.exposure * len(set(sample.months[chosen])) / len(set(sample.months))
        while high - low > 0.02:
            middle = (low + high) / 2
            alarms = (sample.raised(odds + middle) & ~register.explained).sum()
            low, high = (low, middle) if alarms > allowed else (middle, high)
        weights[constant] += low
    return weights


def report(with_typical: Register, without: Register) -> None:
    fits = {month: fit(with_typical, without, month) for month in np.unique(without.sample.months)}
    shown = {f"without {month}": weights for month, weights in fits.items()}
    shown |= {"all months": fit(with_typical, without, None), "in use": np.array(WEIGHTS)}
    print_table("weights", {name: Signs._make(weights.tolist())._asdict() for name, weights in shown.items()})
    for title, register in (("with", with_typical), ("without", without)):
        odds = (register.sample.signs * [fits[month] for month in register.sample.months]).sum(axis=1)
        scores = {str(c): register.score(odds - np.log(c / (1 - c))) for c in CONFIDENCES}
        print_table(f"months left out, {title} typical speeds", scores, digits=3)


if __name__ == "__main__":
    options = parse_arguments("benchmarks.accuracy.suspects", __doc__)
    dataset = load(options.folder)
    known = read_incidents(options.folder, dataset.accidents, read_labels(options.folder))
    report(*(Register(sample_of(dataset, zone), dataset, known) for zone in (options.timezone, None)))
