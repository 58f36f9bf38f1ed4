"""A solution as an array: a 1 for each interrupted process, then the migrations in order."""

import numpy as np

from coop.families.moves.problem import ProcessMoves, positions_in
from coop.protocol.data.arrays import Array, Ints
from coop.protocol.errors import InputError


def as_solution(problem: ProcessMoves, order: Ints) -> Ints:
    interrupted = problem.moving.astype(np.int64)
    interrupted[order] = 0
    return np.concatenate([interrupted, order])


def order_in(problem: ProcessMoves, solution: Array) -> Ints:
    count = len(problem.costs)
    if solution.dtype.kind not in "iub" or len(solution) < count:
        raise InputError("a solution has a 0 or a 1 for each process, and then the order")
    order = positions_in(problem, solution[count:].astype(np.int64))
    if not np.array_equal(solution, as_solution(problem, order)):
        raise InputError("each process that moves must be either interrupted or in the order")
    return order
