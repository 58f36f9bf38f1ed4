"""`coop check`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from coop.cli import exits
from coop.cli.options import AsJson, Count, Distance, Format, Problem, ProblemFile
from coop.cli.text import counted, number, say
from coop.formats.instances import read
from coop.formats.solutions import read_solution
from coop.location.check import check as check_claim

_VIOLATIONS_SHOWN = 10


def check(
    file: ProblemFile,
    solution: Annotated[Path, typer.Argument(metavar="SOLUTION", help="A .json or .opt file.")],
    problem: Problem = None,
    p: Count = None,
    format: Format = None,
    distance: Distance = None,
    as_json: AsJson = False,
) -> None:
    """Recompute a solution's feasibility and cost, independently of the solver."""
    instance = read(file, format=format, problem=problem, p=p, distance=distance)
    claim = read_solution(solution, instance)
    verdict = check_claim(instance, claim)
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
        say(f"feasible: cost {number(verdict.objective)}, {counted(len(claim.open), 'open site')}")
    if verdict.violations:
        raise typer.Exit(exits.INFEASIBLE)
    raise typer.Exit(exits.OK if verdict.agrees else exits.FAULT)
