"""`coop check`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from coop.api.families import statement_of
from coop.cli import exits
from coop.cli.options import AsJson, Asked, ProblemFile, with_reading_flags
from coop.cli.text import number, say
from coop.formats.solutions import read_solution
from coop.protocol.wording import counted

_VIOLATIONS_SHOWN = 10


@with_reading_flags
def check(
    file: ProblemFile,
    solution: Annotated[Path, typer.Argument(metavar="SOLUTION", help="A .json or .opt file.")],
    asked: Asked,
    as_json: AsJson = False,
) -> None:
    """Recompute a solution's feasibility and cost, independently of the solver."""
    statement = statement_of(asked.single().load(file).problem)
    claim = read_solution(solution, statement)
    verdict = statement.check(claim)
    if as_json:
        feasible = not verdict.violations
        print(json.dumps({"feasible": feasible, "claimed": claim.objective} | vars(verdict)))
    elif verdict.violations:
        say(f"infeasible: {counted(len(verdict.violations), 'violation')}")
        for violation in verdict.violations[:_VIOLATIONS_SHOWN]:
            say(f"  {violation}")
    elif not verdict.agrees:
        cost, claimed = number(verdict.objective), number(claim.objective)
        say(f"wrong cost: the solution costs {cost}, but the file says {claimed}")
    else:
        in_use = statement.answer(statement.encode(claim)).providers["load"]
        used = counted(len(in_use), f"open {statement.providers.noun}")
        say(f"feasible: cost {number(verdict.objective)}, {used}")
    if verdict.violations:
        raise typer.Exit(exits.INFEASIBLE)
    raise typer.Exit(exits.OK if verdict.agrees else exits.FAULT)
