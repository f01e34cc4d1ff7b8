"""Tells how many minutes a file's readings stand for. Taken for one minute each, their steps would pass for
delays."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.history.speed_history import SpeedHistory
from monitor.limits import MAX_INTERVAL_MINUTES
from monitor.tabular.reading import Reading

_LEAST_GAPS = 2
_LEAST_CHANGES = 20
# Where finer segments are more than a few, they keep the detail that they have.
_COARSE_SHARE = 0.8


def table_interval(distinct_minutes: NDArray[np.int64], place: object) -> int:
    """The minutes between a table's times. It catches a file that is too coarse among finer ones."""
    interval = int(np.gcd.reduce(np.diff(distinct_minutes))) if len(distinct_minutes) >= 12 else 1
    if interval > MAX_INTERVAL_MINUTES:
        raise _too_coarse(place, interval)
    return interval


def note_coarser_tables(intervals: Mapping[str, int], overall: int, reading: Reading) -> None:
    """Below five minutes, a table may hold every other row of a whole."""
    for place, interval in intervals.items():
        if interval >= 5 and interval > overall:
            advice = "it counts as that with gaps, so analyze it on its own"
            reading.note(place, f"holds {interval}-minute data among {overall}-minute data; {advice}")


def detect_interval(speeds: SpeedHistory, place: object, reading: Reading) -> int:
    """The interval that nearly all segments have, with a notice; an error if it is too long."""
    spaced, repeated, segments = {}, {}, 0
    for segment_id, minutes, steps in speeds.by_segment():
        if len(minutes) > _LEAST_GAPS:
            segments += 1
            if (interval := _spacing(np.diff(minutes))) > 1:
                spaced[segment_id] = interval
            elif (interval := _repetition(minutes, steps)) > 1:
                repeated[segment_id] = interval
    coarse = spaced | repeated
    if not coarse:
        return 1
    [(usual, _)] = Counter(coarse.values()).most_common(1)
    if len(coarse) <= segments * _COARSE_SHARE:
        hint = f" unless all count as such (--interval-minutes {usual})" * (usual <= MAX_INTERVAL_MINUTES)
        reading.note(
            place,
            f"{len(coarse):,} of {len(speeds.segment_ids):,} segments, such as {next(iter(coarse))}, have "
            f"{usual}-minute data, which gets no causal estimate{hint}",
        )
        return 1
    if usual > MAX_INTERVAL_MINUTES:
        raise _too_coarse(place, usual)
    form = ", repeated each minute" if len(repeated) > len(spaced) else ""
    reading.note(
        place,
        f"holds {usual}-minute data{form}; each reading counts once, and --interval-stamp says whether its "
        "time starts (the default) or ends its interval",
    )
    return usual


def _spacing(gaps: NDArray[np.int32]) -> int:
    """Sparse probe data has long gaps too, but they vary, and some are of one minute."""
    if np.count_nonzero(gaps == 1) >= len(gaps) / 20:
        return 1
    usual = int(np.median(gaps))
    return usual if np.count_nonzero(np.abs(gaps - usual) <= 1) > len(gaps) / 2 else 1


def _repetition(minutes: NDArray[np.int32], steps: NDArray[np.uint16]) -> int:
    """The interval of a feed that repeats its last value: the speeds change only in every n-th minute."""
    changes = minutes[1:][(steps[1:] != steps[:-1]) & (np.diff(minutes) == 1)]
    if len(changes) < _LEAST_CHANGES:
        return 1
    interval = int(np.gcd.reduce(np.diff(changes)))
    return interval if interval <= MAX_INTERVAL_MINUTES else 1


def _too_coarse(place: object, interval: int) -> InputError:
    return InputError(
        f"{place} holds {interval}-minute data; delays of a few minutes cannot be told from it, "
        f"so export the speeds at intervals of {MAX_INTERVAL_MINUTES} minutes or less"
    )
