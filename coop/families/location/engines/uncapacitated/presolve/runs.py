"""A covering's customers in an order in which each site covers a few unbroken runs of them.

What a site is paid then follows from running totals, at two terms for each run.
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.uncapacitated.presolve.shortlists import Lists, owners
from coop.families.location.model.reach import is_affordable
from coop.protocol.data.arrays import Array, Bools, Floats, Indices, read_only

_SORTED_BY = 8  # of each customer's sites
_SHORTEST_RUNS = 4  # on average, if they are to pay


class Runs(NamedTuple):
    order: Indices  # of the customers; empty if there are no runs
    starts: Indices  # per site, in `ends`
    ends: Indices  # for each run, its first place in the order and the place past its last
    most: int  # ends of one site


def runs_of(lists: Lists, horizon: Floats, forced: Bools) -> Runs:
    """Find the runs, if each customer pays the same at all its sites but a forced, last one."""
    starts, (_, sites, costs) = lists.starts.astype(np.int64), lists
    shape = len(horizon), len(forced)
    last = np.maximum(starts[1:] - 1 - forced[sites[starts[1:] - 1]], starts[:-1])
    alike = np.array_equal(costs[last], costs[starts[:-1]]) and np.isinf(horizon).all()
    if not (alike and is_affordable(*shape)):
        return _NONE
    keys = sites[np.minimum(starts[:-1] + np.arange(_SORTED_BY)[::-1, None], starts[1:] - 1)]
    order = np.lexsort(keys)
    reaches = np.zeros((shape[0] + 2, shape[1]), np.bool_)
    reaches[np.argsort(order)[owners(starts)] + 1, sites] = ~forced[sites]
    ends, owner = np.divmod(np.flatnonzero(reaches[1:] != reaches[:-1]), shape[1])
    if _SHORTEST_RUNS * len(ends) > 2 * len(sites):
        return _NONE
    lengths = np.bincount(owner, minlength=shape[1])
    return _frozen(order, np.append(0, lengths.cumsum()), ends[np.argsort(owner, kind="stable")])


def _frozen(order: Array, starts: Array, ends: Array) -> Runs:
    order, starts, ends = (read_only(each.astype(np.uint32)) for each in (order, starts, ends))
    return Runs(order, starts, ends, int(np.diff(starts).max(initial=0)))


_NONE = _frozen(np.zeros(0), np.zeros(0), np.zeros(0))
