"""One minute of the whole network at a time, as the search for suspects screens it."""

import numpy as np

from consumers.accidents.outages import Outages
from consumers.runtime.resources import Context
from monitor.network import Network
from monitor.speeds import Speeds
from monitor.store.places import UNKNOWN, read_places
from monitor.store.whole_minutes import count_places, read_minute

# A run of zeros is traced back this far. The margin makes that the same for readings of any interval.
_TRACED_MINUTES, _MARGIN_MINUTES = 50, 10
_NO_RUN = 0


class NetworkSpeeds:
    """It is quickest if the minutes are asked for in order, but no answer depends on that."""

    def __init__(self, context: Context, network: Network, outages: Outages) -> None:
        self._database, self._capacity = context.database, context.settings.ring_capacity
        self._segment_ids, self._outages = network.segment_ids, outages
        self._places, self._places_given = np.full(len(network), UNKNOWN), 0
        self._zero_since, self._next = np.zeros(len(network), np.int32), 0

    def look_up_new_places(self) -> None:
        """Call it before reading minutes that have closed since the last call."""
        if (given := count_places(self._database)) != self._places_given:
            rows = np.flatnonzero(self._places == UNKNOWN)
            self._places[rows] = read_places(
                self._database, [self._segment_ids[row] for row in rows.tolist()]
            )
            # A segment that got its place meanwhile has no closed minute yet, and is found next time.
            self._places[self._places >= given] = UNKNOWN
            self._places_given = given

    def __call__(self, minute: int) -> Speeds:
        """The km/h that came on time, in the network's order, without the zeros of an outage."""
        if minute != self._next:
            self._zero_since[:] = _NO_RUN
            for earlier in range(minute - _TRACED_MINUTES - _MARGIN_MINUTES, minute):
                self._read(earlier)
        speeds, self._next = self._read(minute), minute + 1
        zeros = np.flatnonzero(speeds == 0)
        oldest = minute - _TRACED_MINUTES
        starts = np.maximum(self._zero_since[zeros], oldest)
        for start in np.unique(starts).tolist():
            # Zeros too old to trace are an outage as long as they are enough for one.
            is_old = start == oldest
            if self._outages.began_in(minute if is_old else start, floor=minute if is_old else 0):
                speeds[zeros[starts == start]] = np.nan
        return speeds

    def _read(self, minute: int) -> Speeds:
        by_place = read_minute(self._database, self._capacity, self._places_given, minute)
        speeds: Speeds = np.append(by_place, np.nan)[self._places]
        self._zero_since[speeds > 0] = _NO_RUN
        self._zero_since[(speeds == 0) & (self._zero_since == _NO_RUN)] = minute
        return speeds
