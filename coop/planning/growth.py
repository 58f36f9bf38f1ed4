"""From a solution with fewer sites to one with p."""

from typing import Any

import numpy as np

from coop.location.problem import FacilityLocation
from coop.planning.pricing import nearest
from coop.planning.question import Question
from coop.planning.statement import LocationStatement
from coop.protocol.arrays import Bools
from coop.protocol.errors import InputError
from coop.protocol.statement import Claim

_ROUNDS = 48


def filled_up(places: FacilityLocation, is_open: Bools, count: int) -> Bools:
    """With more sites, near the customers who are worst off, until `count` are open."""
    is_open, added = is_open.copy(), is_open
    distances = np.full(places.n_customers, np.inf)
    for rounds_left in range(_ROUNDS, 0, -1):
        if (wanted := -(-(count - int(is_open.sum())) // rounds_left)) <= 0:
            return is_open
        spare = ~(is_open | places.forced_closed)
        distances = np.minimum(distances, nearest(places._table, added)[1])
        worst = np.argpartition(-distances, min(wanted, len(distances)) - 1)[:wanted]
        near = np.where(spare, places._table.rows(worst), np.inf).argmin(axis=1)
        added = spare & np.isin(np.arange(places.n_sites), near)
        is_open |= added
    spare = ~(is_open | places.forced_closed)
    is_open[np.flatnonzero(spare)[: count - is_open.sum()]] = True
    return is_open


def grown(question: Question, earlier: Any) -> Claim | None:
    """A start for the question from an earlier solution; None if that gives no feasible one."""
    statement = LocationStatement(question)
    is_open = statement.encode(earlier)[: question.places.n_sites]
    start = Claim(np.flatnonzero(filled_up(question.places, is_open, question.p or 0)).tolist())
    try:
        statement.cost(statement.encode(start))
    except InputError:
        return None
    return start
