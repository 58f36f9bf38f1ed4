"""A 0-1 program in its users' terms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from coop.families.binary import solutions
from coop.families.binary.check import TOLERANCE, Valuation, check
from coop.families.binary.problem import (
    BinaryProgram,
    constraints_of,
    minimising,
    rows_of,
    sides_text,
    variables_of,
    whole_rows_of,
)
from coop.inputs.encodings import decode
from coop.inputs.files import naming
from coop.inputs.tables.answers import is_answer_table
from coop.protocol.answers.answer import Answer, Listing, Record, records, where
from coop.protocol.answers.result import Result
from coop.protocol.contracts.statement import Statement, Verdict
from coop.protocol.data.arrays import Array, Bools, fingerprint_of
from coop.protocol.data.linear_model import LinearModel
from coop.protocol.data.roster import Label
from coop.protocol.errors import InputError
from coop.protocol.wording import counted


@dataclass(frozen=True, kw_only=True)
class BinaryResult(Result):
    ones: list[Label] = field(default_factory=list)


class BinaryStatement(Statement):
    kind = "binary"
    objective_name = "objective"

    def __init__(self, problem: BinaryProgram) -> None:
        self._problem = problem
        self._variables, self._rows = variables_of(problem), constraints_of(problem)
        self.size = f"{self._variables}, {self._rows}"
        self.sign = -1 if problem.maximise else 1

    @cached_property
    def standard_form(self) -> BinaryProgram:
        return minimising(self._problem)

    def fingerprint(self) -> str:
        problem, rows = self.standard_form, rows_of(self._problem)
        order = np.lexsort((rows.columns, rows.spread(np.arange(rows.size))))
        entries = rows.starts, rows.columns[order], rows.values[order]
        numbers = problem.costs, [problem.constant], *entries, rows.lower, rows.upper
        return fingerprint_of(f"binary {problem.n_columns} {problem.n_rows}", *numbers)

    def evident_conflict(self) -> str | None:
        whole = whole_rows_of(self._problem)
        (least, most), rows = whole.rows.extremes(), whole.rows
        for row in whole.origins[np.maximum(rows.lower, least) > np.minimum(rows.upper, most)]:
            least, most = rows_of(self._problem).extremes()
            reach = f"it can only come to between {least[row]:.15g} and {most[row]:.15g}"
            return (
                f"{self._rows.one(int(row))} must be {sides_text(self._problem, row)}, but {reach}"
            )
        return None

    def proved_conflict(self) -> str:
        return "no choice of 0s and 1s meets every row"

    def encode(self, given: Any) -> Bools:
        if isinstance(given, Valuation):
            for fault in given.faults.values():
                raise InputError(fault)
            return np.isin(np.arange(self._variables.count), given.ones)
        if isinstance(given, BinaryResult):
            return self.encode(self.claim_in(vars(given)))
        return self._variables.mask("start", given)

    def decode(self, solution: Array) -> Valuation:
        if solution.shape != (self._variables.count,):
            raise InputError("it has the wrong length")
        return Valuation(np.flatnonzero(solution).tolist())

    def cost(self, solution: Array) -> float:
        return self.standard_form.cost(solution != 0)

    def check(self, claim: Valuation) -> Verdict:
        return check(self._problem, claim)

    def claim_in(self, result: Mapping[str, Any]) -> Valuation:
        if result.get("ones") is None or result.get("status") in ("infeasible", "unknown"):
            raise InputError("holds no solution: 'ones' should list the variables that are 1")
        return Valuation(sorted(set(self._variables.positions("ones", result["ones"]))))

    def read_claim(self, name: str, content: bytes) -> Valuation:
        if is_answer_table(name, content):
            return solutions.read_table(self._variables, name, content)
        with naming(name):
            return solutions.read_sol(self._problem, decode(content))

    def as_sol(self, result: BinaryResult) -> bytes:
        if result.objective is None:
            raise InputError(".sol needs a solution; write .json instead")
        return solutions.write_sol(self._problem, self.encode(result), result.objective)

    def result(self, solution: Array | None, **common: Any) -> BinaryResult:
        ones = [] if solution is None else self._variables.labels(np.flatnonzero(solution))
        return BinaryResult(ones=ones, **common)

    def answer(self, result: BinaryResult) -> Answer:
        if result.objective is None:
            return Answer()
        ones, costs = self.encode(result), self._problem.costs.tolist()
        values = ones.astype(int).tolist()
        variables = records({"variable": self._variables.labels(), "value": values, "cost": costs})
        rows, chosen = self._row_records(ones), [each for each in variables if each["value"]]
        tight = sum(row["slack"] == 0 for row in rows)
        sentence = (
            f"Set {len(chosen):,} of the {self._variables} to 1. "
            f"That leaves no slack in {tight:,} of the {self._rows}."
        )
        sections = [Listing("Variables at 1", chosen), Listing("Rows", rows)]
        tables = {"Variables": variables, "Rows": rows}
        return Answer(sentence, tables, figures={"ones": len(chosen)}, sections=sections)

    def summary(self, result: BinaryResult) -> dict[str, str]:
        return {} if result.objective is None else {"ones": self._variables.tally(result.ones)}

    def gist(self, solution: Array) -> str:
        return f"{counted(int(solution.sum()), 'variable')} at 1"

    def linear_model(self) -> LinearModel:
        problem, ones = self._problem, np.ones(self._variables.count)
        columns = problem.costs, 0 * ones, ones, ones > 0
        column_names = problem.column_names or solutions.names_in_files(problem)
        row_names = problem.row_names or [f"r{row}" for row in range(problem.n_rows)]
        names = column_names, row_names
        return LinearModel(*columns, rows_of(problem), *names, problem.constant, problem.maximise)

    def _row_records(self, ones: Bools) -> list[Record]:
        rows = rows_of(self._problem)
        activities = rows.activities(ones)
        noise = float(TOLERANCE) * rows.sums(np.abs(rows.values % 1 > 0) * np.abs(rows.values))
        slacks = np.minimum(activities - rows.lower, rows.upper - activities)
        columns = {
            "lower": rows.lower,
            "activity": activities,
            "upper": rows.upper,
            "slack": np.where(slacks <= noise, 0.0, slacks),
        }
        finite = {name: where(np.isfinite(each), each.tolist()) for name, each in columns.items()}
        return records({"row": self._rows.labels(), **finite})
