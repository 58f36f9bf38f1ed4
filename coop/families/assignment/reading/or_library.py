"""OR-Library's generalized assignment files, of one instance or of several."""

import numpy as np

from coop.families.assignment.problem import LARGEST_USAGE, Assignment
from coop.inputs.words import Words, check_header_fits
from coop.protocol.data.arrays import Floats
from coop.protocol.data.checks import LARGEST
from coop.protocol.errors import InputError
from coop.protocol.wording import counted, exactly


def fits(numbers: Floats) -> bool:
    """Do the headers account for exactly these numbers?"""
    return _adds_up(numbers, 0) or _adds_up(numbers, 1)


def read_gap(text: str, instance: int | None, maximise: bool) -> Assignment:
    """Read one instance of a file. `instance` counts from 1."""
    words = Words(text)
    lone_count = len(words.first_line()) == 1
    numbers = words.remaining_numbers()
    exact = [first for first in (lone_count, not lone_count) if _adds_up(numbers, first)]
    starts, end = _starts(numbers, [*exact, lone_count][0])
    if not exact:
        _explain(words, numbers, starts, end)
    if instance is None and len(starts) == 1:
        instance = 1
    if instance is None or not 1 <= instance <= len(starts):
        held = counted(len(starts), "instance")
        raise InputError(f"it holds {held}: give --instance 1 to {len(starts)}")

    start = starts[instance - 1]
    resources, jobs = int(numbers[start]), int(numbers[start + 1])
    check_header_fits(words, resources, jobs)
    at_usage = start + 2 + resources * jobs
    at_capacities = at_usage + resources * jobs
    costs, usage = numbers[start + 2 : at_usage], numbers[at_usage:at_capacities]
    capacities = numbers[at_capacities:][:resources]

    words.refuse((np.abs(costs) > LARGEST) & (costs != np.inf), "this cost is too large", start + 2)
    out_of_range = (usage < 0) | (usage > LARGEST_USAGE)
    words.refuse(out_of_range, f"usage is from 0 to {LARGEST_USAGE:g}", at_usage)
    words.refuse(capacities < 0, "a capacity cannot be negative", at_capacities)
    shape = resources, jobs
    return Assignment(costs.reshape(shape).T, usage.reshape(shape).T, capacities, maximise=maximise)


def write_gap(problem: Assignment) -> str:
    rows = [*problem.costs.T.tolist(), *problem.usage.T.tolist(), problem.capacities.tolist()]
    lines = [
        f"{problem.n_resources} {problem.n_jobs}",
        *(" ".join(map(exactly, row)) for row in rows),
    ]
    return "\n".join(lines) + "\n"


def _adds_up(numbers: Floats, first: int) -> bool:
    return _starts(numbers, first)[1] == len(numbers)


def _starts(numbers: Floats, first: int) -> tuple[list[int], float]:
    """Where each instance begins, after `first` numbers that count them; and where the last ends.

    The end is NaN at a header that cannot be one.
    """
    starts, place = list[int](), int(first)
    if not (len(numbers) > first and _is_size(count := numbers[0] if first else 1.0)):
        return [0], np.nan
    while len(starts) < count:
        starts.append(place)
        if place + 2 > len(numbers):
            return starts, np.inf
        if not (_is_size(numbers[place]) and _is_size(numbers[place + 1])):
            return starts, np.nan
        place += 2 + int(numbers[place]) * (2 * int(numbers[place + 1]) + 1)
    return starts, place


def _is_size(value: float) -> bool:
    return 1 <= value < 1e15 and float(value).is_integer()


def _explain(words: Words, numbers: Floats, starts: list[int], end: float) -> None:
    """Fail with the reason why the headers do not account for the numbers."""
    which = f"instance {len(starts)}" if starts[0] else "the instance"
    if end > len(numbers) or not len(numbers):
        words.fail_at_end(f"{which} lacks some of its costs, usage and capacities")
    if np.isnan(end):
        words.fail(f"{which} must start with its numbers of resources and of jobs", starts[-1])
    words.fail(f"{len(numbers) - int(end)} more numbers after {which}", int(end))
