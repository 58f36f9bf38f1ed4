"""The solver of 0-1 programs: its model and its agents. Importing it loads numba."""

from collections.abc import Callable
from typing import Any

import numpy as np

from coop.families.binary.dual.agent import BinaryDual
from coop.families.binary.dual.cliques import separate_cliques
from coop.families.binary.dual.covers import separate_covers
from coop.families.binary.dual.gomory import separate_gomory
from coop.families.binary.dual.heuristics import complete
from coop.families.binary.dual.relaxation import Relaxation
from coop.families.binary.presolve.knapsacks import propagate
from coop.families.binary.presolve.model import BinaryModel
from coop.families.binary.presolve.probing import probe_columns
from coop.families.binary.presolve.program import whole_program
from coop.families.binary.presolve.reformulation import presolved
from coop.families.binary.primal.agent import TabuAgent
from coop.families.binary.primal.tabu import search
from coop.families.binary.problem import BinaryProgram
from coop.families.binary.settings import CutSettings, FlipSettings
from coop.protocol.contracts.family import Solver
from coop.protocol.deadline import finish
from coop.search.incumbent import Meter
from coop.search.jit.kernels import on_first_compilation
from coop.search.linear.cutting import find_violations
from coop.search.linear.program import load_bound_kernel, safe_bound

_KERNELS: list[Any] = [
    *(propagate, probe_columns, separate_covers, separate_cliques, separate_gomory, complete),
    *(search, find_violations, safe_bound),
]


def load_kernels(announce_compilation: Callable[[], None] = lambda: None) -> None:
    """Loads or compiles the kernels. All problems have the same array types, so any one will do."""
    if all(kernel.signatures for kernel in _KERNELS):
        return
    problem = BinaryProgram([-3, -4, -5], [[2, 3, 4]], row_upper=5)
    whole, rng, point = whole_program(problem), np.random.default_rng(0), np.full(3, 0.5)
    with on_first_compilation(announce_compilation):
        program = finish(presolved(whole, whole.none_fixed(), Meter(), probing=True))
        assert program
        lp = Relaxation(program, Meter())
        find_violations(lp.covers(point, rng).joined(lp.cliques(point)), point, np.zeros(0))
        lp.gomory_cuts(point)
        complete(lp.sacks, lp.trail, program.columns, point)
        load_bound_kernel()
        TabuAgent(BinaryModel(problem), rng).search()


SOLVER = Solver(
    name="binary",
    model=BinaryModel,
    primal=TabuAgent,
    primal_settings=FlipSettings,
    dual=BinaryDual,
    dual_settings=CutSettings,
    load_kernels=load_kernels,
)
