"""Compares the forecasts in warnings with the arrivals that followed."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from benchmarks.accuracy.scoring import Figures, WarningLog, mean_of
from benchmarks.accuracy.tables import print_table
from monitor.messages.arrival import EarlyWarning, Forecast
from monitor.minutes import minute_of


class _Judged(NamedTuple):
    """`came_at` is a minute, or None if the queue did not come."""

    warning: EarlyWarning
    forecast: Forecast
    came_at: int | None


def print_forecasts(logs: Sequence[WarningLog]) -> None:
    print_table("forecast made on", score_forecasts(logs))
    print_table("probability", score_probabilities(logs))


def score_forecasts(logs: Sequence[WarningLog]) -> dict[str, Figures]:
    """By where they were made: on the accident road, the tail has not been timed yet."""
    judged = _judged(logs)
    return {
        "the accident road": _score([one for one in judged if one.warning.hop == 0]),
        "later roads": _score([one for one in judged if one.warning.hop > 0]),
    }


def score_probabilities(logs: Sequence[WarningLog]) -> dict[str, Figures]:
    """For each fifth of the scale, how often the queue came."""
    judged, rows = _judged(logs), {}
    for fifth in range(5):
        some = [one for one in judged if round(100 * (one.forecast.probability or 0)) // 20 == fifth]
        rows[f"{fifth / 5:.1f} to {(fifth + 1) / 5:.1f}"] = {
            "forecasts": len(some),
            "mean probability": mean_of(one.forecast.probability or 0 for one in some),
            "queue came": mean_of(one.came_at is not None for one in some),
        }
    return rows


def _judged(logs: Sequence[WarningLog]) -> list[_Judged]:
    return [
        _Judged(warning, forecast, truth.minute if truth.reached == "yes" else None)
        for warnings, truths in logs
        for warning in warnings
        for forecast in warning.forecast
        if (truth := truths.get(forecast.segment_id)) and truth.reached != "unclear"
    ]


def _score(judged: Sequence[_Judged]) -> Figures:
    came = [(warning, forecast, at) for warning, forecast, at in judged if at is not None]
    errors = [abs(minute_of(forecast.expected_at) - at) for _, forecast, at in came]
    spans = [
        (minute_of(f.earliest_at), at, minute_of(f.latest_at))
        for _, f, at in came
        if f.earliest_at and f.latest_at
    ]
    return {
        "forecasts": len(judged),
        "queue came": len(came) / len(judged) if judged else None,
        "median lead": float(median(at - minute_of(w.issued_at) for w, _, at in came)) if came else None,
        "median error": float(median(errors)) if errors else None,
        "mean error": mean_of(errors),
        "within 1 min": mean_of(error <= 1 for error in errors),
        "in interval": mean_of(low <= at <= high for low, at, high in spans),
        "width": mean_of(high - low for low, _, high in spans),
    }
