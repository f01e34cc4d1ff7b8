"""Lag-specific effective transfer entropy, in bits, with one minute of history on both sides.

For a lag u, the N triples (target[t - 1], target[t], source[t - u]) are counted in a table. With
f(n) = n log2 n, N times the transfer entropy is a signed sum of f over that table's cells and margins.
Shuffling the source makes each cell binomial, so the shuffled mean is the same sum over expectations of f:
with g(n) = sum_j E f(Binomial(n, p_j)) - f(n), where p_j is the share of the source's symbol j, it is
(the sum of g over the nine (past, present) groups - that over the three past groups) / N.
"""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.errors import InputError
from monitor.estimation.encoding import Symbols
from monitor.estimation.series import as_pair
from monitor.jit import inlined, kernel

Floats = NDArray[np.float64]
Integers = NDArray[np.uint32]

NO_VOTE = 0

_LOW, _USUAL, _HIGH = 0, 1, 2
# The tables of the lags follow each other in one array. Each group, 3 * target[t - 1] + target[t], has
# three cells in a table: its triples with a low source, all its triples, and those with a high source.
_GROUPS = 9
_SIZE = 1
_SPARE = 3 * _GROUPS
_TABLE = 32
_LAG_MASK = 0xFFFF
_QUIET = 3 * (3 * _USUAL + _USUAL)
# Below this, a transfer entropy is a rounding error and a binomial term adds nothing.
_NEGLIGIBLE = 1e-12
_LARGEST_MEMO = 4_000_000


def best_lags(source: Symbols, targets: Symbols, max_lag: int) -> NDArray[np.int64]:
    """By target and replicate, the lag of the largest effective transfer entropy; NO_VOTE if none has any.

    Each target may have more replicates than the source; the surplus is ignored.
    """
    lags = np.empty((len(targets), len(source)), dtype=np.int64)
    _choose_lags(source, targets, *_workspace(source.shape[1], max_lag), np.empty(max_lag), lags)
    return lags


def transfer_entropies(source: ArrayLike, target: ArrayLike, *, max_lag: int = 24) -> Floats:
    """For series of the symbols 0, 1 and 2, two rows: the entropy at lags from 1, and its shuffled mean."""
    pair = np.array(as_pair(source, target))
    if not np.isin(pair, (_LOW, _USUAL, _HIGH)).all():
        raise InputError("the symbols must be 0, 1 or 2")
    minutes = pair.shape[1]
    if not 0 < max_lag < min(minutes, _LAG_MASK):
        raise InputError(f"max_lag must be from 1 to {min(minutes, _LAG_MASK) - 1} for these series")
    symbols, curves = pair.astype(np.uint8), np.empty((2, max_lag))
    _trace_curves(symbols[0], symbols[1], *_workspace(minutes, max_lag), curves)
    return curves


def _workspace(minutes: int, max_lag: int) -> tuple[Integers, Integers, Floats, Floats]:
    # Minutes past the end belong to a spare group, so that every source minute can visit every lag.
    counts = np.empty(max_lag * _TABLE, dtype=np.uint32)
    scratch = np.full((3, minutes + max_lag), _SPARE, dtype=np.uint32)
    return counts, scratch, *_tables(minutes, max_lag)


@functools.lru_cache(maxsize=8)
def _tables(minutes: int, max_lag: int) -> tuple[Floats, Floats]:
    """f(n), and a memo of its binomial expectations that fills as they are needed, unless it would be huge.

    Threads share the memo. They can only race to write the same number.
    """
    f = np.array([n * math.log2(n) if n else 0.0 for n in range(minutes)])
    fits = max_lag * minutes**2 <= _LARGEST_MEMO
    return f, np.zeros((max_lag if fits else 0, minutes, minutes))


@inlined
def _count(source: Symbols, target: Symbols, scratch: Integers, counts: Integers) -> None:
    """Visit only the tenth of the minutes that are extreme; the usual ones are the remainder."""
    cells, extreme, stirring = scratch[0], scratch[1], scratch[2]
    steps, max_lag = len(source) - 1, len(counts) // _TABLE
    for step in range(steps):
        cells[step] = 9 * target[step] + 3 * target[step + 1]
    # Listed without a branch: the processor could not guess it.
    extremes = stirrings = np.uint64(0)
    for step in range(steps):
        extreme[extremes] = stirring[stirrings] = step
        extremes += np.uint64(source[step] != _USUAL)
        stirrings += np.uint64(cells[step] != _QUIET)

    for cell in range(_TABLE):
        counts[cell] = 0
    counts[_QUIET + _SIZE] = steps - stirrings
    for index in range(stirrings):
        counts[cells[stirring[index]] + np.uint64(_SIZE)] += 1
    # Each further lag loses the target's earliest step. Most are quiet, so those are subtracted in bulk.
    for cell in range(len(counts) - _TABLE):
        counts[_TABLE + cell] = counts[cell]
    for row in range(max_lag):
        counts[_TABLE * row + _QUIET + _SIZE] -= row
    for index in range(stirrings):
        step = stirring[index]
        if step >= max_lag:
            break
        for row in range(step + 1, max_lag):
            counts[_TABLE * row + _QUIET + _SIZE] += 1
            counts[_TABLE * row + cells[step] + _SIZE] -= 1
    for index in range(extremes):
        step = extreme[index]
        symbol = source[step]
        for row in range(max_lag):
            counts[np.uint64(_TABLE * row) + cells[step + np.uint64(row)] + symbol] += 1


@inlined
def _table_of(row: int) -> int:
    # The mask changes nothing, but shows the compiler that no index is negative and needs wrapping.
    return _TABLE * (row & _LAG_MASK)


@inlined
def _split(f: Floats, low: np.uint64, size: np.uint64, high: np.uint64) -> float:
    return float(f[low] + f[size - low - high] + f[high] - f[size])


@inlined
def _transfer_entropy(counts: Integers, row: int, f: Floats) -> float:
    table, total = _table_of(row), 0.0
    for past in range(3):
        lows = sizes = highs = np.uint64(0)
        for present in range(3):
            cell = table + 9 * past + 3 * present
            low, size, high = counts[cell + _LOW], counts[cell + _SIZE], counts[cell + _HIGH]
            total += _split(f, low, size, high)
            lows, sizes, highs = lows + low, sizes + size, highs + high
        total -= _split(f, lows, sizes, highs)
    return total / (len(f) - 1 - row)


@kernel
def _expected_f(draws: int, share: float, f: Floats) -> float:
    """E f(Binomial(draws, share)), summed outward from the likeliest count, so that nothing underflows."""
    if share >= 1:
        return float(f[draws])
    odds = share / (1 - share)
    mode = int((draws + 1) * share)
    total, weights = f[mode], 1.0
    count, weight = mode, 1.0
    while count < draws and weight > _NEGLIGIBLE:
        weight *= odds * (draws - count) / (count + 1)
        count += 1
        total, weights = total + weight * f[count], weights + weight
    count, weight = mode, 1.0
    while count > 0 and weight > _NEGLIGIBLE:
        weight *= count / (odds * (draws - count + 1))
        count -= 1
        total, weights = total + weight * f[count], weights + weight
    return float(total / weights)


@inlined
def _shuffled_mean(counts: Integers, row: int, f: Floats, memo: Floats) -> float:
    table, triples = _table_of(row), len(f) - 1 - row
    lows = highs = 0
    for group in range(_GROUPS):
        lows, highs = lows + counts[table + 3 * group + _LOW], highs + counts[table + 3 * group + _HIGH]
    total = 0.0
    for past in range(3):
        past_size = 0
        # The three groups with this past add to the sum; the fourth turn takes away their union.
        for turn in range(4):
            size = counts[table + 9 * past + 3 * turn + _SIZE] if turn < 3 else past_size
            past_size += size
            if size < 2:
                continue
            split = -f[size]
            for hits in (lows, triples - lows - highs, highs):
                expected = memo[row, hits, size] if len(memo) else 0.0
                if expected == 0:
                    expected = _expected_f(size, hits / triples, f)
                    if len(memo):
                        memo[row, hits, size] = expected
                split += expected
            total += split if turn < 3 else -split
    return total / triples


@kernel
def _choose_lags(
    source: Symbols,
    targets: Symbols,
    counts: Integers,
    scratch: Integers,
    f: Floats,
    memo: Floats,
    entropies: Floats,
    lags: NDArray[np.int64],
) -> None:
    for target in range(len(targets)):
        for replicate in range(len(source)):
            _count(source[replicate], targets[target, replicate], scratch, counts)
            leader, largest = 0, 0.0
            for row in range(len(entropies)):
                entropy = entropies[row] = _transfer_entropy(counts, row, f)
                if entropy > largest:
                    leader, largest = row, entropy
            # A shuffled mean is never negative, so a lag whose entropy is below the best effective one
            # cannot win. Trying the leader first rules out nearly all of them.
            winner, best = leader, -np.inf
            for turn in range(-1, len(entropies)):
                row = leader if turn < 0 else turn
                if turn != leader and entropies[row] > best:
                    effective = entropies[row] - _shuffled_mean(counts, row, f, memo)
                    if effective > best:
                        winner, best = row, effective
            lags[target, replicate] = winner + 1 if largest > _NEGLIGIBLE else NO_VOTE


@kernel
def _trace_curves(
    source: Symbols,
    target: Symbols,
    counts: Integers,
    scratch: Integers,
    f: Floats,
    memo: Floats,
    curves: Floats,
) -> None:
    _count(source, target, scratch, counts)
    for row in range(curves.shape[1]):
        curves[0, row] = _transfer_entropy(counts, row, f)
        curves[1, row] = _shuffled_mean(counts, row, f, memo)
