"""The solver of facility location: its model and its agents. Importing it loads numba."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from coop.families.location.distances.tables import Distances
from coop.families.location.engines.cover.dominance import simplified
from coop.families.location.engines.cover.dual import CertifyingCoverDual, is_tabular, table_dual
from coop.families.location.engines.cover.packing import estimates
from coop.families.location.engines.cover.pattern import counting_of, pattern_of
from coop.families.location.engines.cover.weighting import find_cover, new_weighting
from coop.families.location.engines.maps.ascent import Ascent, iterate
from coop.families.location.engines.maps.dual import MapDual
from coop.families.location.engines.maps.model import MapModel, TiledMap, is_large_map
from coop.families.location.engines.uncapacitated import uncompiled
from coop.families.location.engines.uncapacitated.agent import LocationDual
from coop.families.location.engines.uncapacitated.bounds.ascent import ascend
from coop.families.location.engines.uncapacitated.bounds.relaxation import new_relaxation
from coop.families.location.engines.uncapacitated.bounds.reoptimisation import price_root
from coop.families.location.engines.uncapacitated.bounds.rounding import spread_out
from coop.families.location.engines.uncapacitated.local.moves import rebuild
from coop.families.location.engines.uncapacitated.local.tabu import search
from coop.families.location.engines.uncapacitated.presolve.condensing import condensed
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.engines.uncapacitated.tree.explorer import explore
from coop.families.location.engines.uncapacitated.tree.recording import new_journal
from coop.families.location.heuristics.cover import CoverPrimal
from coop.families.location.heuristics.first_plan import first_plan
from coop.families.location.heuristics.maps import MapPrimal
from coop.families.location.heuristics.tabu import TabuAgent
from coop.families.location.model.problem import FacilityLocation, fits_a_table
from coop.families.location.model.question import Question, as_question
from coop.families.location.model.reach import is_affordable
from coop.families.location.model.standard import needy_customers
from coop.families.location.settings import DualSettings, TabuSettings
from coop.protocol.contracts.agent import Agent
from coop.protocol.contracts.family import Solver
from coop.protocol.data.arrays import FREE, OPEN, Ints
from coop.protocol.deadline import finish
from coop.protocol.wire.messages import Lease
from coop.search.incumbent import Meter
from coop.search.jit.kernels import on_first_compilation
from coop.search.linear.program import load_bound_kernel, safe_bound
from coop.search.proof.journal import check_method

_KERNELS: list[Any] = [ascend, explore, rebuild, search, iterate, safe_bound]


def new_model(problem: FacilityLocation) -> LocationModel:
    return MapModel(problem) if is_large_map(problem) else LocationModel(finish(condensed(problem)))


def primal_agent(model: LocationModel, rng: np.random.Generator, **options: Any) -> Agent:
    if isinstance(model, MapModel):
        return MapPrimal(model, rng)
    if counting_of(model.instance):
        return CoverPrimal(model, rng)
    return TabuAgent(model, rng, **options)


def dual_agent(model: LocationModel, rng: np.random.Generator, **options: Any) -> Agent:
    settings = DualSettings(**options)
    if not isinstance(model, MapModel):
        return table_dual(model, rng, settings)
    if settings.method == "resolution":  # It cannot scan a map.
        return table_dual(LocationModel(model.problem), rng, settings)
    return MapDual(model, rng, settings)


def _certifying(problem: FacilityLocation | Question, settings: DualSettings) -> Solver:
    """The solver whose dual agents write a proof.

    It neither merges customers nor scans a map, since each must have its multiplier on record.
    """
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
    model: LocationModel, rng: np.random.Generator, customers: Ints | None, **options: Any
) -> Agent:
    """A dual agent that writes a proof, of a covering or of a location problem.

    `customers` are the rows of a set-cover, by their positions in the question.
    """
    if customers is None and counting_of(model.instance) and is_tabular(model):
        customers = np.arange(model.problem.n_customers)
    if customers is not None:
        return CertifyingCoverDual(model, rng, customers)
    settings = replace(DualSettings(**options), count_survey=False, count_tightening=False)
    return LocationDual(model, rng, settings, new_journal(model.instance))


def load_kernels(announce_compilation: Callable[[], None] = lambda: None) -> None:
    """Load or compile the kernels by a step on a tiny problem, whose array types all share."""
    if all(kernel.signatures for kernel in _KERNELS):
        return
    problem, rng = FacilityLocation([1, 1], [[0, 1], [1, 0]]), np.random.default_rng(0)
    with on_first_compilation(announce_compilation):
        instance = (model := LocationModel(problem)).instance
        lease = Lease(0, (model.root(),), budget=1, search="plunge")
        list(TabuAgent(model, rng, patience=1).step([]))
        list(LocationDual(model, rng, DualSettings()).step([lease]))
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
    tiled = TiledMap(FacilityLocation(1, Distances([[0, 0], [0, 1]])))
    ascent = Ascent(tiled, np.ones(len(tiled.weights)), np.zeros(2), Meter())
    fixed = np.array([OPEN, FREE], np.int8)
    finish(ascent.climb(fixed, finish(ascent.price_all(fixed)), gap=1, work=0))


def _uncompiled(problem: FacilityLocation | Question) -> Solver | None:
    return uncompiled.SOLVER if fits_a_table(as_question(problem).places) else None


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
