"""Logistic regression where only groups of rows have a label: a group is as likely as its likeliest row."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# A register's causes are not always right.
_MISLABELLED = 0.03


class Bags:
    """Groups of rows, each with what a mistake on it costs: positive if it should pass, else negative."""

    def __init__(self, groups: Sequence[NDArray[np.int64]], costs: Floats) -> None:
        sizes = np.array([len(group) for group in groups])
        self._rows, self._costs = np.concatenate(groups), costs[sizes > 0]
        sizes = sizes[sizes > 0]
        self._firsts, self._group = sizes.cumsum() - sizes, np.repeat(np.arange(len(sizes)), sizes)

    def fit(
        self,
        signs: Floats,
        chosen: Flags,
        start: Floats,
        sharpness: float,
        shrinkage: float,
        unregistered: float,
        fixed: Collection[int] = (),
    ) -> Floats:
        """The weights for the groups whose first row is chosen. The first sign is the constant.

        `unregistered` is the share of the groups that should not pass, and yet are incidents. The `fixed`
        weights stay at their `start`.
        """
        signs, side = signs[self._rows], np.sign(self._costs)
        costs = np.abs(self._costs) * chosen[self._rows[self._firsts]]
        floor = np.where(side > 0, _MISLABELLED, unregistered)

        def loss_and_slope(weights: Floats) -> tuple[float, Floats]:
            odds, shrunk = signs @ weights, np.append(0, weights[1:])
            best = np.maximum.reduceat(odds, self._firsts)
            shares = np.exp(sharpness * (odds - best[self._group]))
            totals = np.add.reduceat(shares, self._firsts)
            right = expit(side * (best + np.log(totals) / sharpness))
            chances = floor + (1 - floor) * right
            slopes = -costs * (1 - floor) * right * (1 - right) * side / chances / totals
            loss = float(shrinkage * shrunk @ shrunk - costs @ np.log(chances))
            return loss, (slopes[self._group] * shares) @ signs + 2 * shrinkage * shrunk

        bounds = [(weight, weight) if index in fixed else (None, None) for index, weight in enumerate(start)]
        weights: Floats = minimize(loss_and_slope, start, jac=True, method="L-BFGS-B", bounds=bounds).x
        return weights
