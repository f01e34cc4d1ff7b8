"""When the queue really reached each road, from the speeds of all vehicles."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from benchmarks.accuracy.scenarios import Scenario, hop_of
from monitor.speeds import Speeds

_QUEUE_MINUTES = 5
_BRIEF_MINUTES = 3
_CALM = slice(10, 40)
# A jam that would have come this soon after the queue without the accident is not the accident's, or unclear.
_ANYWAY_MINUTES = 2
_UNCLEAR_MINUTES = 10


class Truth(NamedTuple):
    """`minute` is the first of five in a row under half the usual speed, from the simulation's start."""

    reached: Literal["yes", "no", "unclear"]
    minute: int = 0


def label_roads(
    scenario: Scenario, speeds: Speeds, without_accident: Speeds | None, into_jams: bool = True
) -> dict[str, Truth]:
    """`without_accident` is the same traffic with no accident, where something else may jam it too.

    With `into_jams`, such a road is reached all the same once the accident halves the speed of its jam.
    """
    if scenario.accident is None:
        return dict.fromkeys(scenario.roads, Truth("no"))
    crash = scenario.accident.start_s // 60
    calm = _CALM if without_accident is not None else slice(_CALM.start, crash)
    limits = np.nanmedian(speeds[:, calm], axis=1, keepdims=True) / 2
    slow = dict(zip(scenario.roads, speeds < limits, strict=True))
    anyway = np.zeros_like(speeds, dtype=bool) if without_accident is None else without_accident < limits
    halved = np.zeros_like(anyway)
    if into_jams and without_accident is not None:
        halved = (speeds < limits) & (speeds < without_accident / 2)
    truths: dict[str, Truth] = {}
    for road, slow_anyway, slower in zip(scenario.roads, anyway, halved, strict=True):
        if hop_of(road) < 0:
            truths[road] = Truth("no")
            continue
        if road == "m0":
            span = range(crash, scenario.accident.end_s // 60)
        else:
            downstream = f"m{hop_of(road) - 1}"
            if truths[downstream].reached != "yes":
                truths[road] = truths[downstream]
                continue
            cleared = _runs(~slow[downstream], _QUEUE_MINUTES, truths[downstream].minute)
            span = range(truths[downstream].minute, min(cleared, default=speeds.shape[1]) + _QUEUE_MINUTES)
        truths[road] = _label(slow[road], slow_anyway, span)
        fall = min(_runs(slower, _QUEUE_MINUTES, span.start), default=span.stop)
        if truths[road].reached == "no" and fall < span.stop:
            truths[road] = Truth("yes", fall)
    return truths


def _label(slow: NDArray[np.bool_], slow_anyway: NDArray[np.bool_], span: range) -> Truth:
    """`span` holds the minutes in which the queue can have come from downstream."""
    onset = min(_runs(slow, _QUEUE_MINUTES, span.start - _QUEUE_MINUTES), default=span.stop)
    if onset >= span.stop:
        brief = min(_runs(slow, _BRIEF_MINUTES, span.start), default=span.stop)
        return Truth("unclear" if brief < span.stop else "no")
    jams = _runs(slow_anyway, _QUEUE_MINUTES, onset - _QUEUE_MINUTES)
    lead = min(jams, default=len(slow) + _UNCLEAR_MINUTES) - onset
    if lead <= _ANYWAY_MINUTES:
        return Truth("no")
    if lead <= _UNCLEAR_MINUTES or onset < span.start:
        return Truth("unclear")
    return Truth("yes", onset)


def _runs(flags: NDArray[np.bool_], length: int, first: int) -> list[int]:
    """The minutes from `first` on that start `length` flagged minutes in a row."""
    starts = np.flatnonzero(sliding_window_view(flags, length).all(axis=1))
    return [minute for minute in starts.tolist() if minute >= first]
