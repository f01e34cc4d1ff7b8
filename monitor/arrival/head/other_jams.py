"""Says what a jam near the report is, where no queue is put down to the accident."""

import numpy as np

from monitor.arrival.head.search import HeadSearch
from monitor.arrival.head.slowdown import SPAN_MINUTES, WEIGHTS, Slowdown
from monitor.arrival.road.road import Road
from monitor.arrival.window import Window
from monitor.messages.arrival import QueueReason

_FASTEST_TENTH = 0.9
_SHOWING_MINUTES = 10


def was_jammed_all_along(road: Road, window: Window, queue_speed_ratio: float) -> bool:
    """Whether a jam held the road from before the accident can have happened until the report."""
    if road.was_jammed(window.earliest + _SHOWING_MINUTES) and road.was_jammed(window.report):
        return True
    if road.baseline is None:
        return False
    # A jam that fills the minutes before the report passes for the usual speed, until other hours are seen.
    free_kmh = max(np.nanquantile(road.series.kmh, _FASTEST_TENTH), road.typical.free if road.typical else 0)
    return bool(road.baseline.usual_kmh < queue_speed_ratio * free_kmh)


def reason_of(search: HeadSearch, reported: Road, window: Window, is_jammed: bool) -> QueueReason | None:
    """For the jam nearest to the report; None without one. `is_jammed` if the reported road was all along."""
    if is_jammed:
        is_usual = reported.is_usual(window.report - SPAN_MINUTES, window.report)
        return "usual_at_this_time" if is_usual else "older_than_accident"

    def remoteness(slowdown: Slowdown) -> tuple[float, int]:
        spell = slowdown.spell
        return slowdown.distance_m, max(spell.start - window.report, window.report - spell.end, 0)

    jams = [slowdown for slowdown in search.slowdowns.values() if not slowdown.spell.was_a_dip]
    return _reason(search, min(jams, key=remoteness), window) if jams else None


def _reason(search: HeadSearch, jam: Slowdown, window: Window) -> QueueReason:
    first, until = jam.spell.start, min(jam.spell.end, window.latest + SPAN_MINUTES)
    for_being_usual = WEIGHTS.usually_slow * jam.signs.usually_slow if jam.signs else 0
    if jam.road.is_usual(first, until) or jam.log_odds < 0 <= jam.log_odds - for_being_usual:
        return "usual_at_this_time"
    if jam.minute < window.earliest:
        return "older_than_accident"
    head = search.head_of(jam)
    if head is None or _is_slow_ahead(head.front) or any(search.earlier_ahead(head.front)):
        return "came_from_downstream"
    return "too_mild"


def _is_slow_ahead(front: Slowdown) -> bool:
    return any(way[0].was_jammed(front.spell.start) for way in front.around.beyond)
