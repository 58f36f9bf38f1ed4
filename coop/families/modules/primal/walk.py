"""An allocation that changes one module at a time, and knows what each change would cost."""

from typing import NamedTuple

import numpy as np

from coop.families.modules.presolve.instance import Instance
from coop.protocol.data.arrays import FREE, Floats, Ints
from coop.search.jit.kernels import kernel, record, routine
from coop.search.jit.vectors import aligned, fill

_MOST_SWEEPS = 8


class WalkState:
    value: float  # the execution costs, less the links that stay inside a processor
    overfull: int  # processors
    work: int


class Walk(NamedTuple):
    state: WalkState
    places: Ints
    loads: Ints
    pulls: Floats  # [module, processor]: its execution cost, less its links to those there


def new_walk(instance: Instance) -> Walk:
    modules, processors = instance.costs.shape
    places, loads = (aligned(length, dtype=np.int64) for length in (modules, processors))
    return Walk(record(WalkState), places, loads, aligned(modules, processors))


@kernel
def start_from(instance: Instance, walk: Walk, wanted: Ints, order: Ints) -> None:
    """Those that are FREE, or barred from their place, then go in turn where they cost least."""
    walk.state.value, walk.state.overfull = 0.0, 0
    fill(walk.loads, 0)
    for module in range(len(wanted)):
        walk.places[module] = FREE
        for processor in range(len(walk.loads)):
            walk.pulls[module, processor] = instance.costs[module, processor]
    for module in range(len(wanted)):
        if wanted[module] != FREE and instance.costs[module, wanted[module]] < np.inf:
            _change(instance, walk, module, wanted[module], 1)
    for module in order:
        if walk.places[module] == FREE:
            _change(instance, walk, module, _cheapest(instance, walk, module), 1)
    for _ in range(_MOST_SWEEPS):
        before = walk.state.value
        for module in order:
            _change(instance, walk, module, walk.places[module], -1)
            _change(instance, walk, module, _cheapest(instance, walk, module), 1)
        walk.state.work += 4 * walk.pulls.size
        if walk.state.value >= before:
            break


@routine
def shift(instance: Instance, walk: Walk, module: int, processor: int) -> None:
    _change(instance, walk, module, walk.places[module], -1)
    _change(instance, walk, module, processor, 1)


@routine
def excess(instance: Instance, walk: Walk, processor: int, added: int) -> int:
    return max(walk.loads[processor] + added - instance.rooms[processor], 0)


@routine
def _cheapest(instance: Instance, walk: Walk, module: int) -> int:
    """Of the processors that it overfills least. Of equal ones, the emptiest."""
    chosen, least = 0, (np.inf, np.inf, np.inf)
    for processor in range(len(walk.loads)):
        if walk.pulls[module, processor] < np.inf:
            over = excess(instance, walk, processor, instance.sizes[module])
            fullness = walk.loads[processor] - instance.rooms[processor]
            key = 1.0 * over, walk.pulls[module, processor], 1.0 * fullness
            if key < least:
                chosen, least = processor, key
    return chosen


@routine
def _change(instance: Instance, walk: Walk, module: int, processor: int, sign: int) -> None:
    """Puts the module there, or with -1 takes it away."""
    state, room = walk.state, instance.rooms[processor]
    state.overfull -= walk.loads[processor] > room
    walk.loads[processor] += sign * instance.sizes[module]
    state.overfull += walk.loads[processor] > room
    state.value += sign * walk.pulls[module, processor]
    walk.places[module] = processor
    for end in range(instance.starts[module], instance.starts[module + 1]):
        walk.pulls[instance.neighbours[end], processor] -= sign * instance.weights[end]
    state.work += 20 + 2 * (instance.starts[module + 1] - instance.starts[module])
