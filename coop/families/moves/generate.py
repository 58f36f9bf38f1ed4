"""Seeded random process moves."""

import json

import numpy as np

from coop.families.moves.problem import NOWHERE, ProcessMoves
from coop.families.service.options import PROCESSOR_COUNT
from coop.protocol.contracts.family import Generator, Option
from coop.protocol.data.arrays import Ints
from coop.protocol.errors import InputError

FORMAT, VERSION = "coop-moves", 1
_CAPACITY = Option("processor_capacity", int, "N", "For process-moves: by default 100.")
_MOST_PROCESSORS = 200  # With more, hardly any second placement takes all the processes.


def tight(seed: int, processors: int = 25, processor_capacity: int = 100) -> ProcessMoves:
    """An instance as the paper draws them: sizes up to the capacity, placed at random twice."""
    if processors > _MOST_PROCESSORS or processor_capacity > 10**9:
        raise InputError(f"the limits are {_MOST_PROCESSORS} processors and a capacity of 1e9")
    rng, capacity = np.random.default_rng(seed), processor_capacity
    while True:
        sizes = rng.integers(1, capacity, 8 * processors + 50, endpoint=True)
        sizes = sizes[: np.searchsorted(sizes.cumsum(), capacity * processors) + 1]
        initial = _placed(sizes, processors, capacity, rng, all_or_none=False)
        sizes, initial = sizes[initial != NOWHERE], initial[initial != NOWHERE]
        if NOWHERE not in (final := _placed(sizes, processors, capacity, rng, all_or_none=True)):
            return ProcessMoves(np.full(processors, capacity), sizes, initial, final)


def _placed(
    sizes: Ints, processors: int, capacity: int, rng: np.random.Generator, all_or_none: bool
) -> Ints:
    """Places each process in turn on any processor that still has room for it."""
    free, places = np.full(processors, capacity), np.full(len(sizes), NOWHERE)
    for process, (size, chance) in enumerate(
        zip(sizes.tolist(), rng.random(len(sizes)).tolist(), strict=True)
    ):
        if (roomy := (free >= size).nonzero()[0]).size:
            places[process] = place = roomy[int(chance * len(roomy))]
            free[place] -= size
        elif all_or_none:
            break
    return places


def samples() -> list[ProcessMoves]:
    """Small and feasible, with between them every feature that an agent can meet."""
    sizes = np.array([[2, 0.5], [2, 1], [1, 0.1], [1, 1], [1, 0]])
    places = ([0, 1, 0, None, 1], [1, 0, 0, 0, None])
    return [
        tight(0, 6),
        ProcessMoves([[4.0, 2.5], [3.0, 2.0]], sizes, *places, costs=[np.inf, 0.3, 1, 1, 0]),
        ProcessMoves([1], [1], [0], [0]),
    ]


def _write(problem: ProcessMoves, suffix: str, title: str) -> bytes:
    if suffix not in ("", ".json"):
        raise InputError("process moves are written as .json only")
    amounts = {"capacities": problem.capacities[:, 0], "sizes": problem.sizes[:, 0]}
    fields = amounts | {"initial": problem.initial, "final": problem.final}
    lists = {key: values.astype(int).tolist() for key, values in fields.items()}
    return json.dumps({"format": FORMAT, "version": VERSION, **lists}).encode() + b"\n"


GENERATORS = {"process-moves": Generator(tight, (PROCESSOR_COUNT, _CAPACITY), _write)}
