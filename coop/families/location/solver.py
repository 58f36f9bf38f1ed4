"""The solver of facility location: its model and its agents. Importing it loads numba."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from coop.families.location import uncompiled
from coop.families.location.cover.certifying import CertifyingCoverDual
from coop.families.location.cover.dominance import simplified
from coop.families.location.cover.dual import CoverDual, is_tabular
from coop.families.location.cover.packing import estimates
from coop.families.location.cover.pattern import counting_of, pattern_of
from coop.families.location.cover.primal import CoverPrimal
from coop.families.location.cover.weighting import find_cover, new_weighting
from coop.families.location.dual.agent import LocationDual
from coop.families.location.dual.ascent import ascend
from coop.families.location.dual.node_loop import explore
from coop.families.location.dual.obstacle import LocationObstacle
from coop.families.location.dual.recording import new_journal
from coop.families.location.dual.reduction import price_root
from coop.families.location.dual.relaxation import new_relaxation
from coop.families.location.dual.rounding import spread_out
from coop.families.location.first_plan import first_plan
from coop.families.location.local.moves import rebuild
from coop.families.location.local.tabu import search
from coop.families.location.maps.ascent import Ascent, iterate
from coop.families.location.maps.dual import MapDual
from coop.families.location.maps.ground import Ground
from coop.families.location.maps.model import MapModel, is_large_map
from coop.families.location.maps.primal import MapPrimal
from coop.families.location.presolve.condensing import condensed
from coop.families.location.presolve.model import LocationModel, instance_of
from coop.families.location.primal.agent import TabuAgent
from coop.families.location.problem import FacilityLocation
from coop.families.location.question import Question, as_question
from coop.families.location.questions.reach import is_affordable
from coop.families.location.questions.standard import needy_customers
from coop.families.location.service_costs import Distances
from coop.families.location.settings import DualSettings, TabuSettings
from coop.protocol.agent import Agent
from coop.protocol.arrays import FREE, OPEN, Ints
from coop.protocol.deadline import finish
from coop.protocol.family import Solver
from coop.protocol.messages import Lease
from coop.search.jit import on_first_compilation
from coop.search.journal import check_method
from coop.search.keeper import Meter
from coop.search.linear import certain_bound, load_bound_kernel
from coop.search.resolution.agent import ResolutionAgent

_KERNELS: list[Any] = [ascend, explore, rebuild, search, iterate, certain_bound]


def new_model(problem: FacilityLocation) -> LocationModel:
    return MapModel(problem) if is_large_map(problem) else LocationModel(finish(condensed(problem)))


def primal_agent(problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> Agent:
    if large_map := MapModel.alive(problem):
        return MapPrimal(large_map, rng)
    model = LocationModel.alive(problem) or LocationModel(problem)
    if counting_of(model.instance):
        return CoverPrimal(model, rng)
    return TabuAgent(problem, rng, **options)


def dual_agent(problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> Agent:
    settings = DualSettings(**options)
    if settings.method == "resolution":
        return ResolutionAgent(LocationObstacle(problem, rng, settings), settings.nogoods)
    if large_map := MapModel.alive(problem):
        return MapDual(large_map, rng, settings)
    model = LocationModel.alive(problem) or LocationModel(problem)
    if (counting := counting_of(model.instance)) and is_tabular(model):
        return CoverDual(model, counting, rng)
    return LocationDual(model, rng, settings)


def _certifying(problem: FacilityLocation | Question, settings: DualSettings) -> Solver:
    """Customers are not merged, and a map is not scanned: each has its multiplier on record."""
    check_method(settings.method)
    question, customers = as_question(problem), None
    places = question.places
    if question.kind == "set-cover" and is_affordable(places.n_customers, places.n_sites):
        customers, _ = needy_customers(question)
    dual = partial(_certifying_dual, customers=customers)
    return replace(SOLVER, model=_unmerged_model, dual=dual)


def _unmerged_model(problem: FacilityLocation) -> LocationModel:
    return LocationModel(finish(condensed(problem, merge=False)))


def _certifying_dual(
    problem: FacilityLocation, rng: np.random.Generator, customers: Ints | None, **options: Any
) -> Agent:
    """`customers` are the rows of a set-cover, by their places in the question."""
    model = LocationModel.alive(problem) or LocationModel(problem)
    if customers is None and counting_of(model.instance) and is_tabular(model):
        customers = np.arange(problem.n_customers)
    if customers is not None:
        return CertifyingCoverDual(model, rng, customers)
    settings = replace(DualSettings(**options), count_survey=False, count_tightening=False)
    return LocationDual(model, rng, settings, new_journal(model.instance))


def load_kernels(announce_compilation: Callable[[], None] = lambda: None) -> None:
    """Every problem has the same array types, so one step on a tiny one prepares for all."""
    if all(kernel.signatures for kernel in _KERNELS):
        return
    problem, rng = FacilityLocation([1, 1], [[0, 1], [1, 0]]), np.random.default_rng(0)
    with on_first_compilation(announce_compilation):
        lease = Lease(0, (LocationModel(problem).root(),), budget=1, search="plunge")
        list(TabuAgent(problem, rng, patience=1).step([]))
        list(LocationDual(LocationModel(problem), rng, DualSettings()).step([lease]))
        instance = instance_of(problem)
        price_root(new_relaxation(2, 2), instance, instance.fixed.copy(), np.zeros(2))
        spread_out(instance, np.ones(2, np.float32), np.zeros(2), rng)
        _scan_a_map()
        _cover_two_customers(rng)


def _cover_two_customers(rng: np.random.Generator) -> None:
    pattern, meter = pattern_of(np.arange(2), np.arange(2), 2), Meter()
    finish(simplified(pattern, np.full(2, FREE, np.int8), meter))
    finish(find_cover(new_weighting(pattern, np.ones(2, np.bool_), rng), 1, 1, meter))
    next(estimates(pattern, meter))
    load_bound_kernel()


def _scan_a_map() -> None:
    ground = Ground(FacilityLocation(1, Distances([[0, 0], [0, 1]])))
    ascent = Ascent(ground, np.ones(len(ground.weights)), np.zeros(2), Meter())
    fixed = np.array([OPEN, FREE], np.int8)
    finish(ascent.climb(fixed, finish(ascent.price_all(fixed)), gap=1, work=0))


def _uncompiled(problem: FacilityLocation | Question) -> Solver | None:
    places = as_question(problem).places
    return (
        uncompiled.SOLVER if places.n_sites * places.n_customers <= uncompiled.MOST_PAIRS else None
    )


SOLVER = Solver(
    name="uflp",
    first_plan=first_plan,
    model=new_model,
    primal=primal_agent,
    primal_settings=TabuSettings,
    dual=dual_agent,
    dual_settings=DualSettings,
    load_kernels=load_kernels,
    uncompiled=_uncompiled,
    certifying=_certifying,
)
