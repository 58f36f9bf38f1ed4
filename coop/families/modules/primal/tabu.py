"""Tabu search by shifts and swaps. A processor may be overfull, at a price that adapts."""

from typing import NamedTuple

import numpy as np

from coop.families.modules.presolve.instance import Instance, degrees_of
from coop.families.modules.primal.walk import Walk, excess, shift
from coop.protocol.data.arrays import FREE, Floats, Indices, Ints
from coop.search.heuristics.random import RANDOM_MODULUS, draw
from coop.search.jit.kernels import kernel, record, routine, signed
from coop.search.jit.vectors import aligned, copy, partition_by

# What one move looks at, at most.
_SHIFTS, _SWAPS = 4000, 1000
_DEARER, _CHEAPER = 1.15, 0.85
_PRICE_RANGE = 1e6
_NOISE = 1e-12


class TabuState:
    random: int
    tenure: int
    moves: int
    stagnant: int  # moves since the best
    best_value: float
    usual_price: float
    # The best move so far. Without a partner it is a shift.
    change: float
    module: int
    processor: int
    partner: int


class Tabu(NamedTuple):
    state: TabuState
    best: Ints
    fixed: Ints  # The others are FREE.
    barred_until: Ints  # [module, processor]: the move from which it may return there
    prices: Floats  # of each processor's excess
    wishes: Floats  # for each module, the change by its best shift if there were room
    candidates: Indices
    row: Floats  # one module's links; 0 between uses


def new_tabu(instance: Instance, tenure: int, rng: np.random.Generator) -> Tabu:
    modules, processors = instance.costs.shape
    costs = instance.costs[instance.costs < np.inf].sum() / processors + degrees_of(instance).sum()
    price = (costs or 1) / (instance.sizes.sum() or 1) / processors
    seed = int(rng.integers(1, RANDOM_MODULUS))
    return Tabu(
        state=record(TabuState, random=seed, tenure=tenure, best_value=np.inf, usual_price=price),
        best=aligned(modules, dtype=np.int64),
        fixed=np.full(modules, FREE),
        barred_until=aligned(modules, processors, dtype=np.int64),
        prices=np.full(processors, price),
        wishes=aligned(modules),
        candidates=aligned(min(modules, _SHIFTS // processors + 1), dtype=np.uint32),
        row=aligned(modules),
    )


@kernel
def search(instance: Instance, walk: Walk, tabu: Tabu, operations: int) -> None:
    state, until = tabu.state, walk.state.work + operations
    modules, count = len(walk.places), len(tabu.candidates)
    keenest = min(_SWAPS // modules + 1, count)
    while True:
        if not walk.state.overfull and _is_record(state, walk.state.value):
            state.best_value, state.stagnant = walk.state.value, 0
            copy(walk.places, tabu.best)
        if walk.state.work >= until:
            return
        state.change, first = np.inf, draw(state, modules)
        for place in range(count):
            tabu.candidates[place] = module = (first + place) % modules
            _try_shifts(instance, walk, tabu, module)
        partition_by(tabu.candidates, tabu.wishes, keenest)
        for place in range(keenest):
            _try_swaps(instance, walk, tabu, signed(tabu.candidates[place]), first)
        walk.state.work += 3 * count * len(walk.loads) + 4 * keenest * min(modules, _SHIFTS) + 100
        _move(instance, walk, tabu)
        _adapt_prices(instance, walk, tabu)


@routine
def _is_record(state: TabuState, value: float) -> bool:
    return value + _NOISE * abs(value) < state.best_value


@routine
def _try_shifts(instance: Instance, walk: Walk, tabu: Tabu, module: int) -> None:
    state, here, size = tabu.state, walk.places[module], instance.sizes[module]
    relief, tabu.wishes[module] = _surcharge(instance, walk, tabu, here, -size), np.inf
    if tabu.fixed[module] == here:
        return
    for there in range(len(walk.loads)):
        change = walk.pulls[module, there] - walk.pulls[module, here]
        barred = tabu.barred_until[module, there] > state.moves
        if there == here or change == np.inf:
            continue
        surcharge = _surcharge(instance, walk, tabu, there, size)
        if not barred:
            tabu.wishes[module] = min(tabu.wishes[module], change + relief)
        elif surcharge or walk.state.overfull or not _is_record(state, walk.state.value + change):
            continue
        _note(state, change + relief + surcharge, module, there, FREE)


@routine
def _try_swaps(instance: Instance, walk: Walk, tabu: Tabu, module: int, first: int) -> None:
    if tabu.wishes[module] == np.inf:
        return
    state, pulls, here, modules = tabu.state, walk.pulls, walk.places[module], len(walk.places)
    for end in range(instance.starts[module], instance.starts[module + 1]):
        tabu.row[instance.neighbours[end]] = instance.weights[end]
    for place in range(first, first + min(modules, _SHIFTS)):
        partner = place if place < modules else place - modules
        there = walk.places[partner]
        barred = max(tabu.barred_until[module, there], tabu.barred_until[partner, here])
        if there != here and barred <= state.moves and tabu.fixed[partner] != there:
            change = pulls[module, there] - pulls[module, here] + 2 * tabu.row[partner]
            change += pulls[partner, here] - pulls[partner, there]
            growth = instance.sizes[partner] - instance.sizes[module]
            change += _surcharge(instance, walk, tabu, here, growth)
            change += _surcharge(instance, walk, tabu, there, -growth)
            _note(state, change, module, there, partner)
    for end in range(instance.starts[module], instance.starts[module + 1]):
        tabu.row[instance.neighbours[end]] = 0


@routine
def _surcharge(instance: Instance, walk: Walk, tabu: Tabu, processor: int, added: int) -> float:
    rise = excess(instance, walk, processor, added) - excess(instance, walk, processor, 0)
    return tabu.prices[processor] * rise  # type: ignore[no-any-return]


@routine
def _note(state: TabuState, change: float, module: int, processor: int, partner: int) -> None:
    if change < state.change:
        state.change, state.module = change, module
        state.processor, state.partner = processor, partner


@routine
def _move(instance: Instance, walk: Walk, tabu: Tabu) -> None:
    state = tabu.state
    state.moves += 1
    state.stagnant += 1
    if state.change < np.inf:
        here = walk.places[state.module]
        for module, there in ((state.module, state.processor), (state.partner, here)):
            if module != FREE:
                tenure = 1 + draw(state, 2 * state.tenure + len(walk.places) // 16)
                tabu.barred_until[module, walk.places[module]] = state.moves + tenure
                shift(instance, walk, module, there)


@routine
def _adapt_prices(instance: Instance, walk: Walk, tabu: Tabu) -> None:
    usual = tabu.state.usual_price
    for processor in range(len(walk.loads)):
        if excess(instance, walk, processor, 0):
            tabu.prices[processor] = min(_DEARER * tabu.prices[processor], usual * _PRICE_RANGE)
        elif not walk.state.overfull or draw(tabu.state, 8) == 0:
            tabu.prices[processor] = max(_CHEAPER * tabu.prices[processor], usual / _PRICE_RANGE)
