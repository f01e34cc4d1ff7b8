"""Measures time and peak memory to learn, load and reload typical speeds for a million segments."""

import sys
import tempfile
from pathlib import Path

from benchmarks.files import measure, write_apart

SEGMENTS = 1_000_000
DAYS = 3
TARGET_MB = 1_000

_LOAD = "import sys; from monitor.typical import read_typical as read; held = read(sys.argv[1])"


def write_history(folder: Path, segments: int) -> None:
    """An hour of three working days, a reading every ten minutes, in time order as a feed leaves it."""
    import numpy as np
    import polars as pl

    random = np.random.default_rng(0)
    ids = pl.select(pl.format("link-{}", pl.int_range(segments))).to_series()
    for day in range(DAYS):
        times = [f"2025-03-0{3 + day}T08:{minute}0:00Z" for minute in range(6)]
        frames = (
            pl.DataFrame(
                {
                    "segment_id": ids,
                    "timestamp": time,
                    "speed_kmh": random.uniform(20, 120, segments).round(1),
                }
            )
            for time in times
        )
        pl.concat(frames).write_csv(folder / f"day-{day}.csv")


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        history, out = Path(name, "history"), Path(name, "typical")
        history.mkdir()
        write_apart(write_history, history, SEGMENTS)
        costs = {
            "learn": measure(
                "-m", "consumers", "typical", "--speeds", history, "--timezone=UTC", "--out", out
            ),
            "load": measure("-c", _LOAD, out),
            "reload": measure("-c", f"{_LOAD}; held = read(sys.argv[1])", out),
        }
    print(f"Typical speeds of {SEGMENTS:,} segments (target: under {TARGET_MB:,} MB)")
    for step, cost in costs.items():
        print(f"  {step:7} {cost}")
    return 0 if all(cost.peak_mb <= TARGET_MB for cost in costs.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
