"""Seeded problems of every kind that has certificates, by what they make the solver do."""

import numpy as np

import coop
from coop.families.assignment.generate import TYPES, classic
from coop.families.location.generate import duality_gap, koerkel_ghosh
from tests.families.assignment.instances import random_assignment
from tests.families.location.test_cover import random_reaches
from tests.families.location.test_coverings import distances_of, random_places
from tests.families.location.test_maps import random_map
from tests.families.location.test_questions import random_question
from tests.families.location.test_reductions import counted_islands, islands, sparse
from tests.instances import random_problem

WEAK = {"root_iterations": 2, "node_iterations": 2}
CONFIGS = [
    {"workers": 1},
    {"workers": 1, "tabu": False},
    {"workers": 1, "tabu": False, "dual": WEAK},
    {"workers": 3, "tabu": False, "dual": WEAK, "transport": "inline"},
    {"workers": 1, "dual": WEAK, "tree": {"search": "best-first"}},
]


def _question(seed):
    kinds = "uflp", "p-median", "p-center", "set-cover", "max-cover"
    return random_question(seed, kinds[seed // 5 % 5])[0]


def _tree(seed):
    """Whole, decimal or real costs."""
    whole = duality_gap(24, 24, seed, variant="c") if seed % 2 else koerkel_ghosh(30, 30, seed)
    unit, limit = [1, 0.01, np.pi][seed % 3], [None, 4, 9, 12][seed % 4]
    return coop.FacilityLocation(
        unit * whole.opening_costs, unit * whole.service_costs, max_open=limit
    )


def _cheapest_cover(seed):
    reaches, price = random_reaches(seed, 110, 48), [1, 0.1, np.pi][seed // 3 % 3]
    forced = {"forced_open": [1], "forced_closed": [0]} if seed % 2 else {}
    return coop.FacilityLocation(price, np.where(reaches, seed % 4, np.inf), **forced)


def _covering(seed):
    places, kind = random_places(seed), ["p-center", "set-cover", "max-cover"][seed % 3]
    needed = distances_of(places)[:, ~places.forced_closed].min(axis=1).max()
    terms = {} if kind == "p-center" else {"radius": needed * (1 + seed % 4 / 4)}
    return coop.Question(places, kind, **terms, p=None if kind == "set-cover" else 3 + seed % 4)


def _planners_assignment(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 12), rng.integers(1, 4)
    usage = rng.integers(0, 30, shape) / 10 if seed % 2 else rng.random(shape)
    return coop.Assignment(
        np.where(rng.random(shape) < 0.1, np.inf, rng.integers(0, 2000, shape) / 100),
        usage,
        (usage * (rng.random(shape) < 0.55)).sum(axis=0),
        maximise=seed % 3 == 0,
        penalty=[None, None, 7, rng.integers(0, 20, shape[0])][seed % 4],
    )


RECIPES = {
    "tables": random_problem,
    "sparse": lambda seed: sparse(random_problem(seed)),
    "questions": _question,
    "maps": lambda seed: random_map(seed, 40, 9),
    "trees": _tree,
    "islands": lambda seed: islands(seed, count=3, sites=4, customers=9, dear=22 + seed % 12),
    "counted islands": lambda seed: counted_islands(seed, sites=4 + seed % 7, customers=20),
    "cheapest covers": _cheapest_cover,
    "coverings": _covering,
    "assignments": random_assignment,
    "planners' assignments": _planners_assignment,
    "assignment trees": lambda seed: classic(4, 20, seed, variant=list(TYPES)[seed % len(TYPES)]),
}
