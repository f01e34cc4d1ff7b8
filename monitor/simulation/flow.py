"""Traffic as a cell transmission model: vehicles are conserved, so queues grow and clear by themselves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.simulation.streets import Block
from monitor.speeds import Speeds

_STEPS_PER_MINUTE = 10
_STEP_HOURS = 1 / (60 * _STEPS_PER_MINUTE)
_WARM_UP_MINUTES = 15
_LANE_CAPACITY_PER_HOUR = 1800
_LANE_JAM_PER_KM = 140
_BACKWARD_WAVE_KMH = 18
_CROWDING = 0.8  # how much moving traffic slows as its density nears that of a jam
_STRAIGHT_ON = 5  # how much drivers prefer staying on their street to turning off it

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Blockage:
    """From minute `start`, a point `position` of the way along a block has `open_share` of its capacity.

    Traffic on the whole block keeps to `speed_share` of its limit meanwhile.
    """

    segment_id: str
    position: float
    start: int
    minutes: int
    open_share: float
    speed_share: float = 1


class _Cells:
    """The blocks, cut into cells that a vehicle cannot cross in less than one step."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        length_km = np.array([block.length_m / 1000 for block in blocks])
        limit_kmh = np.array([block.street.limit_kmh for block in blocks])
        self.counts = (length_km / (limit_kmh * _STEP_HOURS)).astype(np.intp)
        self.last = np.cumsum(self.counts) - 1
        self.first = self.last - self.counts + 1
        lanes = np.repeat([block.street.lanes for block in blocks], self.counts)
        self.length_km = np.repeat(length_km / self.counts, self.counts)
        self.room = lanes * _LANE_JAM_PER_KM * self.length_km
        self.capacity = lanes * _LANE_CAPACITY_PER_HOUR * _STEP_HOURS
        self._forward = np.repeat(limit_kmh, self.counts) * _STEP_HOURS / self.length_km
        self._backward = _BACKWARD_WAVE_KMH * _STEP_HOURS / self.length_km
        self._turns = _turning_shares(blocks)
        self._leads_to = self._turns > 0

    def step(self, vehicles: Floats, capacity: Floats, pace: Floats | float, arriving: Floats) -> Floats:
        """Move `vehicles` in place and return how many left each cell. `pace` scales the speed limits."""
        forward = pace * self._forward
        sending = np.minimum(capacity, forward * vehicles * (1 - _CROWDING * vehicles / self.room / 2))
        receiving = np.minimum(self.capacity, self._backward * (self.room - vehicles))
        leaving: Floats = np.minimum(sending, np.roll(receiving, -1))

        # At a junction, drivers who wait for a full street hold up everyone behind them.
        wanted = sending[self.last] @ self._turns + arriving
        admitted = np.minimum(1, receiving[self.first] / np.maximum(wanted, 1e-9))
        leaving[self.last] = sending[self.last] * np.where(self._leads_to, admitted, 1).min(axis=1)

        entering = np.roll(leaving, 1)
        entering[self.first] = leaving[self.last] @ self._turns + arriving * admitted
        vehicles += entering - leaving
        return leaving


def _turning_shares(blocks: Sequence[Block]) -> Floats:
    """The share of each row's traffic that goes on to each column. A row of zeros leaves the town."""
    weights = np.array(
        [
            [a.feeds(b) * b.street.lanes * (_STRAIGHT_ON if a.street is b.street else 1) for b in blocks]
            for a in blocks
        ],
        dtype=np.float64,
    )
    shares: Floats = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
    return shares


def drive(blocks: Sequence[Block], demand: Floats, blockages: Sequence[Blockage]) -> Speeds:
    """The mean speed of all vehicles per block and minute. `demand`, in that shape, scales the inflows."""
    cells = _Cells(blocks)
    row_of = {block.segment_id: row for row, block in enumerate(blocks)}
    inflow = np.array([0 if any(a.feeds(b) for a in blocks) else b.street.inflow for b in blocks])
    capacity = np.tile(cells.capacity, (demand.shape[1], 1))
    pace = np.ones_like(capacity)
    for blockage in blockages:
        row = row_of[blockage.segment_id]
        cell = cells.first[row] + int(blockage.position * cells.counts[row])
        during = slice(blockage.start, blockage.start + blockage.minutes)
        capacity[during, cell] *= blockage.open_share
        pace[during, cells.first[row] : cells.last[row] + 1] *= blockage.speed_share

    vehicles = np.zeros_like(cells.room)
    for _ in range(_WARM_UP_MINUTES * _STEPS_PER_MINUTE):
        cells.step(vehicles, cells.capacity, 1, inflow * demand[:, 0] * _STEP_HOURS)

    present, moved = np.zeros_like(capacity), np.zeros_like(capacity)
    for minute in range(demand.shape[1]):
        arriving = inflow * demand[:, minute] * _STEP_HOURS
        for _ in range(_STEPS_PER_MINUTE):
            present[minute] += vehicles
            moved[minute] += cells.step(vehicles, capacity[minute], pace[minute], arriving)
    kilometres = np.add.reduceat(moved * cells.length_km, cells.first, axis=1)
    hours = np.add.reduceat(present * _STEP_HOURS, cells.first, axis=1)
    speeds: Speeds = (kilometres / hours).T
    return speeds
