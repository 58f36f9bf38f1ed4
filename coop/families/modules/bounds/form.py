"""Constraints over arrays of variables, written much as the paper has them."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from coop.families.modules.problem import ModuleAllocation, possible_placements, whole_amounts
from coop.protocol.data.arrays import Array, Floats, Ints
from coop.protocol.data.rows import Rows

Term = tuple[ArrayLike, Ints]  # coefficients, and the variables that they broadcast against


class Form:
    """A linear model that minimises a constant plus the costs of variables between 0 and 1.

    It starts with x, the placements. q, c, s and n are the paper's data, and t, u index modules
    and p, r processors. The sizes are scaled by a power of two, which rounds nothing.
    """

    def __init__(self, problem: ModuleAllocation) -> None:
        sizes, rooms = whole_amounts(problem)
        scale = math.ldexp(1, -math.frexp(sizes.max())[1])
        self.problem, self.s, self.n = problem, sizes * scale, rooms * scale
        self.allowed = possible_placements(problem)
        self.q = np.where(self.allowed, problem.execution_costs, 0)
        self.constant = math.fsum(problem.links.costs)  # c0
        self.costs, self.rows = np.zeros(0), list[tuple[Any, Floats, Floats]]()
        self.x = self.variables(self.q)
        if not self.allowed.all():
            self.at_most(np.zeros(1), (1, self.x[~self.allowed][None]))

    @property
    def c(self) -> Floats:
        return self.problem.communication_costs

    def variables(self, costs: Array) -> Ints:
        first, self.costs = len(self.costs), np.append(self.costs, costs)
        return np.arange(first, len(self.costs)).reshape(costs.shape)

    def at_most(self, sides: Array, *terms: Term) -> None:
        """Adds a row for each side.

        The terms have those axes first, and are summed over any others.
        """
        self._add(np.full(sides.size, -np.inf), sides, terms)

    def equal(self, sides: Array, *terms: Term) -> None:
        self._add(sides, sides, terms)

    def assign_within_capacities(self) -> None:
        self.equal(np.ones(len(self.s)), (1, self.x))  # (2)
        self.at_most(self.n, (self.s, self.x.T))  # (3)

    def matrix(self) -> tuple[Any, Floats, Floats]:
        """The matrix of all rows, with its lower and upper sides."""
        blocks, lower, upper = zip(*self.rows, strict=True)
        for block in blocks:
            block.resize(block.shape[0], len(self.costs))
        matrix = sparse.vstack(blocks, format="csr")
        matrix.eliminate_zeros()
        return matrix, np.concatenate(lower), np.concatenate(upper)

    def as_rows(self) -> Rows:
        matrix, lower, upper = self.matrix()
        starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        return Rows(starts, columns, matrix.data, lower, upper)

    def with_constant(self, bound: float) -> float:
        """Adds the constant to a bound, rounding down."""
        noise = 2.0**-50 * (self.constant + abs(bound)) if math.isfinite(bound) else 0
        return self.constant + bound - noise

    def _add(self, lower: Array, upper: Array, terms: tuple[Term, ...]) -> None:
        block = sparse.csr_array((upper.size, len(self.costs)))
        for coefficients, variables in terms:
            rows = np.arange(upper.size).reshape(upper.shape + (1,) * (variables.ndim - upper.ndim))
            values, *cells = map(np.ravel, np.broadcast_arrays(coefficients, rows, variables))
            block += sparse.csr_array((values * 1.0, cells), shape=block.shape)
        self.rows.append((block, lower.ravel() * 1.0, upper.ravel() * 1.0))
