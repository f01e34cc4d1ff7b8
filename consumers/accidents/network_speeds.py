"""One minute of the whole network at a time, as the search for suspects screens it."""

import numpy as np

from consumers.accidents.outages import Outages
from consumers.runtime.resources import Context
from monitor.network import Network
from monitor.speeds import Speeds
from monitor.store.places import UNKNOWN, read_places
from monitor.store.tiles import SLOT, Slots
from monitor.store.whole_minutes import count_places, on_time_kmh, read_slots

# A run of zeros is traced back this far. The margin makes that the same for readings of any interval.
_TRACED_MINUTES, _MARGIN_MINUTES = 50, 10
_NO_RUN = 0
# A backlog is read in blocks, which takes less of the Redis that ingest needs.
_MINUTES_AT_ONCE = 15


class NetworkSpeeds:
    """It is quickest if the minutes are asked for in order, but no answer depends on that."""

    def __init__(self, context: Context, network: Network, outages: Outages) -> None:
        self._database, self._capacity = context.database, context.settings.ring_capacity
        self._segment_ids, self._outages = network.segment_ids, outages
        self._places, self._places_given = np.full(len(network), UNKNOWN), 0
        self._zero_since, self._traced_until = np.zeros(len(network), np.int32), 0
        self._closed = 0
        self._ahead: dict[int, Slots] = {}

    def close_up_to(self, closed: int) -> None:
        """Lets it be asked for the minutes before this one."""
        self._closed, self._ahead = closed, {}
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
        speeds = self._read(minute)
        zeros = np.flatnonzero(speeds == 0)
        if len(zeros) or minute == self._traced_until:
            self._trace_zeros(minute, speeds)
        oldest = minute - _TRACED_MINUTES
        starts = np.maximum(self._zero_since[zeros], oldest)
        for start in np.unique(starts).tolist():
            # Zeros too old to trace are an outage as long as they are enough for one.
            is_old = start == oldest
            if self._outages.began_in(minute if is_old else start, floor=minute if is_old else 0):
                speeds[zeros[starts == start]] = np.nan
        return speeds

    def _read(self, minute: int) -> Speeds:
        if minute not in self._ahead:
            most = min(self._closed - minute, _MINUTES_AT_ONCE)
            rows = read_slots(self._database, self._capacity, self._places_given, minute, most)
            self._ahead = dict(enumerate(rows, minute))
        # An unknown place is the last, which is empty.
        return on_time_kmh(np.append(self._ahead[minute], np.zeros(1, SLOT)).take(self._places))

    def _trace_zeros(self, minute: int, speeds: Speeds) -> None:
        """Notes since when each segment has read 0, first for the minutes before if it has not seen them."""
        first = minute
        if minute != self._traced_until:
            first, self._zero_since[:] = minute - _TRACED_MINUTES - _MARGIN_MINUTES, _NO_RUN
        for at in range(first, minute + 1):
            kmh = speeds if at == minute else self._read(at)
            self._zero_since[kmh > 0] = _NO_RUN
            self._zero_since[(kmh == 0) & (self._zero_since == _NO_RUN)] = at
        self._traced_until = minute + 1
