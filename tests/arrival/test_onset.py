import math
from collections import Counter
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.arrival.road.onset import delay_interval, onset_chances

LENGTH = 30
onsets = st.builds(
    lambda odds, first: onset_chances(np.array(odds), first, LENGTH),
    st.lists(st.floats(-4, 4), min_size=1, max_size=12),
    st.integers(0, LENGTH - 12),
)


def test_an_onset_is_as_likely_as_the_odds_of_all_minutes_from_it_on():
    odds = [-3.0, 1.0, 0.0, -1.0, 4.0, 5.0]
    likelihoods = np.array([math.exp(sum(odds[first:])) for first in range(len(odds))])

    assert onset_chances(np.array(odds), 2, 9) == pytest.approx([0, 0, *likelihoods / likelihoods.sum(), 0])


def test_hours_of_strong_evidence_do_not_overflow():
    assert onset_chances(np.full(1_000, 5.0), 0, 1_000)[0] == pytest.approx(1, abs=0.01)


@given(onsets, onsets)
def test_the_interval_is_the_shortest_that_holds_ninety_percent(onset, origin):
    delays = Counter()
    for minute, began in product(np.flatnonzero(onset), np.flatnonzero(origin)):
        delays[minute - began] += onset[minute] * origin[began]
    runs = {
        (low, high): sum(delays[delay] for delay in range(low, high + 1))
        for low, high in combinations_with_replacement(sorted(delays), 2)
    }
    low, high = delay_interval(onset, origin)

    assert runs[low, high] > 0.899
    assert high - low <= min(last - first for (first, last), chance in runs.items() if chance > 0.901)
