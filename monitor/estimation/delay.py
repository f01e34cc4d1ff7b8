"""The delay from one road to another: the steps of the method, in order."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import ValidationError

from monitor.errors import InputError
from monitor.estimation.bootstrap import bootstrap
from monitor.estimation.decomposition import trend_of
from monitor.estimation.encoding import Symbols, encode
from monitor.estimation.entropy import NO_VOTE, best_lags
from monitor.estimation.normalisation import normalise
from monitor.estimation.screening import screen
from monitor.estimation.series import as_pair, fill_gaps
from monitor.estimation.tolerance import variance_threshold
from monitor.messages.result import Reason
from monitor.settings.estimator import EstimatorSettings, Normalisation, WindowLength
from monitor.settings.group import problem_in
from monitor.speeds import Speeds

# Roads go through the steps together, which spares Python calls, until their arrays outgrow the CPU's cache.
_VALUES_PER_BATCH = 200_000


@dataclass(frozen=True, eq=False)
class DelayEstimate:
    """The bootstrap's lags, in minutes. Without an estimate there are none, and `reason` says why."""

    mean: float = math.nan
    variance: float = math.nan
    reliable: bool = False
    reason: Reason | None = None
    lags: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, dtype=np.int64), repr=False)
    histogram: tuple[int, ...] = field(default=(), repr=False)


def estimate_delay(
    source: ArrayLike,
    target: ArrayLike,
    *,
    window: WindowLength = 60,
    normalisation: Normalisation = "nonlinear",
    warm_up: int = 0,
    decomposition: bool = True,
    trend_order: int = 2,
    replicates: int = 100,
    max_lag: int = 24,
    min_coverage: float = 0.5,
    seed: int = 0,
) -> DelayEstimate:
    """Estimate how many minutes a disturbance takes from `source` to `target`.

    Both hold one speed a minute over the same minutes, with NaN where one is missing. The keywords are
    the fields of `EstimatorSettings`. The same arguments always give the same estimate.

    The result has the `mean` and `variance` of the bootstrap's `lags`, and is `reliable` if the variance
    is under the tolerance threshold. If a series is too sparse, flat or stuck, the mean is NaN and
    `reason` says so. Arguments that cannot be used raise `InputError`, which is a `ValueError`.
    """
    settings = _checked_settings(
        window=window,
        normalisation=normalisation,
        warm_up=warm_up,
        decomposition=decomposition,
        trend_order=trend_order,
        replicates=replicates,
        max_lag=max_lag,
        min_coverage=min_coverage,
        seed=seed,
    )
    return estimate_pair(source, target, settings)


def estimate_pair(source: ArrayLike, target: ArrayLike, settings: EstimatorSettings) -> DelayEstimate:
    """`estimate_delay`, with its keywords given as settings."""
    first, second = as_pair(source, target)
    if len(first) < settings.shortest_series:
        raise InputError(
            f"the series have {len(first)} minutes, but a longest lag of {settings.max_lag} "
            f"and a warm-up of {settings.warm_up} need at least {settings.shortest_series}"
        )
    seeds = [derive_seed(settings.seed, name) for name in ("source", "target")]
    return estimate_targets(np.array([first, second]), seeds, settings)[0]


def estimate_targets(
    speeds: Speeds, seeds: Sequence[int], settings: EstimatorSettings
) -> list[DelayEstimate]:
    """The delay from the first row to each further one. A row's draws depend only on its own seed."""
    reasons = screen(speeds, settings.warm_up, settings.min_coverage)
    if reasons[0]:
        return [DelayEstimate(reason=reasons[0])] * (len(speeds) - 1)
    estimates = {row: DelayEstimate(reason=reason) for row, reason in enumerate(reasons) if reason}
    usable = [row for row, reason in enumerate(reasons) if not reason]
    size = max(1, _VALUES_PER_BATCH // (speeds.shape[1] * settings.replicates))
    for start in range(0, len(usable), size):
        rows = usable[start : start + size]
        symbols = _encoded_replicates(speeds[rows], [seeds[row] for row in rows], settings)
        if start == 0:
            source, symbols, rows = symbols[0, : settings.replicates], symbols[1:], rows[1:]
        for row, lags in zip(rows, best_lags(source, symbols, settings.max_lag), strict=True):
            estimates[row] = count_votes(lags, settings.max_lag)
    return [estimates[row] for row in range(1, len(speeds))]


def _encoded_replicates(speeds: Speeds, seeds: list[int], settings: EstimatorSettings) -> Symbols:
    """Indexed by road, replicate and minute."""
    roads, minutes = speeds.shape
    filled = fill_gaps(speeds)
    trends = trend_of(filled, settings.trend_order) if settings.decomposition else np.zeros(filled.shape)
    replicates = bootstrap(filled, trends, np.array(seeds, dtype=np.uint64), settings.replicates)
    window = minutes if settings.window == "all" else settings.window
    scores = normalise(replicates, settings.normalisation, window)
    return encode(scores, settings.warm_up).reshape(roads, -1, minutes - settings.warm_up)


def count_votes(lags: NDArray[np.int64], max_lag: int) -> DelayEstimate:
    """There is no estimate unless most replicates vote."""
    abstentions, *histogram = np.bincount(lags, minlength=max_lag + 1).tolist()
    if 2 * abstentions >= len(lags):
        return DelayEstimate(reason="no_variation")
    if abstentions:
        lags = lags[lags != NO_VOTE]
    votes, total, squares = len(lags), sum(lags.tolist()), int(lags.dot(lags))
    variance = (votes * squares - total**2) / votes**2
    reliable = variance < variance_threshold(votes)
    return DelayEstimate(total / votes, variance, reliable, None, lags, tuple(histogram))


def derive_seed(seed: int, *names: str) -> int:
    """64 bits that depend on the arguments alone: not on the process, the thread or the order of work."""
    text = "".join(f"{len(name)}:{name}" for name in (str(seed), *names))
    return int.from_bytes(hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest())


def _checked_settings(**values: Any) -> EstimatorSettings:
    try:
        return EstimatorSettings(**values)
    except ValidationError as error:
        raise InputError(problem_in(error)) from None
