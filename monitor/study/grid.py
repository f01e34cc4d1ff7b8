"""The settings that the grid search tries, and their scores."""

from collections.abc import Sequence
from typing import NamedTuple

from pydantic import ValidationError

from monitor.errors import InputError
from monitor.settings.analysis import AnalysisSettings
from monitor.settings.estimator import WindowLength
from monitor.settings.group import problem_in

LENGTHS = (90, 120, 150, 180)
WINDOWS = (20, 30, 40, 60)


class GridPoint(NamedTuple):
    """`score` is variance / replicates over all roads of the search, of which `estimated` had one."""

    settings: AnalysisSettings
    score: float
    estimated: int


class Tuning(NamedTuple):
    """`roads` counts those to which any point of the grid gave an estimate."""

    grid: list[GridPoint]
    roads: int

    @property
    def best(self) -> GridPoint:
        return min(self.grid, key=lambda point: (point.score, -point.estimated))


def make_grid(
    settings: AnalysisSettings, lengths: Sequence[int] = LENGTHS, windows: Sequence[WindowLength] = WINDOWS
) -> list[AnalysisSettings]:
    """Each length is split around the reported time in the proportion that `settings` has."""
    if not (lengths and windows):
        raise InputError("the grid needs at least one length and one window")
    common = settings.model_dump(include=set(AnalysisSettings.model_fields))
    grid = []
    for length in dict.fromkeys(lengths):
        before = (2 * length * settings.minutes_before + settings.series_length) // (
            2 * settings.series_length
        )
        for window in dict.fromkeys(windows):
            point = {"minutes_before": before, "minutes_after": length - before, "window": window}
            try:
                grid.append(AnalysisSettings.model_validate(common | point))
            except ValidationError as error:
                cause = problem_in(error)
                raise InputError(f"length {length} with window {window} cannot be used: {cause}") from None
    return grid
