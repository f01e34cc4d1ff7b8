"""Turns the heads of new queues into reports: one for each queue, and only so many in a minute."""

import hashlib
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.limits import MAX_ID_LENGTH
from monitor.messages.accident import SUSPECT_CATEGORY, SUSPECT_SOURCE, Accident
from monitor.minutes import time_of
from monitor.network import Network
from monitor.settings.analysis import AnalysisSettings
from monitor.settings.suspects import SuspectSettings
from monitor.speeds import Speeds, SpeedSource
from monitor.suspects.screen import SCREEN_MINUTES, screen
from monitor.suspects.signs import WEIGHTS, Floats, Scene, Signs, log_odds
from monitor.suspects.surroundings import HOUR, LastHour, SurroundingsCache
from monitor.typical import TypicalSpeeds

# A head is a new queue's if none was seen near it for this long.
QUIET_MINUTES = 30
LOOK_BACK_MINUTES = QUIET_MINUTES + HOUR
# When a whole region slows, only the slowest segments get a close look, so that a minute ends in time.
_MOST_LOOKED_AT = 2_000
_LEAST_CAP, _SEGMENTS_PER_SUSPECT = 3, 10_000


class Suspects(NamedTuple):
    """`left_out` counts the segments that got no report, or no close look, because a minute had too many."""

    reports: list[Accident]
    left_out: int


class Candidates(NamedTuple):
    """The segments that may be a queue's head in one minute, with the roads `near` each and its `signs`."""

    segment_ids: list[str]
    near: list[frozenset[str]]
    signs: Signs[Floats]
    not_looked_at: int


class SuspectFinder:
    """Finds the suspects of each minute from the `LOOK_BACK_MINUTES` before it, and from nothing else.

    What it keeps between calls only saves reading and working out again, so any process gives the same.
    """

    def __init__(
        self,
        network: Network,
        settings: AnalysisSettings,
        search: SuspectSettings,
        typical: TypicalSpeeds | None = None,
        weights: Signs[float] = WEIGHTS,
    ) -> None:
        self._network, self._settings, self._typical, self._weights = network, settings, typical, weights
        self._least_odds = np.log(search.suspect_confidence / (1 - search.suspect_confidence))
        self._cap = search.max_suspects or _LEAST_CAP + len(network) // _SEGMENTS_PER_SUSPECT
        self._surroundings = SurroundingsCache(network)
        self._head_seen_at: dict[str, int] = {}
        self._minutes = np.empty((0, 0), np.float32)
        self._last_stamp: int | None = None

    def at(self, stamp: int, speeds: SpeedSource, everywhere: Callable[[int], Speeds]) -> Suspects:
        """The suspects that the readings with this stamp bring.

        `everywhere` gives one minute's km/h of all segments, in the network's order. It is asked for each
        new minute; at first and after a jump, for the last hour.
        """
        last, self._last_stamp = self._last_stamp, None
        if last is None or not 0 < stamp - last <= QUIET_MINUTES:
            last, self._head_seen_at = stamp - QUIET_MINUTES - 1, {}
            self._minutes = np.empty((SCREEN_MINUTES, len(self._network)), np.float32)
            for row in range(1, SCREEN_MINUTES):
                self._minutes[row] = everywhere(last + 1 - SCREEN_MINUTES + row)
        for minute in range(last + 1, stamp + 1):
            for row in range(1, SCREEN_MINUTES):
                self._minutes[row - 1] = self._minutes[row]
            self._minutes[-1] = everywhere(minute)
            (passed,) = screen(self._minutes, self._network, self._settings.interval_minutes)
            suspects = self.judge(minute, self.look(minute, speeds, passed, self._minutes[-1]))
        # Only now, so that a read that fails leaves no half-filled minutes to go on from.
        self._last_stamp = stamp
        return suspects

    def look(
        self, stamp: int, speeds: SpeedSource, passed: NDArray[np.bool_], kmh: NDArray[np.float32]
    ) -> Candidates | None:
        """Looks closely at the segments that `passed` the screen, with these speeds. None if none did."""
        columns = np.flatnonzero(passed)
        if not len(columns):
            return None
        slowest = columns[kmh[columns].argsort(kind="stable")[:_MOST_LOOKED_AT]]
        segment_ids = [self._network.segment_ids[column] for column in slowest.tolist()]
        hour = LastHour(speeds, stamp)
        around = self._surroundings.of(segment_ids, hour)
        scene = Scene(
            around, hour, self._settings.interval_minutes, self._settings.queue_speed_ratio, self._typical
        )
        kept = np.flatnonzero(scene.can_be_heads())
        return Candidates(
            [segment_ids[index] for index in kept],
            [around[index].near for index in kept],
            Signs._make(sign[kept] for sign in scene.signs()),
            len(columns) - len(slowest),
        )

    def judge(self, stamp: int, candidates: Candidates | None) -> Suspects:
        """Reports the likely heads with no earlier or likelier one near. Stamps must come in order."""
        if candidates is None:
            return Suspects([], 0)
        odds = log_odds(candidates.signs, self._weights)
        likely = np.flatnonzero(odds >= self._least_odds)
        seen = self._head_seen_at = {
            s: at for s, at in self._head_seen_at.items() if at >= stamp - QUIET_MINUTES
        }
        new = []
        for index in likely[(-odds[likely]).argsort(kind="stable")].tolist():
            if candidates.near[index].isdisjoint(seen):
                new.append(candidates.segment_ids[index])
            seen[candidates.segment_ids[index]] = stamp
        reports = self._reports(sorted(new[: self._cap]), stamp)
        return Suspects(reports, len(new) - len(reports) + candidates.not_looked_at)

    def _reports(self, segment_ids: Iterable[str], stamp: int) -> list[Accident]:
        settings = self._settings
        timestamp = time_of(stamp + (settings.interval_minutes if settings.interval_stamp == "start" else 0))
        return [
            Accident(
                event_id=_within_limit(f"{SUSPECT_SOURCE}-{timestamp:%Y%m%dT%H%MZ}-{segment_id}"),
                timestamp=timestamp,
                segment_id=segment_id,
                source=SUSPECT_SOURCE,
                category=SUSPECT_CATEGORY,
            )
            for segment_id in segment_ids
        ]


def _within_limit(event_id: str) -> str:
    """An id that is too long ends in a digest of the whole."""
    if len(event_id) <= MAX_ID_LENGTH:
        return event_id
    digest = hashlib.blake2s(event_id.encode(), digest_size=8).hexdigest()
    return event_id[: MAX_ID_LENGTH - len(digest)] + digest
