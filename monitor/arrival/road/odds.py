"""What one reading says about a queue, as log odds. The tables are in multiples of a road's queue speed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.arrival.road.baseline import Baseline
from monitor.speeds import Speeds

# Densities of a reading in a queue, in a dip that passes by itself (a red light, one slow probe), and in
# flowing traffic.
_KNOTS = np.array([0.0, 0.4, 0.8, 1.0, 1.2, 1.6])
_QUEUED = np.array([2.0, 1.2, 0.5, 0.15, 0.02, 0.0])
_DIPPING = np.array([1.0, 1.0, 1.0, 0.8, 0.5, 0.0])
_FLOWING = np.array([0.0, 0.0, 0.02, 0.12, 0.2, 0.5])
# A vehicle can drive freely on a road that holds a queue, and the fewer report, the more that one weighs.
_STRAY = 0.01
_STRAY_IF_ERRATIC = 0.1

# Roads often dip just before the queue, so a reading says less about its first minute than about its being
# there. A conditional logit on the benchmark's tuning seeds gave these odds, for smooth and erratic roads.
_DATING_KNOTS = np.array([0.0, 0.5, 0.9, 1.1, 1.6])
_DATING_SMOOTH = np.array([5.3, 3.1, 1.7, -1.5, -3.3])
_DATING_ERRATIC = np.array([1.1, 1.1, -0.3, -1.4, -1.6])
_ERRATIC_PER_DIP = 3.0
# Single drivers differ by at least this share of the usual speed.
_PROBE_NOISE = 0.08


class Odds(NamedTuple):
    knots_kmh: Speeds
    at_knots: NDArray[np.float64]

    def of(self, speeds: Speeds) -> NDArray[np.float64]:
        """A missing minute says nothing."""
        odds = np.interp(speeds, self.knots_kmh, self.at_knots)
        odds[np.isnan(speeds)] = 0
        return odds


def queue_odds(baseline: Baseline) -> Odds:
    """For a queue against none."""
    dips = baseline.dip_chance
    queue = _QUEUED + (_STRAY + _STRAY_IF_ERRATIC * (_sparseness(baseline) + dips))
    return Odds(_KNOTS * baseline.queue_kmh, np.log(queue / (dips * _DIPPING + (1 - dips) * _FLOWING)))


def dating_odds(baseline: Baseline) -> Odds:
    """For a queue having begun, against its being about to."""
    erratic = min(_sparseness(baseline) + _ERRATIC_PER_DIP * baseline.dip_chance, 1)
    return Odds(
        _DATING_KNOTS * baseline.queue_kmh, (1 - erratic) * _DATING_SMOOTH + erratic * _DATING_ERRATIC
    )


def _sparseness(baseline: Baseline) -> float:
    """Gaps between noisy readings mean single probes. Between steady ones, they mean only a slow feed."""
    return (1 - baseline.coverage) * min(baseline.noise_kmh / baseline.usual_kmh / _PROBE_NOISE, 1)
