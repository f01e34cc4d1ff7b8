"""The minute in which a spell began, as a probability for each minute of the window."""

import numpy as np
from numpy.typing import NDArray

Chances = NDArray[np.float64]

# Roads that meet at a junction are mostly reached together, but a side road may hold out for long.
_SIBLING_REACH = 10
_SIBLING_KERNEL = np.exp(-np.abs(np.arange(-_SIBLING_REACH, _SIBLING_REACH + 1)) / 1.5)
_SIBLING_FLOOR = 0.05
_CONFIDENCE = 0.9
_NEGLIGIBLE = 1e-4


def onset_chances(odds: NDArray[np.float64], first: int, length: int) -> Chances:
    """The posterior of one change to a queue, from the log odds that each minute from `first` is past it."""
    from_here_on = odds[::-1].cumsum()[::-1]
    likelihood = np.exp(from_here_on - from_here_on.max())
    chances = np.zeros(length)
    chances[first : first + len(odds)] = likelihood / likelihood.sum()
    return chances


def weighted(chances: Chances, weights: Chances) -> Chances:
    """Bayes' rule. Weights that rule out every possible minute are ignored."""
    total = chances @ weights
    return chances * weights / total if total > 0 else chances


def not_before(chances: Chances) -> Chances:
    """For each minute, the chance that this onset is in it or earlier: the weights for a road behind."""
    return chances.cumsum()


def not_after(chances: Chances) -> Chances:
    """For each minute, the chance that this onset is in it or later: the weights for the road ahead."""
    return chances[::-1].cumsum()[::-1]


def beside(chances: Chances) -> Chances:
    """The weights for another road that flows into the same one."""
    return _SIBLING_FLOOR + np.convolve(chances, _SIBLING_KERNEL)[_SIBLING_REACH:-_SIBLING_REACH]


def median_minute(chances: Chances) -> int:
    return int(chances.cumsum().searchsorted(0.5))


def delay_interval(chances: Chances, origin: Chances) -> tuple[int, int]:
    """The shortest run of minutes that holds the delay from the onset `origin` with 90 % probability."""
    (first, own), (origin_first, origins) = _trimmed(chances), _trimmed(origin)
    delays = np.convolve(own, origins[::-1])
    up_to = delays.cumsum()
    below = up_to - delays
    highs = up_to.searchsorted(below[below < up_to[-1] - _CONFIDENCE] + _CONFIDENCE)
    lows = np.arange(len(highs))
    # A run's probability is under 1, so it only decides between runs of one length.
    best = int((highs - lows - (up_to[highs] - below[lows]) / 2).argmin())
    shortest = first - origin_first - len(origins) + 1
    return shortest + best, shortest + int(highs[best])


def _trimmed(chances: Chances) -> tuple[int, Chances]:
    first, last = chances.cumsum().searchsorted((_NEGLIGIBLE, 1 - _NEGLIGIBLE)).tolist()
    return first, chances[first : last + 1]
