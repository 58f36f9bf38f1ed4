"""Tabu search by shifts and swaps. A processor may be overfull, at a price that adapts."""

from typing import NamedTuple

import numpy as np

from coop.families.modules.model import Instance, ModulesStore, degrees_of
from coop.protocol.data.arrays import FREE, Array, Floats, Indices, Ints
from coop.search.heuristics.random import RANDOM_MODULUS, draw
from coop.search.jit.kernels import kernel, record, routine, signed
from coop.search.jit.vectors import aligned, copy, fill, partition_by

_MOST_SWEEPS = 8  # of the descent at a start, which cannot pause

_SHIFTS, _SWAPS = 4000, 1000  # that one move looks at, at most, so that its cost is bounded
_DEARER, _CHEAPER = 1.15, 0.85  # on a processor's price after a move: if overfull, and if not
_PRICE_RANGE = 1e6  # either way from the usual price, so that a price can come back soon
_NOISE = 1e-12  # A value is updated move by move, so a smaller gain may be rounding.
_CHEAPER_ODDS = 8  # While others are overfull, a price falls after only one move in so many.
_MODULES_PER_TENURE = 16  # A larger problem has a longer tenure.


class WalkState:
    value: float  # the execution costs, less the links that stay inside a processor
    overfull: int  # processors
    work: int


class Walk(NamedTuple):
    """An allocation that changes one module at a time, and knows what each change would cost."""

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
    """Starts from an allocation, completes it greedily, and descends by shifts.

    Modules that are FREE, or barred from their place, go in turn where they cost least.
    """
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
    """The cheapest of the processors that a module overfills least. Of equal ones, the emptiest."""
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
    """Moves for about so many operations.

    `best` holds the best feasible allocation since the start.
    """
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
    """The rise in a processor's penalty, if this is added to its load."""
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
                tenure = 1 + draw(state, 2 * state.tenure + len(walk.places) // _MODULES_PER_TENURE)
                tabu.barred_until[module, walk.places[module]] = state.moves + tenure
                shift(instance, walk, module, there)


@routine
def _adapt_prices(instance: Instance, walk: Walk, tabu: Tabu) -> None:
    usual = tabu.state.usual_price
    for processor in range(len(walk.loads)):
        if excess(instance, walk, processor, 0):
            tabu.prices[processor] = min(_DEARER * tabu.prices[processor], usual * _PRICE_RANGE)
        elif not walk.state.overfull or draw(tabu.state, _CHEAPER_ODDS) == 0:
            tabu.prices[processor] = max(_CHEAPER * tabu.prices[processor], usual / _PRICE_RANGE)


class Searcher:
    """The tabu search as both agents run it."""

    def __init__(self, best: ModulesStore, rng: np.random.Generator, tenure: int) -> None:
        self._best, self._instance = best, best.instance
        self._walk, self.tabu = new_walk(best.instance), new_tabu(best.instance, tenure, rng)
        self._largest_first = np.argsort(-best.instance.sizes, kind="stable")
        self.start_from(np.full(len(self._largest_first), FREE))

    def start_from(self, places: Array) -> None:
        """Restarts from an allocation, placing the modules that are FREE greedily."""
        self._instance = self._best.instance
        start_from(self._instance, self._walk, places.astype(np.int64), self._largest_first)
        self.tabu.state.best_value, self.tabu.state.stagnant = np.inf, 0

    def run(self, operations: int) -> int:
        """Searches for about so many operations, offers its best, and returns its work."""
        state, work = self.tabu.state, int(self._walk.state.work)
        before = state.best_value
        search(self._instance, self._walk, self.tabu, operations)
        if state.best_value < before:
            self._best.offer(self.tabu.best)
        return int(self._walk.state.work) - work
