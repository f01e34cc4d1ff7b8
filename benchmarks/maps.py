"""Measures time and peak memory to build a network from a map of two million ways and 20,000 detectors."""

import argparse
import itertools
import math
import random
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.files import measure, write_apart

WAYS = 2_000_000
WAYS_PER_DETECTOR = 100
TARGET_SECONDS, TARGET_MB = 180, 2_000

_BLOCK_M, _MEDIAN_M = 200, 30
# One street in so many is a main road, and one in so many has a motorway beside it, with ramps.
_MAIN_EVERY, _MOTORWAY_EVERY = 5, 40
_BENDS = 3

_Point = tuple[float, float]
_Way = tuple[list[_Point], dict[str, str]]


def _degrees(point: _Point) -> _Point:
    return 9 + point[0] / 74_400, 48 + point[1] / 111_195


def _carriageways(side: int) -> Iterator[tuple[str, str, int, list[_Point]]]:
    """The route, its direction, the street that it runs beside, and a point for each block."""
    for number, (street, is_north) in enumerate(
        itertools.product(range(2, side - 1, _MOTORWAY_EVERY), (0, 1))
    ):
        for sense, direction in zip((1, -1), "NS" if is_north else "EW", strict=True):
            across = (street + 0.5) * _BLOCK_M + sense * _MEDIAN_M / 2 * (1 if is_north else -1)
            points = [((block + 0.25) * _BLOCK_M, across) for block in range(side)][::sense]
            yield f"A {number + 1}", direction, street, [(y, x) for x, y in points] if is_north else points


def _ways(side: int) -> Iterator[_Way]:
    for line, block in itertools.product(range(side), range(side - 1)):
        highway = "residential" if line % _MAIN_EVERY else "secondary"
        ends: list[_Point] = [(block * _BLOCK_M, line * _BLOCK_M), ((block + 1) * _BLOCK_M, line * _BLOCK_M)]
        yield list(ends), {"highway": highway, "name": f"Street {line}"}
        yield [(y, x) for x, y in ends], {"highway": highway, "name": f"Avenue {line}"}
    for route, direction, street, points in _carriageways(side):
        for ends in map(list, itertools.pairwise(points)):
            yield ends, {"highway": "motorway", "ref": route}
        for before, at, after in zip(points, points[2:], points[4:], strict=False):
            along = int(at[direction in "NS"] // _BLOCK_M)
            if along % (2 * _MAIN_EVERY) == 0:
                beside = street + (direction in "NW")
                crossing = (beside, along) if direction in "NS" else (along, beside)
                foot = (crossing[0] * _BLOCK_M, crossing[1] * _BLOCK_M)
                yield from (
                    ([a, b], {"highway": "motorway_link"}) for a, b in ((before, foot), (foot, after))
                )


def write_inputs(folder: Path, ways: int) -> None:
    """A grid of two-way streets, five nodes to a way, with motorways whose detectors are placed roughly."""
    import osmium

    side = math.ceil(math.sqrt(ways / 2 / (1 + 2.4 / _MOTORWAY_EVERY))) + 1
    junctions: dict[_Point, int] = {}
    ids = itertools.count(1)
    with osmium.SimpleWriter(folder / "map.osm.pbf") as writer:
        members = []
        for (start, end), _ in _ways(side):
            nodes = []
            for step in range(_BENDS + 2):
                share = step / (_BENDS + 1)
                point = (start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1]))
                if share in (0, 1) and point in junctions:
                    nodes.append(junctions[point])
                    continue
                nodes.append(next(ids))
                writer.add_node(osmium.osm.mutable.Node(id=nodes[-1], location=_degrees(point)))
                if share in (0, 1):
                    junctions[point] = nodes[-1]
            members.append(nodes)
        for number, (nodes, (_, tags)) in enumerate(zip(members, _ways(side), strict=True), start=1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=nodes, tags=tags))
    noise = random.Random(0)
    places = [(route, way, point) for route, way, _, points in _carriageways(side) for point in points[1:-1]]
    rows = ["detector_id,longitude,latitude,route,direction"]
    count = ways // WAYS_PER_DETECTOR
    for number in range(count):
        route, direction, (x, y) = places[number * len(places) // count]
        longitude, latitude = _degrees((noise.gauss(x, 15), noise.gauss(y, 15)))
        rows.append(f"{number},{longitude:.6f},{latitude:.6f},{route},{direction}")
    (folder / "detectors.csv").write_text("\n".join(rows))
    print(f"A map of {len(members):,} ways with {count:,} detectors", flush=True)


def share_joined_rightly(folder: Path) -> float:
    """Of the detectors with another before them on their carriageway, those with just that one upstream."""
    import polars as pl

    from monitor.network import read_network

    network = read_network(folder / "network.csv")
    rows = pl.read_csv(folder / "detectors.csv", infer_schema=False)
    pairs = rows.select("detector_id", before=pl.col("detector_id").shift().over("route", "direction"))
    right = [
        own in network and network.incoming(own) == (before,) for own, before in pairs.drop_nulls().rows()
    ]
    return sum(right) / len(right)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ways", type=int, default=WAYS)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_apart(write_inputs, folder, parser.parse_args().ways)
        files = {
            "map": "map.osm.pbf",
            "detectors": "detectors.csv",
            "out": "network.csv",
            "report": "map.html",
        }
        cost = measure(
            "-m", "consumers", "network", "build", *(f"--{k}={folder / f}" for k, f in files.items())
        )
        right = share_joined_rightly(folder)
    print(f"  network build {cost}  {right:.1%} joined rightly")
    print(f"  target: under {TARGET_SECONDS} s and {TARGET_MB:,} MB")
    return 0 if cost.seconds < TARGET_SECONDS and cost.peak_mb < TARGET_MB and right > 0.99 else 1


if __name__ == "__main__":
    sys.exit(main())
