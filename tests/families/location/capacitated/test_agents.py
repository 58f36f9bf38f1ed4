"""The parts of the search with capacities, and its life in the runtime."""

import math

import numpy as np
import pytest

import coop
from coop.api.families import statement_of
from coop.families.location.engines.capacitated.dual.polish import Region
from coop.families.location.engines.capacitated.model import CapacitatedModel
from coop.families.location.engines.capacitated.transportation.router import Router
from coop.families.location.generate import cornuejols
from coop.families.location.heuristics.capacitated.tabu import SiteTabu
from coop.families.location.model.flows import flows_in, objective_of
from coop.families.location.model.problem import changed
from coop.protocol.deadline import finish
from coop.runtime.log.audit import audit
from tests.built_in import as_plugin
from tests.families.location.capacitated.instances import highs_optimum

SOURCING = pytest.mark.parametrize("single_source", [False, True], ids=["split", "single"])
WEAK = {"dual": {"root_iterations": 4, "node_iterations": 4}}


def test_flows_are_the_cheapest_from_any_prices_and_a_cutoff_loses_none():
    outcomes = set()
    for seed in range(40):
        rng, plain = np.random.default_rng(seed), cornuejols(8, 25, seed, ratio=1.8)
        costs = plain.service_rows().round(seed % 3)
        costs[:, 1:][rng.random((25, 7)) < 0.3 * (seed % 2)] = np.inf
        problem, is_open = changed(plain, service_costs=costs), rng.random(8) < 0.7
        instance, optimum = (
            CapacitatedModel(problem).instance,
            highs_optimum(coop.Question(problem), is_open),
        )
        router, prices = Router(instance, rng), rng.random(8) * rng.choice([0, 1e-3, 1, 1e9])
        routed = finish(router.split(is_open, prices, math.inf))
        outcomes.add(routed is None)
        assert (routed is None) == (optimum is None)
        if routed:
            assert objective_of(problem, routed.flows) == pytest.approx(optimum, rel=1e-9)
            assert finish(router.split(is_open, prices, routed.excess * (1 + 1e-12)))
            assert not finish(router.split(is_open, prices, routed.excess * (1 - 1e-6)))
    assert outcomes == {True, False}


@SOURCING
def test_no_bound_or_announcement_cuts_off_the_optimum(single_source, tmp_path):
    for seed in range(8):
        problem = cornuejols(7, 14, seed, ratio=1.7, single_source=single_source)
        result = coop.solve(
            problem, config=WEAK, workers=2, transport="inline", log=tmp_path / "log"
        )
        assert result.objective == pytest.approx(highs_optimum(coop.Question(problem)), rel=2e-7)
        log = coop.read_log(tmp_path / "log")
        best = [*np.isin(range(7), result.open), *result.assignment]
        assert audit(log, statement_of(problem).cost) == []
        for message in log:
            if (
                message.type == "partial_solution"
                and message.sender == "coordinator"
                and message.time < log.improvements[-1].time
            ):
                assert all(
                    value in (-1, right)
                    for value, right in zip(message.fields["fixed"], best, strict=False)
                )


@SOURCING
def test_a_region_starts_feasible_and_what_it_gains_the_whole_gains(single_source):
    problem = cornuejols(12, 40, 3, single_source=single_source)
    [first] = SiteTabu(CapacitatedModel(problem), np.random.default_rng(0)).step([])
    flows = flows_in(problem, first.solution)
    region = Region(problem, flows, np.isin(range(12), flows.sites[:2]) | (np.arange(12) % 2 == 0))
    result = coop.solve(region.problem)
    found = flows_in(region.problem, statement_of(region.problem).encode(result))
    gain = objective_of(region.problem, region.start) - result.objective
    assert gain > 0
    assert objective_of(problem, region.within_whole(found)) == pytest.approx(
        first.objective - gain
    )


@SOURCING
def test_polishing_from_the_start_changes_no_optimum(single_source, monkeypatch):
    problem = cornuejols(14, 30, 5, single_source=single_source)
    optimum = coop.solve(problem).objective
    monkeypatch.setattr(
        "coop.families.location.engines.capacitated.dual.polish._FIRST_OPERATIONS", -(10**7)
    )
    assert coop.solve(problem, config=WEAK).objective == pytest.approx(optimum, rel=2e-7)


@SOURCING
def test_a_stopped_search_is_resumed_to_the_optimum(single_source, tmp_path):
    problem, saved = cornuejols(25, 50, 1, single_source=single_source), tmp_path / "saved"
    optimum = coop.solve(problem).objective
    early = coop.solve(
        problem, gap=0.02, checkpoint=saved, config={"dual": {"root_iterations": 10}}
    )
    assert early.bound <= optimum * (1 + 1e-7)
    assert coop.solve(problem, resume=saved).objective == pytest.approx(optimum, rel=2e-7)
    with pytest.raises(coop.InputError, match="another"):
        coop.solve(changed(problem, single_source=not single_source), resume=saved)


@pytest.mark.parametrize("transport", ["async", pytest.param("process", marks=pytest.mark.slow)])
def test_workers_share_the_search(transport):
    single = cornuejols(20, 40, 2, single_source=True)
    for problem in (single, coop.Question(cornuejols(10, 30, 2), "p-center", p=4)):
        result = coop.solve(problem, workers=2, transport=transport)
        assert (result.status, result.objective) == (
            "optimal",
            pytest.approx(coop.solve(problem).objective, rel=2e-7),
        )


class AllSites:
    def __init__(self, problem, rng):
        self.mask = ~problem.forced_closed

    def step(self, inbox):
        return [coop.Incumbent(self.mask)]


def test_a_plug_in_may_offer_only_sites_where_demand_is_split(tmp_path):
    problem = cornuejols(6, 12, 0)
    result = coop.solve(
        problem, agents=[AllSites], tabu=False, transport="inline", log=tmp_path / "log"
    )
    log = coop.read_log(tmp_path / "log")
    assert (result.warnings, log.improvements[0].finder) == ([], "AllSites")
    everywhere = highs_optimum(coop.Question(problem), np.ones(6, bool))
    assert log.improvements[0].objective == pytest.approx(everywhere)
    assert audit(log, statement_of(problem).cost) == []


@pytest.mark.slow
def test_the_built_in_primal_agent_keeps_the_contract():
    assert coop.check_agent(as_plugin(SiteTabu), "cflp") is None
