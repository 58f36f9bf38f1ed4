"""The semidefinite bounds S0, S1 and S2. SCS solves them roughly; its duals give a safe bound."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from coop.families.modules.bounds.form import Form
from coop.families.modules.problem import ModuleAllocation
from coop.protocol.data.arrays import Floats

_ROUND = 2e8  # of work between two bounds. An iteration's grows as the cube of the matrix's side.
_ACCURACY = 1e-6  # asked of SCS. It decides how tight the bound is, but not whether it holds.
_MOST_ITERATIONS = 2000  # in a round, so that the time limit is heard on a small matrix too
_NOISE = 1e-12  # of the sizes of a sum's terms: the allowance for its rounding


class Lifted(Form):
    """A model over a symmetric matrix, [[1, x'], [x, X]], which must be semidefinite (36)."""

    def __init__(self, problem: ModuleAllocation) -> None:
        super().__init__(problem)
        x, same = self.x.ravel(), np.eye(problem.n_processors)
        products = np.diag(x)  # (35)
        above = np.triu_indices(len(x), 1)
        products[above] = self.variables(-np.kron(self.c, same)[above])  # (32)
        products += np.triu(products, 1).T
        self.equal(np.ones(1), (1, one := self.variables(np.zeros(1))))
        self.cells = np.block([[one, x], [x[:, None], products]])
        self.X = products.reshape(self.x.shape * 2)  # [t, p, u, r]
        self.at_most(np.zeros(len(above[0])), (-1, products[above]))  # (37)
        self.equal(np.ones(len(self.s)), (1, self.x))  # (33)

    def multiply_the_assignments(self) -> None:
        self.equal(np.ones(len(self.s)), (1, np.einsum("tptr->tpr", self.X)))  # (40) and (48)
        self.equal(np.zeros(self.X.shape[:3]), (1, self.X), (-1, self.x[:, :, None]))  # (49)


def s0_form(problem: ModuleAllocation) -> Lifted:
    form = Lifted(problem)
    form.at_most(form.n, (form.s, form.x.T))  # (34)
    return form


def s1_form(problem: ModuleAllocation) -> Lifted:
    """The model of S1.

    (49) stands for (44). (39), (40) and (43) imply it, and with (45) it implies (44).
    """
    form = Lifted(problem)
    form.multiply_the_assignments()
    squares = np.outer(form.s, form.s), np.einsum("tpup->ptu", form.X)
    form.at_most(np.zeros(len(form.n)), squares, (-np.outer(form.n, form.s), form.x.T))  # (41)
    return form


def s2_form(problem: ModuleAllocation) -> Lifted:
    form = Lifted(problem)
    form.multiply_the_assignments()
    loads, x = form.X.transpose(0, 1, 3, 2), form.x[:, :, None]
    form.at_most(np.zeros(loads.shape[:3]), (form.s, loads), (-form.n, x))  # (50)
    return form


def relaxation(form: Lifted, round_work: float = _ROUND) -> Iterator[float]:
    import scs

    matrix, lower, sides = form.matrix()
    order, equations = np.argsort(lower != sides, kind="stable"), int((lower == sides).sum())
    matrix, sides, side = matrix[order], sides[order], len(form.cells)
    unit = float(np.abs(form.costs).max()) or 1.0
    costs, (row, column) = form.costs / unit, np.triu_indices(side)
    cells = np.arange(len(row)), form.cells[row, column]
    cone = sparse.csr_array((np.where(row == column, -1, -math.sqrt(2)), cells))
    stacked = sparse.csc_matrix(sparse.vstack([matrix, cone]))  # Older SCS takes no csc_array.
    solver = scs.SCS(
        {"A": stacked, "b": np.pad(sides, (0, len(row))), "c": costs},
        {"z": equations, "l": len(sides) - equations, "s": [side]},
        eps_abs=_ACCURACY,
        eps_rel=_ACCURACY,
        max_iters=(iterations := min(int(round_work / side**3) + 1, _MOST_ITERATIONS)),
        verbose=False,
    )
    while True:
        answer = solver.solve(warm_start=True)
        if (status := answer["info"]["status_val"]) == scs.SIGINT:
            raise KeyboardInterrupt
        duals, corner = np.split(np.nan_to_num(answer["y"]), [len(sides)])
        duals[equations:] = np.maximum(duals[equations:], 0)
        # x is in the matrix twice, so the solver's own split of its slack is kept.
        slack = np.zeros((side, side))
        slack[row, column] = slack[column, row] = corner / np.where(row == column, 1, math.sqrt(2))
        prices, constant = matrix.T @ duals, -float(sides @ duals)
        noise = _NOISE * (
            np.abs(duals) @ (abs(matrix).sum(axis=1) + np.abs(sides)) + np.abs(costs).sum()
        )
        if status == scs.INFEASIBLE and constant + _least(form, prices, slack) > noise:
            yield math.inf
        yield form.with_constant(unit * (constant + _least(form, costs + prices, slack) - noise))
        if answer["info"]["iter"] < iterations or status == scs.SOLVED:
            return


def _least(form: Lifted, costs: Floats, slack: Floats) -> float:
    """A safe bound on these costs over the semidefinite matrices of trace 1 + the modules.

    `slack` is nearly the costs as a matrix. It is made exactly that, and then has its least
    eigenvalue paid for.
    """
    cells = form.cells.ravel()
    missing = (costs - np.bincount(cells, slack.ravel())) / np.bincount(cells)
    eigenvalues = np.linalg.eigvalsh(slack + missing[form.cells])
    return float((len(form.s) + 1) * (eigenvalues[0] - _NOISE * np.abs(eigenvalues).max()))
