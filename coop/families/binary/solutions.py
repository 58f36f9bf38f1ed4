"""Solutions as MIPLIB's .sol files, and as tables of variables and values."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from coop.families.binary.check import Valuation
from coop.families.binary.problem import BinaryProgram, constants_of, objective_of, rows_of
from coop.families.binary.slacks import slacks_of
from coop.inputs.models.draft import coefficient_in
from coop.inputs.sheets.sheet import quoted
from coop.inputs.tables.answers import AnswerTable
from coop.protocol.data.arrays import Bools
from coop.protocol.data.roster import Roster
from coop.protocol.errors import InputError
from coop.protocol.wording import exactly

_NEARLY = 1e-5  # Solvers write a 1 as 0.999999.
_OBJECTIVE = re.compile(r"(?:=obj=|#?\s*objective value\s*[:=])\s*(\S+)", re.IGNORECASE)
_REMARK = re.compile(r"#|solution status:")
_COST_REMARK = re.compile(r"\s+\(obj:\S*\)$")  # SCIP's
_ROUNDING = 1e-6  # of an objective: other solvers add it up from their unrounded values


def names_in_files(problem: BinaryProgram) -> list[str]:
    """The variables' names as solution files have them, each fit for one line."""
    if not problem.column_names:
        return [f"x{column}" for column in range(problem.n_columns)]
    names = [" ".join(name.split()) for name in problem.column_names]
    if "" in names or len(set(names)) < len(names):
        raise InputError("the variables' names differ only in blanks; write .json instead")
    return names


def write_sol(problem: BinaryProgram, ones: Bools, objective: float) -> bytes:
    activities = rows_of(problem).activities(ones)
    values = {
        **dict(zip(names_in_files(problem), ones.tolist(), strict=True)),
        **constants_of(problem),
        **{name: slack.value(activities[slack.row]) for name, slack in slacks_of(problem).items()},
    }
    lines = [f"{name} {exactly(value)}\n" for name, value in values.items() if value]
    return "".join([f"=obj= {exactly(objective)}\n", *lines]).encode(errors="replace")


def read_sol(problem: BinaryProgram, text: str) -> Valuation:
    """Reads a .sol file.

    A variable that is left out is 0. A slack follows from the others, whatever the file says.
    """
    positions = {name: place for place, name in enumerate(names_in_files(problem))}
    constants, values, stated = constants_of(problem), dict[str, float](), None
    known = {*positions, *constants, *slacks_of(problem)}
    for number, line in enumerate(text.split("\n"), 1):
        name, _, word = " ".join(_COST_REMARK.sub("", line.strip()).split()).rpartition(" ")
        try:
            if name in values:
                raise InputError(f"{quoted(name)} has a value already")
            if name in known:
                values[name] = coefficient_in(word)
            elif objective := _OBJECTIVE.fullmatch(line.strip()):
                stated = coefficient_in(objective[1])
            elif word == "=infeas=":
                raise InputError("the file holds no solution: it says that there is none")
            elif word and not _REMARK.match(line.strip()):
                cause = f"no variable is named {quoted(name)}"
                raise InputError(cause if name else "a line needs a variable and its value")
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    if not values and stated is None:
        raise InputError("the file holds no solution")
    faults = {
        name: f"variable {name!r} is {exactly(value)}, but is fixed at {exactly(constants[name])}"
        for name, value in values.items()
        if abs(value - constants.get(name, value)) > _NEARLY * max(abs(value), 1)
    }
    pairs = ((positions[name], name, value) for name, value in values.items() if name in positions)
    claim = _valuation(pairs, faults, stated)
    if problem.maximise and stated:  # coop's MPS files have other solvers minimise its negative.
        ours = objective_of(problem, np.isin(np.arange(problem.n_columns), claim.ones))
        return replace(claim, objective=math.copysign(stated, ours))
    return claim


def read_table(variables: Roster, name: str, content: bytes) -> Valuation:
    """Reads a table of variables. Without a column of values, those that it lists are 1."""
    table = AnswerTable(name, content, "Variables")
    positions = table.members("variable", variables, once=True)
    values = table.numbers("value") if table.has("value") else np.ones(len(positions))
    pairs = zip(positions, map(variables.label, positions), values.tolist(), strict=True)
    return _valuation(pairs, {}, None)


def _valuation(
    values: Iterable[tuple[int, object, float]], faults: dict[str, str], objective: float | None
) -> Valuation:
    """Builds a claim from each variable's position, label and value."""
    ones = []
    for position, label, value in values:
        if abs(value - 1) <= _NEARLY:
            ones.append(position)
        elif not abs(value) <= _NEARLY:
            faults[str(label)] = f"variable {label!r} is {exactly(value)}, which is neither 0 nor 1"
    rounding = 0.0 if objective is None or objective.is_integer() else _ROUNDING * abs(objective)
    return Valuation(sorted(ones), faults, objective=objective, rounding=rounding)
