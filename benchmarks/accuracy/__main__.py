"""Prints how well each estimate dates the queues of simulated accidents: `python -m benchmarks.accuracy`."""

import argparse
import os
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from benchmarks.accuracy.costs import score_costs
from benchmarks.accuracy.forecasts import print_forecasts
from benchmarks.accuracy.harder import (
    averaged,
    chance_significance,
    reported_later,
    reported_on,
    with_faulty_detector,
)
from benchmarks.accuracy.recorded import SETTINGS
from benchmarks.accuracy.scenarios import CASES, hop_of
from benchmarks.accuracy.scoring import (
    Claim,
    Figures,
    Outcome,
    WarningLog,
    arrival_claim,
    score_estimates,
    score_warnings,
)
from benchmarks.accuracy.simulation import PROBE_PERCENTS, USUAL_CACHE
from benchmarks.accuracy.tables import print_table
from benchmarks.accuracy.trials import HISTORY_DAYS, Trial, trials_of
from benchmarks.accuracy.unreported import report_suspects
from monitor.analysis import analyze_accident
from monitor.arrival import early_warnings
from monitor.estimation.baselines import dcca_delay, tlcc_delay
from monitor.limits import MAX_INTERVAL_MINUTES
from monitor.typical import TypicalSpeeds

# The constants of monitor/arrival were chosen on the tuning seeds. Figures are reported on the others.
FIRST_SEED = {"tuning": 0, "held-out": 1_000, "fresh": 2_000}
METHODS = ("arrival", "causal", "confirmed", "TLCC", "DCCA")


class Scored(NamedTuple):
    trial: Trial
    outcomes: dict[str, list[Outcome]]
    log: WarningLog


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--seeds", choices=FIRST_SEED, default="held-out")
    parser.add_argument("--scenarios", type=int, choices=range(1, 1_001), metavar="1..1000", default=40)
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="simulations at a time")
    parser.add_argument("--cache", type=Path, default=USUAL_CACHE, help="where simulations are kept")
    options = parser.parse_args()
    if find_spec("sumo") is None:
        sys.exit("the accuracy benchmark needs SUMO: pip install 'spillback[accuracy]'")
    seeds = range(FIRST_SEED[options.seeds], FIRST_SEED[options.seeds] + options.scenarios)
    print(f"Simulating {len(seeds)} scenarios, except those kept in {options.cache}", file=sys.stderr)
    with ThreadPoolExecutor(max(options.jobs, 1)) as pool:
        trials = [
            trial for some in pool.map(lambda seed: trials_of(seed, options.cache), seeds) for trial in some
        ]
    print(f"{len(trials)} accidents from seeds {seeds[0]} to {seeds[-1]} ({options.seeds})")
    report([run_trial(trial) for trial in trials])
    print_table("extra_minutes of", score_costs(trials, options.cache))
    report_rush_hours([trial for trial in trials if trial.typical])
    report_harder_input(trials)
    report_suspects(trials)


def run_trial(trial: Trial, typical: TypicalSpeeds | None = None) -> Scored:
    """All methods are scored on the same roads: those within `max_hops` whose truth is clear."""
    result = analyze_accident(trial.accident, trial.network, trial.speeds, SETTINGS, typical)
    assert result.queue is not None
    truths = {road: truth for road, truth in trial.truths.items() if 1 <= hop_of(road) <= SETTINGS.max_hops}
    roads = {road.segment_id: road for road in result.roads}
    outcomes: dict[str, list[Outcome]] = {method: [] for method in METHODS}
    start = trial.accident.minute - SETTINGS.minutes_before
    for segment_id, truth in truths.items():
        if truth.reached == "unclear":
            continue
        road, pair = (
            roads.get(segment_id),
            trial.speeds.read(["m0", segment_id], start, SETTINGS.series_length),
        )
        causal = road.causal.delay_minutes if road and road.causal and road.causal.significant else None
        lags = (causal, causal if road and road.is_confirmed else None, tlcc_delay(*pair), dcca_delay(*pair))
        arrival = arrival_claim(result.queue, segment_id, road.arrival if road else None)
        true_delay = truth.minute - trial.truths["m0"].minute if truth.reached == "yes" else None
        for method, claim in zip(
            METHODS, (arrival, *(None if lag is None else Claim(lag) for lag in lags)), strict=True
        ):
            outcomes[method].append(Outcome(true_delay, claim))
    warnings = early_warnings(trial.accident, trial.network, trial.speeds, SETTINGS, typical)
    return Scored(trial, outcomes, WarningLog(warnings, truths))


def figures_of(method: str, runs: Iterable[Scored]) -> Figures:
    return score_estimates([outcome for run in runs for outcome in run.outcomes[method]])


def report(runs: Sequence[Scored]) -> None:
    groups = {
        **{case.replace("_", " "): [run for run in runs if run.trial.case == case] for case in CASES},
        "freeways": [run for run in runs if run.trial.freeway],
        "arterials": [run for run in runs if not run.trial.freeway],
        **{
            f"{p} % probes": [run for run in runs if run.trial.probe_percent == p]
            for p in PROBE_PERCENTS[:-1]
        },
    }

    print_table("method", {method: figures_of(method, runs) for method in METHODS})
    for method in ("arrival", "causal"):
        print_table(method, {name: figures_of(method, some) for name, some in groups.items()})
    print_table(
        "early warnings",
        {name: score_warnings([run.log for run in some]) for name, some in {"all": runs, **groups}.items()},
    )
    print_forecasts([run.log for run in runs])


def report_rush_hours(trials: Sequence[Trial]) -> None:
    strict = [trial._replace(truths=trial.truths_outside_jams) for trial in trials]
    rows = {}
    for labels, some in (("", trials), (", no road in a jam counts", strict)):
        rows[f"no history{labels}"] = figures_of("arrival", map(run_trial, some))
        rows[f"{HISTORY_DAYS} days{labels}"] = figures_of("arrival", (run_trial(t, t.typical) for t in some))
    print_table("arrival in rush hours", rows)


def report_harder_input(trials: Sequence[Trial]) -> None:
    """Without the cases in which another jam may be the nearer one to a misplaced report."""
    alone = [trial for trial in trials if trial.case not in ("rush_hour", "two_accidents")]
    reports = {
        "as drawn": alone,
        "one road downstream": [reported_on(trial, "d1") for trial in alone],
        "two roads upstream": [reported_on(trial, "m2") for trial in alone],
        "25 minutes later": [reported_later(trial, 25) for trial in alone],
    }
    print_table(
        "arrival by report",
        {name: figures_of("arrival", map(run_trial, some)) for name, some in reports.items()},
    )
    faulty = {f"at hop {hop}": [with_faulty_detector(trial, f"m{hop}") for trial in alone] for hop in (1, 2)}
    print_table(
        "arrival with a detector that reads free",
        {name: figures_of("arrival", map(run_trial, some)) for name, some in faulty.items()},
    )
    intervals = range(1, MAX_INTERVAL_MINUTES + 1)
    runs = {
        n: [run_trial(trial._replace(speeds=averaged(trial.speeds, n))) for trial in alone] for n in intervals
    }
    for method in ("arrival", "causal"):
        print_table(
            f"{method} by interval", {f"{n} min": figures_of(method, some) for n, some in runs.items()}
        )
    print_table("unrelated roads that pass", {f"{n} min": chance_significance(n) for n in intervals})


if __name__ == "__main__":
    main()
