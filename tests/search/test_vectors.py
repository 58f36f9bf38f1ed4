import math
from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coop.search.jit.vectors import (
    EXACT_PARTS,
    add_compensated,
    add_exactly,
    aligned_singles,
    partition_by,
    sort_by,
)

keys = st.lists(st.integers(-5, 5).map(float) | st.just(math.inf), max_size=60).map(np.array)


@given(keys)
def test_sort_by(keys):
    items = np.arange(len(keys), dtype=np.uint32)
    sort_by(items, keys)
    assert keys[items].tolist() == sorted(keys)
    assert sorted(items) == list(range(len(keys)))


@given(keys, st.floats(0, 1))
def test_partition_by(keys, share):
    items, count = np.arange(len(keys), dtype=np.uint32), round(share * len(keys))
    partition_by(items, keys, count)
    assert sorted(keys[items[:count]]) == sorted(keys)[:count]
    assert sorted(items) == list(range(len(keys)))


def test_compensated_sums_survive_cancellation():
    total = lost = 0.0
    for term in (0.25, 1e17, 3.0, -1e17):
        total, lost = add_compensated(total, lost, term)
    assert total + lost == 3.25


@given(st.lists(st.floats(-1e200, 1e200)))
def test_exact_sums_lose_nothing(terms):
    parts, count = np.zeros(EXACT_PARTS), 0
    for term in terms:
        count = add_exactly(parts, count, term)
    assert sum(map(Fraction, parts[:count])) == sum(map(Fraction, terms))


def test_rows_start_on_a_cache_line():
    assert {aligned_singles(size, 64).ctypes.data % 64 for size in range(1, 20)} == {0}
