"""Reruns the paper's simulation and its ablation on fresh draws, and prints the tables as Markdown."""

import itertools
import time
from collections.abc import Iterable, Sequence
from statistics import fmean

import numpy as np

from benchmarks import published
from monitor import estimate_delay
from monitor.settings.estimator import EstimatorSettings, Normalisation
from monitor.study.ablation import LEAD_IN, WINDOWS, Score, Variant, ablate, score_draws, simulate_pairs
from monitor.study.comparison import baseline_delays

DRAWS = 200
UNRELATED_PAIRS = 500
LAGS = (5, 10, 15)
NOISES = (1, 2, 3)
PAPERS_LAG, PAPERS_NOISE, PAPERS_ERROR = 10, 2, 0.94
PROPOSED = Variant(True, "nonlinear", 20)
RAW = Variant(True, "none", "all")
NORMALISATIONS: tuple[Normalisation, ...] = ("none", "min-max", "z-score", "nonlinear")

Table = dict[Variant, Score]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for row in cells:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |")


def figures(score: Score | None) -> str:
    return " / ".join(f"{figure:.2f}" for figure in score) if score else ""


def print_ablation(lag: int, noise: int, table: Table) -> None:
    rows = [
        ["yes" if split else "no", name, *(figures(table.get(Variant(split, name, w))) for w in WINDOWS)]
        for split, name in itertools.product((False, True), NORMALISATIONS)
    ]
    header = ["Decomposition", "Normalisation", *(f"w = {window}" for window in WINDOWS)]
    print_table(f"True lag {lag}, noise {noise}", header, rows)


def print_published_ablation() -> None:
    rows = [[*variant.split(", "), *cells] for variant, cells in published.ABLATION.items()]
    header = ["Decomposition", "Normalisation", *(f"w = {window}" for window in WINDOWS)]
    print_table(f"As published, for one draw; true lag {PAPERS_LAG}, noise {PAPERS_NOISE}", header, rows)


def print_overview(tables: dict[tuple[int, int], Table]) -> None:
    rows = []
    for (lag, noise), table in tables.items():
        ranking = sorted(table, key=lambda variant: table[variant].error)
        best = ranking[0]
        winner = f"{best.normalisation}, w = {best.window}" + (
            "" if best.decomposition else ", no decomposition"
        )
        rank = ranking.index(PROPOSED) + 1
        rows.append(
            [
                lag,
                noise,
                figures(table[PROPOSED]),
                rank,
                figures(table[RAW]),
                winner,
                f"{table[best].error:.2f}",
            ]
        )
    header = [
        "Lag",
        "Noise",
        "Nonlinear, w = 20",
        "Rank of 32",
        "No normalisation",
        "Best variant",
        "Its error",
    ]
    print_table("The paper's choice in each scenario, ranked by error", header, rows)


def print_single_estimates() -> None:
    """A baseline gives one lag per draw, so here the method is held to one as well: its mean."""
    pairs = simulate_pairs(DRAWS, lag=PAPERS_LAG, noise=PAPERS_NOISE)
    settings = EstimatorSettings(warm_up=LEAD_IN)
    by_draw = [baseline_delays(source, target, settings) for source, target in pairs]
    delays: dict[str, list[float]] = {
        name: [lag for draw in by_draw if (lag := draw[name]) is not None] for name in by_draw[0]
    }
    scores = score_draws(pairs, PAPERS_LAG, PROPOSED)
    delays["Nonlinear, w = 20"] = [score.mean for score in scores]
    rows = []
    for name, lags in delays.items():
        errors = [abs(lag - PAPERS_LAG) for lag in lags]
        rows.append(
            [name, f"{fmean(lags):.2f}", f"{fmean(errors):.2f}", f"{fmean(e <= 1 for e in errors):.0%}"]
        )
    header = ["Method", "Mean delay", "Mean absolute error", "Within 1 minute"]
    print_table(f"One delay per draw; true lag {PAPERS_LAG}, noise {PAPERS_NOISE}", header, rows)
    share = fmean(score.error <= PAPERS_ERROR for score in scores)
    print(
        f"\n{share:.0%} of the draws have bootstrap lags with an error of at most the paper's {PAPERS_ERROR}."
    )


def print_false_alarms() -> None:
    """The bootstrap keeps the trend, so chance bumps in it pass for a delay."""
    random = np.random.default_rng(0)
    queue = np.interp(np.arange(180), [58, 64, 110, 120], [0, -60, -60, 0])
    rows = []
    for memory in (0, 0.5, 0.8):
        noise = random.normal(0, 2, (UNRELATED_PAIRS, 2, 180))
        for minute in range(1, 180):
            noise[..., minute] += memory * noise[..., minute - 1]
        shares = (
            fmean(estimate_delay(source + dip, target).reliable for source, target in 90 + noise)
            for dip in (0, queue)
        )
        rows.append([memory, *(f"{share:.1%}" for share in shares)])
    header = ["Autocorrelation of the noise", "Neither road has a queue", "Only the source has one"]
    print_table(f"Unrelated pairs called reliable, of {UNRELATED_PAIRS:,}, at the defaults", header, rows)


def main() -> None:
    start = time.perf_counter()
    print(f"Mean / standard deviation / mean absolute error of the bootstrap lags, over {DRAWS} draws.")
    tables = {}
    for lag, noise in itertools.product(LAGS, NOISES):
        tables[lag, noise] = ablate(lag=lag, noise=noise, draws=DRAWS)
        print_ablation(lag, noise, tables[lag, noise])
    print_published_ablation()
    print_overview(tables)
    print_single_estimates()
    print_false_alarms()
    print(f"\nTook {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()
