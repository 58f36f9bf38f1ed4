"""Where a kernel writes the cuts that it finds."""

from typing import NamedTuple

import numpy as np

from coop.protocol.data.rows import Rows
from coop.search.jit.kernels import record, routine


class HarvestState:
    cuts: int
    entries: int  # with those of the cut that is being written
    work: int


class Harvest(NamedTuple):
    """A buffer of fixed size, which separators fill with cuts entry by entry."""

    rows: Rows
    state: HarvestState

    def gathered(self) -> Rows:
        """Take the cuts out, and leave the buffer empty."""
        rows, count = self.rows, int(self.state.cuts)
        self.state.cuts = self.state.entries = 0
        return rows.taken(np.arange(count))


def new_harvest(cuts: int, entries: int) -> Harvest:
    shape = np.zeros(cuts + 1, np.int64), np.empty(entries, np.int64)
    return Harvest(
        Rows(*shape, np.empty(entries), np.full(cuts, -np.inf), np.empty(cuts)),
        record(HarvestState),
    )


@routine
def has_room(harvest: Harvest, entries: int) -> bool:
    """Does one more cut with so many entries fit?"""
    state, rows = harvest.state, harvest.rows
    return state.cuts < len(rows.upper) and state.entries + entries <= len(rows.columns)


@routine
def add_entry(harvest: Harvest, column: int, coefficient: float) -> None:
    state = harvest.state
    harvest.rows.columns[state.entries], harvest.rows.values[state.entries] = column, coefficient
    state.entries += 1


@routine
def end_cut(harvest: Harvest, limit: float) -> None:
    state = harvest.state
    harvest.rows.upper[state.cuts] = limit
    state.cuts += 1
    harvest.rows.starts[state.cuts] = state.entries
