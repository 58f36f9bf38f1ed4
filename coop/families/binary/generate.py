"""Seeded random 0-1 programs."""

import numpy as np

from coop.families.binary.problem import BinaryProgram
from coop.families.binary.statement import BinaryStatement
from coop.inputs.limits import memory, size_text
from coop.inputs.models.writing import write_mps
from coop.protocol.contracts.family import Generator, Option
from coop.protocol.data.rows import rows_of_entries
from coop.protocol.errors import InputError

_OPTIONS = (
    Option("variables", int, "N", "For binary: by default 60."),
    Option("budgets", int, "N", "For binary: by default 5."),
)
_WAYS = 3  # of doing one project
_BYTES_PER_VARIABLE, _BYTES_PER_ENTRY = 1000, 250  # at the peak, while the file is written


def projects(seed: int, variables: int = 60, budgets: int = 5) -> BinaryProgram:
    """The most profit within several budgets. A project is done in one of its ways at most."""
    count = -(-variables // _WAYS)
    if (needed := variables * (_BYTES_PER_VARIABLE + budgets * _BYTES_PER_ENTRY)) > memory():
        raise InputError(
            f"{variables} variables by {budgets} budgets would need {size_text(needed)} of memory, "
            f"but there is {size_text(memory())}"
        )
    rng, project = np.random.default_rng(seed), np.arange(variables) // _WAYS
    spending = rng.integers(1, 100, (budgets, variables))
    profits = spending.sum(axis=0) // budgets + rng.integers(1, 50, variables)
    upper = np.concatenate([spending.sum(axis=1) // (2 * _WAYS), np.ones(count)])
    owners = np.concatenate([np.arange(budgets).repeat(variables), budgets + project])
    columns = np.tile(np.arange(variables), budgets + 1)
    values = np.append(spending, np.ones(variables)).astype(np.float64)
    return BinaryProgram(
        profits,
        rows_of_entries(owners, columns, values, np.full(len(upper), -np.inf), upper),
        row_upper=upper,
        maximise=True,
        column_names=[f"project{k // _WAYS + 1}{'abc'[k % _WAYS]}" for k in range(variables)],
        row_names=[
            *(f"budget{k + 1}" for k in range(budgets)),
            *(f"once{k + 1}" for k in range(count)),
        ],
    )


def samples() -> list[BinaryProgram]:
    """Small and feasible, with between them every feature that an agent can meet."""
    matrix = [[1, 1, 1, 0], [0.5, -1 / 3, 2, 1], [0, -1, 0, 1]]
    return [
        projects(0, 18, 2),
        BinaryProgram([1.5, -2, 0, 3], matrix, [1, 0.5, None], [1, 2.5, 0], constant=7),
        BinaryProgram([2], []),
    ]


def _write(problem: BinaryProgram, suffix: str, title: str) -> bytes:
    if suffix in (".npz", ".json", ".lp"):
        raise InputError("a 0-1 program is written as MPS only")
    return write_mps(BinaryStatement(problem).linear_model(), title)


GENERATORS = {"binary": Generator(projects, _OPTIONS, _write)}
