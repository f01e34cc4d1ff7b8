"""Fits the weights of the forecasts to the tuning seeds, and to a folder of measured traffic.

On measured traffic the truth is the result's own later arrivals. The folder is that of `register`.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares, minimize
from scipy.special import expit, log_expit

from benchmarks.accuracy.labelled import parse_arguments
from benchmarks.accuracy.recorded import SETTINGS, load, own_arrivals
from benchmarks.accuracy.simulation import USUAL_CACHE
from benchmarks.accuracy.tables import print_table
from benchmarks.accuracy.trials import trials_of
from benchmarks.accuracy.truth import Truth
from monitor.arrival.outlook.forecast import CHANCE_WEIGHTS, PADDING_MINUTES, TIME_WEIGHTS
from monitor.arrival.outlook.forecast_signs import ChanceSigns, Outlook, TimeSigns, outlooks_from
from monitor.arrival.walk import QueueWalk
from monitor.messages.accident import Accident
from monitor.network import Network, locate
from monitor.speeds import SpeedSource

Floats = NDArray[np.float64]

_SEEDS = range(100)
# A measured queue is long and its forecasts are much alike, so each counts for less.
_MEASURED_WEIGHT = {"time": 0.4, "chance": 0.8}
# Errors beyond this, in the logarithm, count ever less: a tail that stalls should not bend the fit.
_USUAL_ERROR = 0.15


class Example(NamedTuple):
    """`minutes` is None if the queue did not come. `month` is empty for a simulation."""

    outlook: Outlook
    minutes: float | None
    month: str


def examples_of(
    accident: Accident,
    network: Network,
    speeds: SpeedSource,
    truth_of: Callable[[str], Truth | None],
    month: str,
) -> Iterator[Example]:
    reported = [found.segment_id for found in locate(accident, network, SETTINGS.max_distance_m)]
    walk, seen = QueueWalk(reported, accident.minute, network, SETTINGS.for_speeds(speeds), None), set()
    for _ in walk.steps(speeds, accident.minute + SETTINGS.minutes_after):
        if (growth := walk.growth) is None:
            continue
        for queued in (q for q in growth.arrivals if q not in seen and not q.spell.over):
            for outlook in outlooks_from(queued, growth, walk):
                if (truth := truth_of(outlook.segment_id)) and truth.reached != "unclear":
                    minutes = truth.minute - walk.window.first_minute - outlook.since
                    yield Example(outlook, max(minutes, 0) if truth.reached == "yes" else None, month)
        seen.update(growth.arrivals)


def fit(examples: list[Example]) -> tuple[TimeSigns, ChanceSigns]:
    def weights_for(part: str) -> Floats:
        return np.array([_MEASURED_WEIGHT[part] if example.month else 1 for example in examples])

    came = np.array([example.minutes is not None for example in examples])
    signs = np.array([example.outlook.time for example in examples], dtype=float)
    logs = np.log([(example.minutes or 0) + PADDING_MINUTES for example in examples])
    counts = weights_for("time")[came]
    time = least_squares(
        lambda weights: (signs @ weights - logs)[came],
        np.linalg.lstsq(signs[came], logs[came])[0],
        loss=lambda z: np.array([np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2]) * counts,
        f_scale=_USUAL_ERROR,
    ).x
    chances = np.array([example.outlook.chance for example in examples], dtype=float)
    chances[:, ChanceSigns._fields.index("log_minutes")] = signs @ time
    shares, sides = weights_for("chance"), np.where(came, 1, -1)

    def loss(weights: Floats) -> tuple[float, Floats]:
        odds = chances @ weights
        slope = weights - chances.T @ (shares * (came - expit(odds)))
        return float(weights @ weights / 2 - shares @ log_expit(sides * odds)), slope

    chance = minimize(loss, np.zeros(chances.shape[1]), jac=True, method="L-BFGS-B").x
    return TimeSigns._make(time.tolist()), ChanceSigns._make(chance.tolist())


def errors_on_months_left_out(examples: list[Example]) -> Mapping[str, float]:
    errors = []
    for month in sorted({example.month for example in examples} - {""}):
        weights, _ = fit([example for example in examples if example.month != month])
        errors += [
            abs(np.exp(np.dot(weights, outlook.time)) - PADDING_MINUTES - minutes)
            for outlook, minutes, own_month in examples
            if own_month == month and minutes is not None
        ]
    return {"median error": float(np.median(errors)), "mean error": float(np.mean(errors))}


def main() -> None:
    data = load(parse_arguments("benchmarks.accuracy.forecast_weights", __doc__).folder)
    assert data.network is not None
    examples = [
        example
        for seed in _SEEDS
        for trial in trials_of(seed, USUAL_CACHE, with_history=False)
        for example in examples_of(trial.accident, trial.network, trial.speeds, trial.truths.get, "")
    ]
    for accident in data.accidents:
        truths = own_arrivals(accident, data)
        examples += examples_of(
            accident, data.network, data.speeds, truths.get, f"{accident.timestamp:%Y-%m}"
        )
    time, chance = fit(examples)
    print_table("time", {"fitted": time._asdict(), "in use": TIME_WEIGHTS._asdict()}, digits=3)
    print_table("chance", {"fitted": chance._asdict(), "in use": CHANCE_WEIGHTS._asdict()})
    print_table("measured traffic", {"months left out": dict(errors_on_months_left_out(examples))})


if __name__ == "__main__":
    main()
