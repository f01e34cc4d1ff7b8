"""Scores `link_reports`: on simulated second crashes, and given a folder, on its accidents reported thrice.

The folder has speeds.*, network.csv, accidents.csv and labels.csv, as for `benchmarks.accuracy.register`.
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta
from pathlib import Path
from random import Random
from statistics import fmean, median

from msgspec.structs import replace

from benchmarks.accuracy.labelled import read_labels, typical_of
from benchmarks.accuracy.recorded import load
from monitor.analysis import analyze_accidents
from monitor.history import Dataset
from monitor.linking import link_reports
from monitor.messages.accident import Accident
from monitor.messages.result import Result
from monitor.network import Network
from monitor.settings.analysis import AnalysisSettings
from monitor.simulation.city import simulate_incidents, true_speeds
from monitor.simulation.flow import Blockage
from monitor.simulation.incidents import Incident
from monitor.typical import TypicalSpeeds

TARGET_LINKED, TARGET_FOUND, TARGET_FALSE = 0.95, 0.9, 0.05
# The rules were chosen on seeds under 1,000.
FIRST_SEED, SEEDS = 1_000, 300
COPY_HOPS, COPY_MINUTES = 2, 15
INSIDE, OUTSIDE, OPPOSITE = "inside the queue", "outside it", "on the other carriageway"

# Linking needs no causal estimate, which takes most of the time.
_SETTINGS = AnalysisSettings(max_hops=2, replicates=10)
# Each carriageway of the town's two main roads, with its opposite and its number of blocks.
_ROADS = [
    (f"{key}-{a}", f"{key}-{b}", n) for key, n in (("kestrel", 7), ("lantern", 8)) for a, b in ("ew", "we")
]
_FIRST_CRASH = 70


def _analyzed(accidents: Iterable[Accident], data: Dataset, typical: TypicalSpeeds | None) -> list[Result]:
    assert data.network is not None
    return list(analyze_accidents(accidents, data.network, data.speeds, _SETTINGS, 1, typical=typical))


def two_crashes(seed: int) -> tuple[Incident, Incident]:
    """The second is 3 to 5 blocks behind the first or across from there, up to 20 minutes after its end."""
    random = Random(seed)
    road, opposite, blocks = random.choice(_ROADS)
    head = random.randint(6, blocks)
    first = Blockage(f"{road}{head}", 0.7, _FIRST_CRASH, random.randint(30, 70), random.uniform(0.05, 0.25))
    behind = head - random.randint(3, 5)
    second = Blockage(
        f"{opposite}{blocks + 1 - behind}" if random.random() < 0.2 else f"{road}{behind}",
        random.uniform(0.2, 0.8),
        first.start + random.randint(5, first.minutes + 20),
        random.randint(10, 40),
        random.uniform(0.05, 0.8),
    )
    return Incident(first, "collision"), Incident(second, "collision")


def second_crash(seed: int) -> tuple[str, list[Result]]:
    """Where it truly was, and both results. Inside is where the first crash alone had halved the speed."""
    first, second = two_crashes(seed)
    crash = second.blockage
    speeds = true_speeds([first], seed, crash.start + 1)[crash.segment_id]
    place = INSIDE if speeds[crash.start] < median(speeds[:_FIRST_CRASH]) / 2 else OUTSIDE
    data = simulate_incidents([first, second], seed).dataset
    is_opposite = crash.segment_id[:-1] != first.blockage.segment_id[:-1]
    return OPPOSITE if is_opposite else place, _analyzed(data.accidents, data, None)


def score_second_crashes(seeds: range) -> bool:
    crashes, secondary = Counter[str](), Counter[str]()
    for place, results in map(second_crash, seeds):
        crashes[place] += 1
        secondary[place] += link_reports(results)["demo-2"].secondary_to == "demo-1"
    print(f"Second crashes that are called secondary, seeds {seeds.start} to {seeds.stop - 1}")
    for place in (INSIDE, OUTSIDE, OPPOSITE):
        print(f"  {place:25} {secondary[place]:3} of {crashes[place]:3}")
    found = secondary[INSIDE] / max(crashes[INSIDE], 1)
    false = (secondary.total() - secondary[INSIDE]) / max(crashes.total() - crashes[INSIDE], 1)
    print(f"  {found:.1%} of those inside, and {false:.1%} of the others")
    print(f"  target: at least {TARGET_FOUND:.0%}, and at most {TARGET_FALSE:.0%}")
    return found >= TARGET_FOUND and false <= TARGET_FALSE


def copies_of(accident: Accident, network: Network, random: Random) -> Iterator[Accident]:
    """Two later reports, each up to `COPY_HOPS` segments before or after the first."""
    for number in (2, 3):
        segment_id, hops = accident.segment_id or "", random.randint(-COPY_HOPS, COPY_HOPS)
        for _ in range(abs(hops)):
            onward = network.outgoing(segment_id) if hops > 0 else network.incoming(segment_id)
            segment_id = random.choice(onward or [segment_id])
        later = accident.timestamp + timedelta(minutes=random.randint(0, COPY_MINUTES))
        yield replace(
            accident, event_id=f"{accident.event_id}#{number}", segment_id=segment_id, timestamp=later
        )


def score_copies(data: Dataset, originals: list[Accident], typical: TypicalSpeeds | None, seed: int) -> bool:
    """Of an accident's reports that get a queue, each after the first should be linked to that one."""
    assert data.network is not None
    random = Random(seed)
    accident_of = {
        report: original.event_id
        for original in originals
        for report in (original, *copies_of(original, data.network, random))
    }
    results = _analyzed(accident_of, data, typical)
    links, queues_of, accidents_in = link_reports(results), defaultdict(list), defaultdict(set)
    jams = {}
    for result, accident in zip(results, accident_of.values(), strict=True):
        queue = links[result.event_id].same_queue_as or result.event_id
        accidents_in[queue].add(accident)
        if result.queue and result.queue.state == "reached":
            queues_of[accident].append(queue)
            jams[result.event_id] = result.queue.segment_id, result.queue.began_at
    linked = [queue == first for first, *others in queues_of.values() for queue in others]
    merged = [sorted(accidents) for accidents in accidents_in.values() if len(accidents) > 1]
    # A register can hold one jam twice: both records then lead to the same head in the same minute.
    different = [ids for ids in merged if len({jams.get(id_, id_) for id_ in ids}) > 1]
    print(f"{len(originals)} accidents reported thrice, {'with' if typical else 'without'} typical speeds")
    print(f"  copies with a queue that are linked: {sum(linked)} of {len(linked)}, {fmean(linked):.1%}")
    print(f"  records of one jam that are linked: {[ids for ids in merged if ids not in different]}")
    print(f"  other records that are linked: {different}")
    print(f"  target: at least {TARGET_LINKED:.0%} of the copies, and no other records")
    return fmean(linked) >= TARGET_LINKED and not different


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.linking", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--timezone", help="the roads' zone, to score with typical speeds too")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--seeds", type=int, default=SEEDS, help="how many second crashes")
    options = parser.parse_args()
    if options.folder is None:
        return int(not score_second_crashes(range(options.first_seed, options.first_seed + options.seeds)))
    data, labels = load(options.folder), read_labels(options.folder)
    originals = [accident for accident in data.accidents if labels[accident.event_id].kind == "accident"]
    typicals = [None, typical_of(data, options.timezone)] if options.timezone else [None]
    return sum(not score_copies(data, originals, typical, options.first_seed) for typical in typicals)


if __name__ == "__main__":
    sys.exit(main())
