"""An independent replay of a runbook, in plain Python and exact arithmetic.

Unless a resource's numbers are all whole, a load may pass its capacity by TOLERANCE of it.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from coop.families.moves.problem import (
    NOWHERE,
    ProcessMoves,
    of_resource,
    processes_of,
    processors_of,
)
from coop.families.service.units import TOLERANCE
from coop.protocol.contracts.statement import Claim, Verdict, verdict_on

ACTIONS = ("stop", "migrate", "restart", "start")


class Step(NamedTuple):
    wave: float  # The steps of one wave may run at the same time.
    action: str
    process: int


@dataclass(frozen=True)
class Runbook(Claim):
    steps: Sequence[Step]  # by wave
    faults: Sequence[str] = ()  # that were seen in reading it


def check(problem: ProcessMoves, claim: Runbook) -> Verdict:
    done = defaultdict(list)
    for step in claim.steps:
        done[step.process].append(step)
    faults = [
        *claim.faults,
        *(f for p in range(len(problem.costs)) for f in _faults(problem, p, done[p])),
    ]
    costs = [problem.costs[step.process] for step in claim.steps if step.action == "restart"]
    resources = range(problem.sizes.shape[1])
    overloads = (fault for each in resources for fault in _overloads(problem, claim.steps, each))
    return verdict_on(claim, faults or list(overloads), math.fsum(costs))


def _faults(problem: ProcessMoves, process: int, steps: list[Step]) -> Iterator[str]:
    source, target = problem.initial[process], problem.final[process]
    if source == target:
        allowed: list[list[str]] = [[]]
    elif NOWHERE in (source, target):
        allowed = [["start" if source == NOWHERE else "stop"]]
    else:
        allowed = [["migrate"], ["stop", "restart"]]
    who, actions = processes_of(problem).one(process), [step.action for step in steps]
    if actions not in allowed:
        needs, has = ", or ".join(map(_in_words, allowed)), _in_words(actions)
        yield f"{who} needs {needs}, but has {has}"
    elif len(steps) == 2 and math.isinf(problem.costs[process]):
        yield f"{who} must not be interrupted"
    elif len(steps) == 2 and steps[0].wave == steps[1].wave:
        yield f"{who} is stopped and restarted in the same wave"


def _in_words(actions: list[str]) -> str:
    return " and then ".join(map(repr, actions)) or "no step"


def _overloads(problem: ProcessMoves, steps: Sequence[Step], resource: int) -> Iterator[str]:
    """Replays one resource, and describes each overload.

    At worst, all of a wave's arrivals come before any of its departures.
    """
    given, limits = problem.sizes[:, resource].tolist(), problem.capacities[:, resource].tolist()
    whole = all(math.isinf(number) or number.is_integer() for number in given + limits)
    sizes = [int(size) if whole else Fraction(size) for size in given]
    loads = defaultdict[int, Fraction | int](int)
    for place, size in zip(problem.initial.tolist(), sizes, strict=True):
        loads[place] += size
    for _, group in itertools.groupby(steps, lambda step: step.wave):
        wave = list(group)
        for process in (step.process for step in wave if step.action != "stop"):
            loads[target := int(problem.final[process])] += sizes[process]
            if loads[target] > limits[target] * (1 if whole else 1 + TOLERANCE):
                who, where = processes_of(problem).one(process), processors_of(problem).one(target)
                yield (
                    f"when {who} arrives, {where} has a load of {float(loads[target]):.15g}"
                    f"{of_resource(problem, resource)}, but a capacity of {limits[target]:.15g}"
                )
        for process in (step.process for step in wave if step.action in ("stop", "migrate")):
            loads[int(problem.initial[process])] -= sizes[process]
