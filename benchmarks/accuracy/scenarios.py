"""Draws a road, its traffic and an accident from a seed."""

import random
from dataclasses import dataclass, replace
from typing import Literal

Case = Literal["plain", "rush_hour", "mild", "two_accidents", "stuck_detectors"]
CASES: tuple[Case, ...] = ("plain", "rush_hour", "mild", "two_accidents", "stuck_detectors")

MAIN_ROADS = 5
ROADS_BEYOND = 3
MINUTES = 200
SIDE_ROAD_M = 300
_CRASH_MINUTE = 68
# One standard deviation of a day's demand, as a share of the usual one.
_DAILY_SPREAD = 0.05


@dataclass(frozen=True)
class Blockage:
    """Wrecks close `lanes` lanes of main road `hop`; the other traffic passes at `passing_kmh`."""

    hop: int
    start_s: int
    end_s: int
    lanes: int
    passing_kmh: float


@dataclass(frozen=True)
class Scenario:
    """Main road `m0` has the accident. `m1` and, where there is one, the side road `s1` flow into it.

    Beyond the accident come `d1`, `d2` and so on. `day` is 0 for the day of the accident.
    """

    seed: int
    case: Case
    freeway: bool
    lanes: int
    limit_kmh: float
    lengths_m: tuple[int, ...]
    lengths_beyond_m: tuple[int, ...]
    side_flows: dict[int, int]
    main_flow: int
    peak_factor: float
    signal_cycle_s: int
    reported_minute: int
    accident: Blockage | None
    other_accident: Blockage | None
    day: int = 0

    @property
    def roads(self) -> list[str]:
        behind = [f"m{hop}" for hop in range(MAIN_ROADS)] + [f"s{hop}" for hop in self.side_flows]
        return behind + [f"d{step}" for step in range(1, ROADS_BEYOND + 1)]

    def length_m(self, road: str) -> int:
        if (hop := hop_of(road)) < 0:
            return self.lengths_beyond_m[-hop - 1]
        return self.lengths_m[hop] if road.startswith("m") else SIDE_ROAD_M

    def without_accident(self) -> "Scenario":
        return replace(self, accident=None)

    def earlier_day(self, day: int) -> "Scenario":
        """The same road with other drivers, a little more or less demand, and no accident."""
        demand = random.Random(f"{self.seed} {day}").gauss(1, _DAILY_SPREAD)
        return replace(
            self,
            day=day,
            main_flow=round(self.main_flow * demand),
            side_flows={hop: round(flow * demand) for hop, flow in self.side_flows.items()},
            accident=None,
            other_accident=None,
        )


def hop_of(road: str) -> int:
    """Negative beyond the accident."""
    return -int(road[1:]) if road.startswith("d") else int(road[1:])


def draw_scenario(seed: int) -> Scenario:
    """Seeds take the cases in turn, and freeways and signalled arterials in turn."""
    rng = random.Random(seed)
    case, freeway = CASES[seed % len(CASES)], seed % 2 == 0
    lanes = rng.choice((2, 2, 2, 3)) if freeway else 2
    limit_kmh = rng.choice((80, 100, 120) if freeway else (50, 60))
    start_s = _CRASH_MINUTE * 60 + rng.randrange(300)

    def blockage(hop: int, start_s: int) -> Blockage:
        passing_kmh = rng.uniform(4, 25) if freeway else rng.uniform(2, 8)
        return Blockage(hop, start_s, start_s + 60 * rng.randint(20, 50), lanes - 1, passing_kmh)

    accident: Blockage | None = blockage(0, start_s)
    if case == "mild":
        closed = rng.choice((0, 1))
        passing_kmh = limit_kmh * (rng.uniform(0.4, 0.9) if closed else rng.uniform(0.1, 0.3))
        accident = replace(blockage(0, start_s), lanes=closed, passing_kmh=passing_kmh)
    elif rng.random() < 0.15:
        accident = None
    other = blockage(rng.randint(2, 3), start_s + 60 * rng.randint(-25, 25))
    flow_per_lane = rng.randint(550, 950) if freeway else rng.randint(250, 430)
    side_flow = (120, 450) if freeway else (80, 260)
    road_m = (400, 1000) if freeway else (200, 450)
    return Scenario(
        seed=seed,
        case=case,
        freeway=freeway,
        lanes=lanes,
        limit_kmh=limit_kmh,
        lengths_m=tuple(rng.randint(*road_m) for _ in range(MAIN_ROADS)),
        side_flows={hop: rng.randint(*side_flow) for hop in range(1, 4) if rng.random() < 0.6},
        main_flow=lanes * flow_per_lane,
        peak_factor=rng.uniform(1.5, 2) if case == "rush_hour" else 1,
        signal_cycle_s=rng.choice((60, 75, 90, 120)),
        reported_minute=start_s // 60 + rng.randint(0, 10),
        accident=accident,
        other_accident=other if case == "two_accidents" else None,
        lengths_beyond_m=tuple(rng.randint(*road_m) for _ in range(ROADS_BEYOND)),
    )
