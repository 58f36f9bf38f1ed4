"""Process moves in their users' terms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coop.families.moves import claims, runbook
from coop.families.moves.answer import answer, circle_text
from coop.families.moves.check import Runbook, check
from coop.families.moves.problem import (
    ProcessMoves,
    as_solution,
    order_in,
    positions_in,
    processes_of,
    processors_of,
    relabelling_of,
)
from coop.inputs.tables.answers import is_answer_table
from coop.protocol.answers.answer import Answer
from coop.protocol.answers.result import Result
from coop.protocol.contracts.statement import Statement, Verdict
from coop.protocol.data.arrays import Array, Ints, fingerprint_of
from coop.protocol.data.roster import Label
from coop.protocol.errors import InputError
from coop.protocol.wording import counted


@dataclass(frozen=True, kw_only=True)
class MovesResult(Result):
    interrupted: list[Label] = field(default_factory=list)
    order: list[Label] = field(default_factory=list, repr=False)
    waves: list[list[Label]] = field(default_factory=list, repr=False)
    stopped: list[Label] = field(default_factory=list, repr=False)  # for good
    started: list[Label] = field(default_factory=list, repr=False)
    relabelled: list[list[Label]] = field(default_factory=list, repr=False)  # meant for, and taker


class MovesStatement(Statement):
    kind = "process-moves"
    objective_name = "cost of interruptions"

    def __init__(self, problem: ProcessMoves) -> None:
        self._problem, self._processes = problem, processes_of(problem)
        moves = counted(int(problem.moving.sum()), "move")
        self.size = f"{processors_of(problem)}, {self._processes}, {moves}"
        self.terms = {"relabel": True} if problem.relabel else {}

    @property
    def standard_form(self) -> ProcessMoves:
        return self._problem

    def fingerprint(self) -> str:
        problem = self._problem
        sizes = " ".join(map(str, (len(problem.capacities), *problem.sizes.shape)))
        numbers = problem.capacities, problem.sizes, problem.initial, problem.final, problem.costs
        return fingerprint_of(f"process-moves {sizes}", *numbers)

    def proved_conflict(self) -> str:
        problem = self._problem
        protected = np.flatnonzero(problem.moving & np.isinf(problem.costs))
        stuck = runbook.attempt(problem, protected.tolist())[1]
        reason = "the processes that must not be interrupted block each other in any order"
        if not stuck:
            return reason
        circle = runbook.circle_among(problem, stuck, stuck[0])
        return f"{reason}; in one, {circle_text(problem, circle)}"

    def encode(self, given: Any) -> Ints:
        if isinstance(given, Runbook):
            given = np.array(
                [step.process for step in given.steps if step.action == "migrate"], np.int64
            )
        return as_solution(
            self._problem, positions_in(self._problem, getattr(given, "order", given))
        )

    def decode(self, solution: Array) -> Runbook:
        order = order_in(self._problem, solution).tolist()
        interrupted, waves = self._interrupted(order).tolist(), [[each] for each in order]
        return Runbook(runbook.steps_of(self._problem, interrupted, waves))

    def cost(self, solution: Array) -> float:
        return self._problem.cost(order_in(self._problem, solution))

    def check(self, claim: Runbook) -> Verdict:
        return check(self._problem, claim)

    def claim_in(self, result: Mapping[str, Any]) -> Runbook:
        return claims.runbook_in(self._problem, result)

    def read_claim(self, name: str, content: bytes) -> Runbook:
        if not is_answer_table(name, content):
            raise InputError(f"{name}: a runbook is read from .json, .csv or .xlsx")
        return claims.read_runbook(self._problem, name, content)

    def result(self, solution: Array | None, **common: Any) -> MovesResult:
        if solution is None:
            return MovesResult(**common)
        problem = self._problem
        processes = self._processes
        processor = processors_of(self._problem).label
        order = runbook.without_needless_stops(problem, solution[processes.count :].tolist())
        waves = [list(map(processes.label, wave)) for wave in runbook.waves_of(problem, order)]
        stopped, started = map(processes.labels, runbook.ending_and_starting(problem))
        takers = enumerate(relabelling_of(problem).tolist())
        return MovesResult(
            interrupted=processes.labels(self._interrupted(order)),
            order=[process for wave in waves for process in wave],
            waves=waves,
            stopped=stopped,
            started=started,
            relabelled=[[processor(a), processor(b)] for a, b in takers if a != b],
            **common,
        )

    def answer(self, result: MovesResult) -> Answer:
        if result.objective is None:
            return Answer()
        order = iter(self._processes.positions("order", result.order))
        waves = [[next(order) for _ in wave] for wave in result.waves]
        return answer(
            self._problem, self._processes.positions("interrupted", result.interrupted), waves
        )

    def summary(self, result: MovesResult) -> dict[str, str]:
        if result.objective is None:
            return {}
        migrations = counted(len(result.order), "process")
        lines = {
            "interrupt": self._processes.tally(result.interrupted),
            "migrate": f"{migrations} in {counted(len(result.waves), 'wave')}",
        }
        if swapping := len(result.relabelled):
            lines["relabel"] = f"{counted(swapping, 'processor')} swap their final sets"
        return lines

    def gist(self, solution: Array) -> str:
        return counted(int(solution[: self._processes.count].sum()), "interruption")

    def _interrupted(self, order: list[int]) -> Ints:
        return np.setdiff1d(np.flatnonzero(self._problem.moving), order)
