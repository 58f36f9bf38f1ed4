"""Runbooks as JSON and as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from coop.families.moves.check import ACTIONS, Runbook, Step, check
from coop.families.moves.problem import NOWHERE, ProcessMoves, processes_of, processors_of
from coop.families.moves.runbook import steps_of
from coop.inputs.sheets.sheet import quoted
from coop.inputs.tables.answers import AnswerTable, positions_in
from coop.protocol.data.checks import as_list
from coop.protocol.errors import InputError


def runbook_in(problem: ProcessMoves, result: Mapping[str, Any]) -> Runbook:
    """Reads the runbook in a result. If that has both an order and waves, both must hold."""
    if result.get("status") in ("infeasible", "unknown") or not {"order", "waves"} & result.keys():
        raise InputError("holds no solution: 'order' should list the processes that migrate")
    positions, sequences = processes_of(problem).positions, []
    if "order" in result:
        sequences.append([[process] for process in positions("order", result["order"])])
    if "waves" in result:
        sequences.append([positions("waves", wave) for wave in as_list("waves", result["waves"])])
    migrated = [process for wave in sequences[0] for process in wave]
    interrupted = np.setdiff1d(np.flatnonzero(problem.moving), migrated).tolist()
    if "interrupted" in result:
        interrupted = positions("interrupted", result["interrupted"])
    first, *others = (Runbook(steps_of(problem, interrupted, waves)) for waves in sequences)
    faults = [
        f"in 'waves', {fault}" for each in others for fault in check(problem, each).violations
    ]
    return Runbook(first.steps, faults)


def read_runbook(problem: ProcessMoves, name: str, content: bytes) -> Runbook:
    """Reads a runbook from a table. Without a column of waves, the rows run one after the other."""
    table = AnswerTable(name, content, "Runbook")
    if (
        table.has("status")
        and not table.has("action")
        and not (problem.initial != problem.final).any()
    ):
        return Runbook([])  # Only the summary is written when there is nothing to do.
    processes = table.members("process", processes_of(problem))
    ids = table.view.ids(table.column("action"))
    for code, action in enumerate(ids.names):
        if action.casefold() not in ACTIONS:
            ids.fail_at(code, f"{quoted(action)} is not one of {', '.join(ACTIONS)}")
    actions = [ids.names[code].casefold() for code in ids.codes.tolist()]
    waves = table.numbers("wave").tolist() if table.has("wave") else range(len(actions))
    steps = sorted(map(Step, waves, actions, processes), key=lambda step: step.wave)
    return Runbook(steps, _wrong_places(problem, table, processes))


def _wrong_places(problem: ProcessMoves, table: AnswerTable, processes: list[int]) -> list[str]:
    faults, processors = [], processors_of(problem)
    for name, places in (("from", problem.initial), ("to", problem.final)):
        written = (
            positions_in(table.view, table.column(name), processors) if table.has(name) else []
        )
        for process, place in zip(processes, written, strict=False):
            if place not in (None, right := int(places[process])):
                where = "nowhere" if right == NOWHERE else processors.one(right)
                faults.append(f"{processes_of(problem).one(process)} must go {name} {where}")
    return faults
