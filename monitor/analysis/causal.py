"""The causal estimate for every road behind an accident, and its significance along the paths."""

from collections.abc import Mapping, Sequence

from monitor.analysis.placing import read_window
from monitor.estimation.delay import DelayEstimate, derive_seed
from monitor.estimation.intervals import estimate_on_steps
from monitor.estimation.significance import judge_path, reach_of
from monitor.messages.accident import Accident
from monitor.messages.result import Causal, Path, Verdict
from monitor.settings.analysis import AnalysisSettings
from monitor.speeds import SpeedSource

Segments = tuple[str, ...]


def estimate_roads(
    accident: Accident, segment_ids: Sequence[str], speeds: SpeedSource, settings: AnalysisSettings
) -> dict[str, DelayEstimate]:
    """The delay from the first segment, which is the accident road, to each of the others."""
    rows = read_window(list(segment_ids), accident, speeds, settings)
    seeds = [derive_seed(settings.seed, accident.event_id, segment_id) for segment_id in segment_ids]
    estimates = estimate_on_steps(rows, seeds, settings, settings.for_speeds(speeds).interval_minutes)
    return dict(zip(segment_ids[1:], estimates, strict=True))


def segments_on(paths: Sequence[Segments]) -> list[str]:
    """Each segment once, the accident road first."""
    return list(dict.fromkeys(segment_id for path in paths for segment_id in path))


def judge_paths(
    paths: Sequence[Segments], estimates: Mapping[str, DelayEstimate]
) -> tuple[dict[str, Causal], tuple[Path, ...]]:
    """The roads with an estimate, and each path's reach. A road is significant if it is so on any path."""
    usable = {segment_id: estimate for segment_id, estimate in estimates.items() if estimate.reason is None}
    best: dict[str, Verdict] = {}
    judged = []
    for path in paths:
        verdicts = judge_path(usable.get(segment_id) for segment_id in path[1:])
        judged.append(Path(segments=path, reach=reach_of(verdicts)))
        for segment_id, verdict in zip(path[1:], verdicts, strict=True):
            if verdict and best.get(segment_id) != "significant":
                best[segment_id] = verdict
    return {road: _causal(usable[road], verdict) for road, verdict in best.items()}, tuple(judged)


def _causal(estimate: DelayEstimate, verdict: Verdict) -> Causal:
    return Causal(
        delay_minutes=round(estimate.mean, 2),
        variance=round(estimate.variance, 2),
        significant=verdict == "significant",
        verdict=verdict,
        histogram=estimate.histogram,
    )
