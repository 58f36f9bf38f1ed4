"""A runbook as an operator reads it."""

from collections.abc import Iterator, Sequence

import numpy as np

from coop.families.moves.check import Step
from coop.families.moves.problem import (
    NOWHERE,
    ProcessMoves,
    processes_of,
    processors_of,
    relabelling_of,
)
from coop.families.moves.runbook import deadlocks_broken, peak_loads, steps_of
from coop.families.service.units import tidy
from coop.protocol.answers.answer import Answer, Listing, Record, Section, Trace, Traces
from coop.protocol.wording import counted

_LONGEST_CIRCLE = 8  # that is spelt out


def answer(problem: ProcessMoves, interrupted: list[int], waves: list[list[int]]) -> Answer:
    steps = steps_of(problem, interrupted, waves)
    order = [process for wave in waves for process in wave]
    runbook, stops = _runbook(problem, steps), list(_interruptions(problem, order, interrupted))
    loads = [_loads(problem, steps, resource) for resource in range(problem.sizes.shape[1])]
    label, takers = processors_of(problem).label, relabelling_of(problem).tolist()
    swaps = [
        {"processes meant for": label(a), "go to": label(b)} for a, b in enumerate(takers) if a != b
    ]
    tables = {
        "Runbook": runbook,
        "Interruptions": stops,
        "Loads": [trace.row for each in loads for trace in each.traces],
        "Relabelled": swaps,
    }
    sections: list[Section] = [
        Listing("Why each is interrupted", stops),
        Listing("Runbook", runbook),
        Listing("Relabelled", swaps),
        *loads,
    ]
    figures = {"interrupted": len(interrupted), "migrated": len(order), "waves": len(waves)}
    sentence = "No process has to move."
    if moving := len(order) + len(interrupted):
        sentence = f"Of {counted(moving, 'move')}, interrupt {len(interrupted) or 'none'}."
        sentence += f" Migrate {len(order):,} in {counted(len(waves), 'wave')}." * bool(order)
    return Answer(sentence, tables, figures=figures, sections=sections)


def circle_text(problem: ProcessMoves, circle: Sequence[int]) -> str:
    """Says in words who waits for whom in a circle."""
    process, processor = processes_of(problem).label, processors_of(problem).label
    last = next(each for each in circle if problem.initial[each] == problem.final[circle[-1]])
    links = [
        f"waits on {processor(int(problem.final[one]))!r} for {process(other)!r}"
        for one, other in zip(circle, [*circle[1:], last], strict=True)
    ]
    if len(links) > _LONGEST_CIRCLE:
        links[_LONGEST_CIRCLE - 1 :] = [
            f"leads through {len(links) - _LONGEST_CIRCLE + 1} more waits back to {process(last)!r}"
        ]
    return f"{process(circle[0])!r} {', which '.join(links)}"


def _runbook(problem: ProcessMoves, steps: Sequence[Step]) -> list[Record]:
    process, processor = processes_of(problem).label, processors_of(problem).label
    sources, targets = problem.initial.tolist(), problem.final.tolist()
    return [
        {
            "wave": wave,
            "action": action,
            "process": process(who),
            "from": processor(sources[who]) if action in ("stop", "migrate") else None,
            "to": None if action == "stop" or targets[who] == NOWHERE else processor(targets[who]),
        }
        for wave, action, who in steps
    ]


def _interruptions(
    problem: ProcessMoves, order: list[int], interrupted: list[int]
) -> Iterator[Record]:
    circles = deadlocks_broken(problem, order, interrupted)
    for process in interrupted:
        reason = None
        if (circle := next(circles, None)) is not None:
            reason = circle_text(problem, circle) if circle else "none: it could migrate too"
        yield {
            "process": processes_of(problem).label(process),
            "cost": float(problem.costs[process]),
            "deadlock": reason,
        }


def _loads(problem: ProcessMoves, steps: Sequence[Step], resource: int) -> Traces:
    """Each processor's load in one resource through the waves, the fullest first."""
    names, traces = problem.resource_names, []
    name = names[resource] if names else f"resource {resource}" * (problem.sizes.shape[1] > 1)
    for processor, peaks in enumerate(peak_loads(problem, steps, resource)):
        capacity = float(problem.capacities[processor, resource])
        values = tidy(np.array([*peaks.values()]).clip(0))
        row = {
            "processor": processors_of(problem).label(processor),
            **({"resource": name} if name else {}),
        }
        row |= {"first": values[0], "peak": max(values), "last": values[-1]}
        row["capacity"] = capacity if capacity < np.inf else None
        ceiling = (capacity if capacity < np.inf else max(values)) or 1
        traces.append(
            Trace(row, {wave: value / ceiling for wave, value in zip(peaks, values, strict=True)})
        )
    traces.sort(key=lambda trace: -max(trace.shares.values()))
    return Traces(
        f"Load {f'in {name} ' * bool(name)}through the waves",
        int(steps[-1].wave) + 2 if steps else 1,
        traces,
    )
