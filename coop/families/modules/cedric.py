"""The files of CEDRIC's library of instances, and their solutions."""

import numpy as np

from coop.families.modules.problem import ModuleAllocation
from coop.families.service.claims import Plan
from coop.inputs.words import Words
from coop.protocol.data.arrays import Floats
from coop.protocol.data.checks import LARGEST
from coop.protocol.wording import counted, exactly

_HEAD = 100_000  # characters, in which the first three lines are looked for


def fits(numbers: Floats) -> bool:
    """Does the header account for exactly these numbers?"""
    if len(numbers) < 2 or not all(1 <= n < 1e9 and n.is_integer() for n in numbers[:2].tolist()):
        return False
    return len(numbers) == 2 + sum(_lengths(int(numbers[0]), int(numbers[1])))


def has_usual_lines(text: str) -> bool:
    """Has each count a line of its own, and then one processor's costs? No other format does so."""
    lines = [line.split() for line in text[:_HEAD].splitlines() if line.strip()][:3]
    return len(lines) == 3 and list(map(len, lines)) == [1, 1, float(lines[0][0])] != [1, 1, 1]


def read_cedric(text: str) -> ModuleAllocation:
    words = Words(text)
    modules, processors = words.count("the number of modules"), words.count("that of processors")
    numbers, lengths = words.remaining_numbers(), _lengths(modules, processors)
    size = f"{counted(modules, 'module')} on {counted(processors, 'processor')}"
    if len(numbers) < (needed := sum(lengths)):
        words.fail_at_end(f"{size} need {needed:,} more numbers, but there are {len(numbers):,}")
    if len(numbers) > needed:
        words.fail(f"{len(numbers) - needed:,} more numbers than {size} need", needed)

    part = np.arange(len(lengths)).repeat(lengths)
    unlimited = (numbers == np.inf) & np.isin(part, (0, 3))
    words.refuse((np.abs(numbers) > LARGEST) & ~unlimited, "this number is too large")
    words.refuse((numbers < 0) & (part > 0), "only an execution cost can be negative")
    execution, triangle, sizes, capacities = np.split(numbers, np.cumsum(lengths[:-1]))
    links = np.zeros((modules, modules))
    links[np.triu_indices(modules, 1)] = triangle
    return ModuleAllocation(execution.reshape(processors, -1).T, links + links.T, sizes, capacities)


def write_cedric(problem: ModuleAllocation) -> str:
    triangle = [row[module + 1 :] for module, row in enumerate(problem.communication_costs[:-1])]
    rows = [*problem.execution_costs.T, *triangle, problem.sizes, problem.capacities]
    lines = [
        problem.n_modules,
        problem.n_processors,
        *(" ".join(map(exactly, row)) for row in rows),
    ]
    return "".join(f"{line}\n" for line in lines)


def read_sol(text: str, problem: ModuleAllocation) -> Plan:
    """Read a solution: each module and its processor, both counted from 1, and then the cost."""
    words, places = Words(text), dict[int, int]()
    while len(places) < problem.n_modules:
        module = words.count("a module")
        if module > problem.n_modules or module in places:
            words.fail(
                f"module {module} " + ("is listed twice" if module in places else "does not exist")
            )
        places[module] = words.count(f"the processor of module {module}")
        if places[module] > problem.n_processors:
            words.fail(f"processor {places[module]} does not exist")
    rest = words.remaining_numbers().tolist()
    if len(rest) > 1:
        words.fail("more numbers than a processor for each module and a cost", 1)
    assignment = [places[module] - 1 for module in sorted(places)]
    return Plan(None, assignment, objective=rest[0] if rest else None)


def write_sol(places: list[int], objective: float) -> bytes:
    pairs = (f"{module} {place + 1}\n" for module, place in enumerate(places, 1))
    return f"{''.join(pairs)}{exactly(objective)}\n".encode()


def _lengths(modules: int, processors: int) -> list[int]:
    """How many execution costs, communication costs, sizes and capacities a file has."""
    return [modules * processors, modules * (modules - 1) // 2, modules, processors]
