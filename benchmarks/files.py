"""Measures time and peak memory on a 20-million-row speed file and on networks of a million segments."""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from consumers.local.kafka import LocalKafka, NoKafkaError

ROWS = 20_000_000
SPEED_SEGMENTS = 2_000
ACCIDENTS = 100
START_MINUTE = 29_000_000
NETWORK_SEGMENTS = 1_000_000

TARGET_MB = 2_000
TARGET_NETWORK_SECONDS = 10
# Four times the rows may take this many times the CPU time, which leaves room for sorting and for noise.
TARGET_GROWTH = 5

_LOAD_NETWORK = "import sys; from monitor.network import read_network; read_network(sys.argv[1])"


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:6.1f} s {self.cpu_seconds:6.1f} s of CPU {self.peak_mb:6,.0f} MB"


def write_history(folder: Path, rows: int) -> None:
    """A corridor with noisy speeds, its rows shuffled: the order that costs the most."""
    import numpy as np
    import polars as pl

    def time_of(minute: pl.Expr) -> pl.Expr:
        return pl.from_epoch((minute + START_MINUTE) * 60).dt.to_string("%Y-%m-%dT%H:%M:%SZ")

    random, n = np.random.default_rng(0), pl.col("n")
    pl.LazyFrame({"n": random.permutation(rows), "speed": random.normal(80, 5, rows).round(1)}).select(
        segment_id=pl.format("link-{}", n % SPEED_SEGMENTS),
        timestamp=time_of(n // SPEED_SEGMENTS),
        speed_kmh="speed",
    ).sink_csv(folder / "speeds.csv")
    pl.DataFrame({"n": range(SPEED_SEGMENTS)}).select(
        segment_id=pl.format("link-{}", n), from_node=n, to_node=n + 1
    ).write_csv(folder / "network.csv")
    pl.DataFrame({"n": range(ACCIDENTS)}).select(
        event_id=n,
        timestamp=time_of(60 + n * (rows // SPEED_SEGMENTS - 200) // ACCIDENTS),
        segment_id=pl.format("link-{}", 10 + n * 19),
    ).write_csv(folder / "accidents.csv")


def write_networks(folder: Path, segments: int) -> None:
    """A grid of one-way streets in each format."""
    import polars as pl

    side, n = round((segments / 2) ** 0.5), pl.col("n")
    grid = pl.DataFrame({"n": range(segments)}).sample(fraction=1, shuffle=True, seed=0)
    grid = grid.with_columns(segment_id=pl.format("link-{}", n), a=n // 2, length_m=100 + n % 50)
    grid = grid.with_columns(b=pl.col("a") + 1 + n % 2 * (side - 1), name=pl.format("Street {}", n // side))
    for node in "ab":
        x, y = (9 + pl.col(node) % side / 700).round(6), (48 + pl.col(node) // side / 1000).round(6)
        grid = grid.with_columns(x.alias(f"x{node}"), y.alias(f"y{node}"))
    line = pl.format("LINESTRING ({} {}, {} {})", "xa", "ya", "xb", "yb")
    nodes = pl.concat(
        grid.select(node_id=node, x_coord=f"x{node}", y_coord=f"y{node}") for node in "ab"
    ).unique()

    grid.select("segment_id", "length_m", from_node="a", to_node="b").write_csv(folder / "nodes-only.csv")
    grid.select("segment_id", "length_m", "name", from_node="a", to_node="b", geometry=line).write_csv(
        folder / "with-geometry.csv"
    )
    grid.select("segment_id", upstream_id=pl.format("link-{}", n // 2)).write_csv(folder / "upstream.csv")
    grid.select("name", link_id="segment_id", from_node_id="a", to_node_id="b").write_csv(folder / "link.csv")
    nodes.write_csv(folder / "node.csv")
    ends = {"start_longitude": "xa", "start_latitude": "ya", "end_longitude": "xb", "end_latitude": "yb"}
    grid.select(tmc="segment_id", road="name", **ends).write_csv(folder / "TMC_Identification.csv")

    points = pl.concat_arr(pl.concat_arr("xa", "ya"), pl.concat_arr("xb", "yb")).reshape((-1, 2, 2))
    features = grid.select(
        type=pl.lit("Feature"),
        properties=pl.struct("segment_id", "name", "length_m"),
        geometry=pl.struct(type=pl.lit("LineString"), coordinates=points),
    )
    (folder / "lines.geojson").write_text(
        f'{{"type":"FeatureCollection","features":{features.write_json()}}}'
    )

    node = '<node id="{}"><data key="x">{}</data><data key="y">{}</data></node>'
    edge = (
        '<edge source="{}" target="{}" id="0"><data key="length">{}</data><data key="name">{}</data></edge>'
    )
    elements = [
        *nodes.select(pl.format(node, "node_id", "x_coord", "y_coord")).to_series(),
        *grid.select(pl.format(edge, "a", "b", "length_m", "name")).to_series(),
    ]
    keys = [f'<key id="{name}" attr.name="{name}"/>' for name in ("x", "y", "length", "name")]
    graphml = ["<graphml>", *keys, "<graph>", *elements, "</graph></graphml>"]
    (folder / "osmnx.graphml").write_text("\n".join(graphml))


def write_apart(write: Callable[[Path, int], None], folder: Path, size: int) -> None:
    """A child's peak of memory starts at its parent's, so this process must stay small."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(write, folder, size).result()


def measure(*arguments: str | Path) -> Cost:
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {' '.join(map(str, arguments))}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def measure_history(folder: Path, rows: int, kafka: str | None) -> dict[str, Cost]:
    write_apart(write_history, folder, rows)
    files = [f"--{kind}={folder / kind}.csv" for kind in ("speeds", "accidents")]
    network = f"--network={folder / 'network.csv'}"
    commands = {"analyze": ["analyze", network], "replay --embedded": ["replay", "--embedded", network]}
    if kafka:
        commands["replay"] = ["replay", f"--kafka={kafka}", f"--namespace=files-{rows}"]
    return {name: measure("-m", "consumers", *command, *files) for name, command in commands.items()}


def speeds_meet_targets(folder: Path) -> bool:
    with ExitStack() as stack:
        try:
            kafka: str | None = stack.enter_context(LocalKafka()).address
        except NoKafkaError as error:
            print(f"replay to Kafka is not measured: {error}")
            kafka = None
        measure_history(folder, ROWS // 40, kafka)  # compiles the kernels
        small, large = (measure_history(folder, rows, kafka) for rows in (ROWS // 4, ROWS))
    print(f"Speeds of {SPEED_SEGMENTS:,} segments in random order, {ACCIDENTS} accidents")
    growth = {name: large[name].cpu_seconds / small[name].cpu_seconds for name in large}
    for name in large:
        print(f"  {name:18} {ROWS // 4:10,} rows {small[name]}")
        print(f"  {'':18} {ROWS:10,} rows {large[name]}  {growth[name]:.1f} times the CPU time")
    print(f"  target: under {TARGET_MB:,} MB, and at most {TARGET_GROWTH} times the CPU time")
    return all(large[name].peak_mb < TARGET_MB and growth[name] <= TARGET_GROWTH for name in large)


def networks_meet_target(folder: Path) -> bool:
    write_apart(write_networks, folder, NETWORK_SEGMENTS)
    print(f"Networks of {NETWORK_SEGMENTS:,} segments, Python's start included")
    costs = []
    for file in sorted(path for path in folder.iterdir() if path.name != "node.csv"):
        cost = measure("-c", _LOAD_NETWORK, file)
        print(f"  {file.name:24} {cost}")
        costs += [] if file.suffix == ".graphml" else [cost]
    print(f"  target, except for GraphML: under {TARGET_NETWORK_SECONDS} s")
    return all(cost.seconds < TARGET_NETWORK_SECONDS for cost in costs)


def main(arguments: Sequence[str] | None = None) -> int:
    parts = {"networks": networks_meet_target, "speeds": speeds_meet_targets}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args(arguments).only
    met = []
    for name in [only] if only else parts:
        with tempfile.TemporaryDirectory() as folder:
            met.append(parts[name](Path(folder)))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
