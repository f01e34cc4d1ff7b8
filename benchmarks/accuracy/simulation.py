"""Runs a scenario in SUMO and keeps the one-minute speeds and the times of each vehicle."""

import hashlib
import os
import subprocess
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from itertools import accumulate, pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from benchmarks.accuracy.scenarios import MAIN_ROADS, MINUTES, ROADS_BEYOND, SIDE_ROAD_M, Blockage, Scenario
from monitor.speeds import Speeds

USUAL_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "spillback", "accuracy")

# Percent of the vehicles that report their speed. The last layer, all of them, gives the truth.
PROBE_PERCENTS = (5, 10, 20, 50, 100)
# Each main road ends in a short piece on which an accident can happen.
_SCENE_M = 40
# Drivers keep one step of headway: 2 s gives 1,400 vehicles per lane and hour, and a fast simulation.
_STEP_S = 2
_DEMAND_STEP_MINUTES = 10
_SEEDS_PER_DAY = 10_000
_RUSH_HOUR = (30, 100, 130, 190)


def simulate(scenario: Scenario, cache: Path) -> Speeds:
    """Speeds in km/h by probe share, road and minute; NaN where no probe was on the road."""
    return _kept(scenario, cache, "speeds")


def passages(scenario: Scenario, cache: Path) -> NDArray[np.float64]:
    """By vehicle and road, the minutes at which it entered and left; NaN where it did not."""
    return _kept(scenario, cache, "passages")


def _kept(scenario: Scenario, cache: Path, what: str) -> NDArray[np.float64]:
    files = {
        "nodes.xml": _document("nodes", _nodes(scenario)),
        "edges.xml": _document("edges", _edges(scenario)),
        "routes.xml": _document("routes", _traffic(scenario)),
        "additional.xml": _document("additional", _instruments(scenario)),
    }
    key = hashlib.sha256(repr((version("eclipse-sumo"), scenario, files)).encode()).hexdigest()[:16]
    saved = {
        "speeds": cache / f"{scenario.seed}-{key}.npy",
        "passages": cache / f"{scenario.seed}-{key}-vehicles.npy",
    }
    if not saved[what].exists():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as name:
            folder = Path(name)
            for file, text in files.items():
                (folder / file).write_text(text, encoding="utf-8")
            _run_sumo(scenario, folder)
            np.save(folder / "speeds.npy", [_read(scenario, folder / f"{p}.xml") for p in PROBE_PERCENTS])
            np.save(folder / "passages.npy", _read_passages(scenario, folder / "vehicles.xml"))
            for kind, path in saved.items():
                (folder / f"{kind}.npy").replace(path)
    return np.asarray(np.load(saved[what]), dtype=np.float64)


def _run_sumo(scenario: Scenario, folder: Path) -> None:
    import sumo

    seed = scenario.seed + scenario.day * _SEEDS_PER_DAY
    for command in (
        f"netconvert -n nodes.xml -e edges.xml -o net.xml --tls.cycle.time {scenario.signal_cycle_s}"
        " --no-turnarounds --no-internal-links",
        f"sumo -n net.xml -r routes.xml -a additional.xml --end {MINUTES * 60} --seed {seed}"
        f" --step-length {_STEP_S} --time-to-teleport -1 --max-depart-delay 120 --route-steps 0"
        " --collision.action none --no-step-log --no-warnings"
        " --vehroute-output vehicles.xml --vehroute-output.exit-times",
    ):
        program, *arguments = command.split()
        path = Path(sumo.SUMO_HOME, "bin", program)
        subprocess.run(
            [path, *arguments, "--xml-validation", "never"],
            cwd=folder,
            env={**os.environ, "SUMO_HOME": sumo.SUMO_HOME},
            stdout=subprocess.DEVNULL,
            check=True,
        )


def _read(scenario: Scenario, path: Path) -> Speeds:
    rows = {road: row for row, road in enumerate(scenario.roads)}
    speeds = np.full((len(rows), MINUTES), np.nan)
    for minute, interval in enumerate(ElementTree.parse(path).getroot()):
        for edge in interval:
            if edge.attrib["id"] in rows and "speed" in edge.attrib:
                speeds[rows[edge.attrib["id"]], minute] = float(edge.attrib["speed"]) * 3.6
    return speeds


def _read_passages(scenario: Scenario, path: Path) -> NDArray[np.float32]:
    rows = {road: row for row, road in enumerate(scenario.roads)}
    vehicles = [v for v in ElementTree.parse(path).getroot() if v.get("type") != "wreck"]
    minutes = np.full((len(vehicles), len(rows), 2), np.nan, np.float32)
    for number, (vehicle, route) in enumerate((vehicle, vehicle[0]) for vehicle in vehicles):
        seconds = map(float, [vehicle.attrib["depart"], *route.attrib["exitTimes"].split()])
        for edge, (entered, left) in zip(route.attrib["edges"].split(), pairwise(seconds), strict=True):
            if edge in rows:
                minutes[number, rows[edge]] = entered / 60, left / 60
    return minutes


def _document(root: str, elements: Iterator[str]) -> str:
    return "\n".join((f"<{root}>", *elements, f"</{root}>"))


def _nodes(scenario: Scenario) -> Iterator[str]:
    for step, x in enumerate(accumulate(scenario.lengths_beyond_m), start=1):
        yield f'<node id="n-{step}" x="{x}" y="0"/>'
    for hop, x in enumerate(accumulate((length + _SCENE_M for length in scenario.lengths_m), initial=0)):
        junction = "priority"
        if hop in scenario.side_flows:
            junction = "zipper" if scenario.freeway else "traffic_light"
            offset = (-SIDE_ROAD_M, -60) if scenario.freeway else (0, -SIDE_ROAD_M)
            yield f'<node id="a{hop}" x="{offset[0] - x}" y="{offset[1]}"/>'
        yield f'<node id="n{hop}" x="{-x}" y="0" type="{junction}"/>'
        if hop < MAIN_ROADS:
            yield f'<node id="c{hop}" x="{-x - _SCENE_M}" y="0"/>'


def _edges(scenario: Scenario) -> Iterator[str]:
    main = f'numLanes="{scenario.lanes}" speed="{scenario.limit_kmh / 3.6:.2f}" priority="2"'
    for step, length in enumerate(scenario.lengths_beyond_m, start=1):
        yield f'<edge id="d{step}" from="n{1 - step}" to="n{-step}" length="{length}" {main}/>'
    for hop, length in enumerate(scenario.lengths_m):
        yield f'<edge id="m{hop}" from="n{hop + 1}" to="c{hop}" length="{length}" {main}/>'
        yield f'<edge id="scene{hop}" from="c{hop}" to="n{hop}" length="{_SCENE_M}" {main}/>'
    side = f'numLanes="1" speed="{scenario.limit_kmh * 0.8 / 3.6:.2f}" length="{SIDE_ROAD_M}" priority="1"'
    for hop in scenario.side_flows:
        yield f'<edge id="s{hop}" from="a{hop}" to="n{hop}" {side}/>'


def _traffic(scenario: Scenario) -> Iterator[str]:
    yield f'<vType id="wreck" tau="{_STEP_S}"/><vTypeDistribution id="traffic">'
    driver = f'speedDev="0.1" tau="{_STEP_S}" sigma="0.3"'
    for fewer, percent in zip((0, *PROBE_PERCENTS), PROBE_PERCENTS, strict=False):
        yield f'<vType id="p{percent}" probability="{percent - fewer}" {driver}/>'
    yield "</vTypeDistribution>"
    flows = {f"s{hop}": (hop, flow) for hop, flow in scenario.side_flows.items()}
    for name, (junction, flow) in {"main": (MAIN_ROADS, scenario.main_flow), **flows}.items():
        edges = ([name] if name in flows else []) + _route_from(junction - 1)
        yield f'<route id="{name}" edges="{" ".join(edges)}"/>'
        for minute in range(0, MINUTES, _DEMAND_STEP_MINUTES):
            factor = np.interp(minute, _RUSH_HOUR, (1, scenario.peak_factor, scenario.peak_factor, 1))
            yield (
                f'<flow id="{name}-{minute}" route="{name}" type="traffic" begin="{minute * 60}"'
                f' end="{(minute + _DEMAND_STEP_MINUTES) * 60}" period="exp({flow * factor / 3600:.4f})"'
                ' departLane="free" departSpeed="max"/>'
            )
    for blockage in _blockages(scenario):
        for lane in range(blockage.lanes):
            yield (
                f'<vehicle id="wreck{blockage.hop}-{lane}" type="wreck" depart="{blockage.start_s}"'
                f' departLane="{lane}" departPos="{_SCENE_M - 10}" insertionChecks="none">'
                f'<route edges="{" ".join(_route_from(blockage.hop)[1:])}"/>'
                f'<stop lane="scene{blockage.hop}_{lane}" endPos="{_SCENE_M - 5}" until="{blockage.end_s}"/>'
                "</vehicle>"
            )


def _instruments(scenario: Scenario) -> Iterator[str]:
    for count, percent in enumerate(PROBE_PERCENTS, start=1):
        types = " ".join(f"p{share}" for share in PROBE_PERCENTS[:count])
        yield (
            f'<edgeData id="p{percent}" file="{percent}.xml" period="60" vTypes="{types}"'
            f' edges="{" ".join(scenario.roads)}" writeAttributes="speed"/>'
        )
    for blockage in _blockages(scenario):
        lanes = " ".join(f"scene{blockage.hop}_{lane}" for lane in range(scenario.lanes))
        yield (
            f'<variableSpeedSign id="scene{blockage.hop}" lanes="{lanes}">'
            f'<step time="{blockage.start_s}" speed="{blockage.passing_kmh / 3.6:.2f}"/>'
            f'<step time="{blockage.end_s}" speed="{scenario.limit_kmh / 3.6:.2f}"/></variableSpeedSign>'
        )


def _blockages(scenario: Scenario) -> list[Blockage]:
    return [blockage for blockage in (scenario.accident, scenario.other_accident) if blockage]


def _route_from(hop: int) -> list[str]:
    behind = [edge for step in range(hop, -1, -1) for edge in (f"m{step}", f"scene{step}")]
    return behind + [f"d{step}" for step in range(1, ROADS_BEYOND + 1)]
