"""Scores the suspects of simulated blockages: how many are found, and how soon."""

from collections.abc import Sequence
from statistics import median

from benchmarks.accuracy.recorded import SETTINGS
from benchmarks.accuracy.scenarios import draw_scenario, hop_of
from benchmarks.accuracy.scoring import Figures
from benchmarks.accuracy.tables import print_table
from benchmarks.accuracy.trials import Trial
from monitor.settings.suspects import SuspectSettings
from monitor.suspects import find_suspects


def report_suspects(trials: Sequence[Trial]) -> None:
    groups = {"freeways": [t for t in trials if t.freeway], "arterials": [t for t in trials if not t.freeway]}
    print_table("suspects", {name: score_suspects(some) for name, some in groups.items()})


def score_suspects(trials: Sequence[Trial]) -> Figures:
    """Of the blockages whose queue reached a second road. A suspect finds one within a road of it."""
    waits, queues, others = [], 0, 0
    for trial in trials:
        scenario = draw_scenario(trial.seed)
        suspects = find_suspects(
            trial.network, trial.speeds, SETTINGS, SuspectSettings(), trial.typical
        ).reports
        minutes = []
        if blockage := scenario.accident:
            near = [suspect.minute * 60 for suspect in suspects if abs(hop_of(suspect.segment_id or "")) <= 1]
            minutes = [(at - blockage.start_s) / 60 for at in near if blockage.start_s < at <= blockage.end_s]
            if trial.truths["m1"].reached == "yes":
                queues += 1
                waits += minutes[:1]
        others += len(suspects) - bool(minutes) if scenario.other_accident is None else 0
    return {
        "queues": queues,
        "found": len(waits) / queues if queues else None,
        "median minutes": median(waits) if waits else None,
        "other suspects a trial": others / len(trials) if trials else None,
    }
