"""Whether and when the queue comes to the roads ahead of its tail: two regressions on what it shows."""

import math
from collections.abc import Iterator
from operator import mul

from monitor.arrival.outlook.forecast_signs import ChanceSigns, Outlook, TimeSigns, outlooks_from
from monitor.arrival.queue.connection import Queued
from monitor.arrival.queue.growth import Growth
from monitor.arrival.walk import QueueWalk
from monitor.messages.arrival import Forecast

# The time is fitted as the logarithm of this many minutes more, since it can be none.
PADDING_MINUTES = 2

# `benchmarks.accuracy.forecast_weights` fits these. The first give that logarithm, the second log odds.
TIME_WEIGHTS = TimeSigns(
    base=1.53,
    from_head=0.88,
    log_distance_from_head=0.2,
    log_minutes_at_pace=0.44,
    log_steps=0.36,
    minutes_since_arrival=0.06,
    depth=-0.21,
    depth_between=-0.54,
    depth_there=-0.51,
    passed_a_merge=0.13,
    side_road=-0.07,
    log_speed_ratio=-0.12,
)
CHANCE_WEIGHTS = ChanceSigns(
    base=1.63,
    log_minutes=-0.96,
    log_age=-2.05,
    steps_so_far=0.54,
    confidence=3.4,
    head_depth=0.92,
    head_cleared=1.27,
    depth=0.93,
    depth_there=1.92,
    log_usual_speed=1.91,
    jammed_there=-0.73,
    stuck_there=-6.37,
)
# How far the logarithm may be off either way. A queue that took longer to show is dated less surely.
_EARLY, _LATE, _WIDER_A_MINUTE, _WIDEST_AFTER_MINUTES = 0.2, 0.38, 0.06, 10


def log_minutes(outlook: Outlook, weights: TimeSigns) -> float:
    return float(sum(map(mul, weights, outlook.time)))


def forecasts_from(queued: Queued, growth: Growth, walk: QueueWalk) -> Iterator[tuple[int, Forecast]]:
    """Each with its number of steps from the road that has just been reached."""
    window = walk.window
    # Coarser speeds show an arrival so late that the tail is often on the next road by then.
    not_before = window.issue_time(walk.now) if window.interval == 1 else window.time(queued.minute)
    for outlook in outlooks_from(queued, growth, walk):
        centre = log_minutes(outlook, TIME_WEIGHTS)
        wider = _WIDER_A_MINUTE * min(outlook.time.minutes_since_arrival, _WIDEST_AFTER_MINUTES)
        early, due, late = (
            max(outlook.since + math.exp(centre + off) - PADDING_MINUTES, queued.minute)
            for off in (-_EARLY - wider, 0, _LATE + wider)
        )
        odds = sum(map(mul, CHANCE_WEIGHTS, outlook.chance._replace(log_minutes=centre)))
        expected_at = max(window.time(round(due)), not_before)
        yield (
            outlook.steps,
            Forecast(
                segment_id=outlook.segment_id,
                expected_at=expected_at,
                earliest_at=window.time(math.floor(early)),
                latest_at=max(window.time(math.ceil(late)), expected_at),
                probability=round(min(max(1 / (1 + math.exp(-odds)), 0.01), 0.99), 2),
            ),
        )
