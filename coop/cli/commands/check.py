"""`coop check`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from coop.api.families import statement_of
from coop.cli import exits
from coop.cli.options import AsJson, Asked, with_reading_flags
from coop.cli.text import note, number, say
from coop.inputs.solutions import read_solution
from coop.protocol.wording import counted, question_text

_VIOLATIONS_SHOWN = 10


@with_reading_flags
def check(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="[FILE] SOLUTION",
            help="The instance, as for solve, and a .json, .csv, .xlsx, .opt or .sol plan.",
            readable=False,
        ),
    ],
    asked: Asked,
    as_json: AsJson = False,
) -> None:
    """Recompute a solution's feasibility and cost, independently of the solver."""
    file, solution = asked.file_and_other(files, "SOLUTION")
    statement = statement_of(asked.single().load(file).problem)
    claim = read_solution(solution, statement)
    question = question_text(statement.kind, statement.terms)
    if claim.question not in (None, question):
        note(f"warning: {solution} answers {claim.question}, but the flags ask {question}")
    verdict = statement.check(claim)
    if as_json:
        feasible = not verdict.violations
        print(json.dumps({"feasible": feasible, "claimed": claim.objective} | vars(verdict)))
    elif verdict.violations:
        say(f"infeasible: {counted(len(verdict.violations), 'violation')}")
        for violation in verdict.violations[:_VIOLATIONS_SHOWN]:
            say(f"  {violation}")
        if verdict.objective is not None:
            say(f"{statement.objective_name} {number(verdict.objective)}")
    elif not verdict.agrees:
        cost, claimed = number(verdict.objective), number(claim.objective)
        say(f"wrong {statement.objective_name}: it is {cost}, but the file says {claimed}")
    else:
        cost, gist = number(verdict.objective), statement.gist(statement.encode(claim))
        say(f"feasible: {statement.objective_name} {cost}" + f", {gist}" * bool(gist))
    if verdict.violations:
        raise typer.Exit(exits.INFEASIBLE)
    raise typer.Exit(exits.OK if verdict.agrees else exits.FAULT)
