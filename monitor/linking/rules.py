"""The rules that link reports, from their footprints.

Two reports are of one queue if:

- their queues stand at the same time, and the head of one is near the head of the other;
- they came within 15 minutes of each other, and one is near the place or the head of the other's queue; or
- one found no queue, and came near the other's head while the queue stood there; for a suspect, anywhere
  in the queue will do.

A later report further back in a queue is a secondary crash, unless it repeats a report of that queue,
or is the first real report to find a suspected queue. A suspect is no crash, and so never a secondary one.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

from monitor.linking.footprint import REPEAT_HOPS, Footprint, Stay, in_order_of_reporting
from monitor.minutes import minute_of

_REPEAT_MINUTES = 15
# Near is within `REPEAT_HOPS`; but on short segments at least this far, and on long ones at most.
_NEAR_LEAST_M, _NEAR_MOST_M = 1000, 2000
# A crash is reported about this much later.
_REPORT_MINUTES = 4
# Once the road ahead is free, a queue dissolves backwards at this pace or faster.
_RECOVERY_M_A_MINUTE = 200
_START = attrgetter("start")


class Link(NamedTuple):
    """Each field names the earliest report of a queue, or is None.

    `same_queue_as` is for the report's own queue, and None for the earliest report itself. `secondary_to`
    is for the queue inside which this crash happened.
    """

    same_queue_as: str | None = None
    secondary_to: str | None = None


class _Spot(NamedTuple):
    """A segment from one minute up to another. Reports go by their position in the order of reporting."""

    start: int
    end: int
    report: int
    segment_id: str


class _Meeting(NamedTuple):
    """A spot of `report` lies `hop` segments behind the head of `host`."""

    report: int
    hop: int
    host: int


class _Groups:
    """Disjoint sets of reports, each known by its earliest."""

    def __init__(self, size: int) -> None:
        self._parents = list(range(size))

    def first(self, report: int) -> int:
        while (parent := self._parents[report]) != report:
            self._parents[report] = self._parents[parent]
            report = parent
        return report

    def join(self, a: int, b: int) -> None:
        earlier, later = sorted((self.first(a), self.first(b)))
        self._parents[later] = earlier


def link_footprints(footprints: Iterable[Footprint]) -> dict[str, Link]:
    """The link of each event id."""
    reports = in_order_of_reporting(footprints)
    groups = _group_by_head(reports)
    hosts = _find_secondary(reports, groups)
    links = {}
    for position, report in enumerate(reports):
        first = groups.first(position)
        host = None if report.is_suspect else hosts.get(first, hosts.get(position))
        links[report.event_id] = Link(
            same_queue_as=None if first == position else reports[first].event_id,
            secondary_to=None if host is None else reports[groups.first(host)].event_id,
        )
    return links


def _group_by_head(reports: Sequence[Footprint]) -> _Groups:
    """Applies the three rules. A report without a queue joins only the nearest, and so connects no two."""
    stays, places = [report.stays for report in reports], list(_places(reports))
    heads = [_Spot(*r.stays[r.head_id][1:], n, r.head_id) for n, r in enumerate(reports) if r.head_id]
    heads_when_reported = [places[head.report]._replace(segment_id=head.segment_id) for head in heads]
    meetings = [
        *_meetings(heads, stays),
        *_meetings(places + heads_when_reported, map(_vicinity, reports)),
        *_meetings((place for place in places if not stays[place.report]), stays),
    ]
    groups, placed = _Groups(len(reports)), set()
    for report, hop, host in sorted(meetings):
        is_near = _is_near(hop, reports[host])
        if stays[report]:
            if is_near:
                groups.join(report, host)
        elif (is_near or reports[report].is_suspect) and report not in placed:
            groups.join(report, host)
            placed.add(report)
    return groups


def _find_secondary(reports: Sequence[Footprint], groups: _Groups) -> dict[int, int]:
    """The host of each secondary crash. A report that only repeats another joins that one's group."""
    members, hosts, decided = defaultdict(list), dict[int, int](), set()
    for position in range(len(reports)):
        members[groups.first(position)].append(position)
    crashes = _places(reports, earlier_by=_REPORT_MINUTES)
    for report, hop, host in sorted(_meetings(crashes, map(_own_stays, reports))):
        queue = groups.first(host)
        # A later report of another queue goes by the first report of that one.
        if report in decided or queue >= report or groups.first(report) not in (report, queue):
            continue
        decided.add(report)
        earlier = [other for other in members[queue] if other < report]
        confirms = groups.first(report) == queue and all(reports[other].is_suspect for other in earlier)
        if confirms or _is_near(hop, reports[host]):
            continue
        repeated = next((o for o in earlier if repeats(reports[report], reports[o], reports[host])), None)
        if repeated is not None:
            groups.join(report, repeated)
        if repeated is None or repeated in hosts:
            hosts[report] = host
        members[queue].append(report)
    return hosts


def _own_stays(report: Footprint) -> dict[str, Stay]:
    """The stays, cut to what the roads ahead explain. A second crash jams its road sooner, or for longer."""
    ahead: dict[int, Stay] = {}
    for stay in report.stays.values():
        known = ahead.get(stay.hop + 1, stay)
        ahead[stay.hop + 1] = Stay(stay.hop, min(stay.start, known.start), max(stay.end, known.end))
    own, recovery = dict(report.stays), math.ceil(report.hop_m / _RECOVERY_M_A_MINUTE)
    for segment_id, (hop, start, end) in report.stays.items():
        if hop > 1 and report.head_id and (before := ahead.get(hop)):
            pace = (before.start - report.stays[report.head_id].start) // before.hop
            own[segment_id] = Stay(hop, max(start, before.start + pace), min(end, before.end + recovery))
    return own


def _places(reports: Sequence[Footprint], earlier_by: int = 0) -> Iterator[_Spot]:
    """The reported segment of each, in the minute of its report."""
    for position, report in enumerate(reports):
        minute = minute_of(report.reported_at) - earlier_by
        yield _Spot(minute, minute + 1, position, report.reported_id)


def _vicinity(report: Footprint) -> dict[str, Stay]:
    """Where and when another report would repeat this one. Empty without a queue."""
    if report.head_id is None:
        return {}
    minute = minute_of(report.reported_at)
    hops = {**report.behind, report.head_id: 0, report.reported_id: 0}
    return {
        id_: Stay(hop, minute - _REPEAT_MINUTES, minute + _REPEAT_MINUTES + 1) for id_, hop in hops.items()
    }


def _meetings(spots: Iterable[_Spot], areas: Iterable[Mapping[str, Stay]]) -> Iterator[_Meeting]:
    """Each spot that overlaps a stay in the area of another report."""
    on_segment, longest = defaultdict[str, list[_Spot]](list), 0
    for spot in sorted(spots, key=_START):
        on_segment[spot.segment_id].append(spot)
        longest = max(longest, spot.end - spot.start)
    for host, area in enumerate(areas):
        for segment_id in on_segment.keys() & area.keys():
            (hop, start, end), listed = area[segment_id], on_segment[segment_id]
            first, until = (bisect_left(listed, at, key=_START) for at in (start - longest, end))
            for spot in listed[first:until]:
                if spot.end > start and spot.report != host:
                    yield _Meeting(spot.report, hop, host)


def _is_near(hops: int, host: Footprint) -> bool:
    return hops * host.hop_m <= (_NEAR_MOST_M if hops <= REPEAT_HOPS else _NEAR_LEAST_M)


def repeats(report: Footprint, earlier: Footprint, host: Footprint) -> bool:
    """Whether two reports in a queue can be of one crash. One beside the queue counts as at its head."""
    own, other = (stay.hop if (stay := host.stays.get(r.reported_id)) else 0 for r in (report, earlier))
    is_close = abs(own - other) <= REPEAT_HOPS or _is_near(abs(own - other), host)
    return is_close and minute_of(report.reported_at) - minute_of(earlier.reported_at) <= _REPEAT_MINUTES
