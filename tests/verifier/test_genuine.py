"""Whatever the solver writes must verify."""

import numpy as np
import pytest

import coop
from benchmarks.certificates import published
from coop.families.location.engines.center import covering
from coop.families.location.engines.cover import search
from coop.families.location.model.problem import changed
from coop.protocol.wire.certificate import Step
from coop.runtime import frontier
from tests.families.assignment.instances import feasible_solutions, random_assignment
from tests.families.location.test_coverings import give_up_at_once, take_as_dense
from tests.families.location.test_questions import random_question, value_of
from tests.families.location.test_reductions import used  # noqa: F401
from tests.instances import DATA, needs_data, random_problem
from tests.oracles import all_masks, brute_force
from tests.verifier.editing import records_of
from tests.verifier.instances import CONFIGS, RECIPES


def nearly(value):
    return None if value is None else pytest.approx(value, rel=1e-9, abs=0)


def certified(problem, proof, seed):
    result = coop.solve(problem, certificate=proof, config=CONFIGS[seed % len(CONFIGS)], seed=seed)
    proved = coop.verify(problem, proof)
    assert proved.status == result.status in ("optimal", "infeasible"), seed
    assert proved.bound == proved.objective == nearly(result.objective), seed
    assert proved.bytes == result.stats["certificate_bytes"] == proof.stat().st_size
    return proved


@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize(
    "seeds", [range(10), pytest.param(range(10, 300), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_random_instances_verify(recipe, seeds, proof):
    for seed in seeds:
        certified(RECIPES[recipe](seed), proof, seed)


def test_what_is_verified_is_the_optimum_by_enumeration(proof):
    for seed in range(30):
        problem, jobs = random_problem(seed), random_assignment(seed)
        kind = ["uflp", "p-median", "p-center", "set-cover", "max-cover"][seed % 5]
        question, full = random_question(seed // 5, kind)
        values = [value_of(question, full, mask) for mask in all_masks(full.shape[1])]
        for each, least, sign in (
            (problem, brute_force(problem), 1),
            (jobs, feasible_solutions(jobs)[1].min(initial=np.inf), -1 if jobs.maximise else 1),
            (question, min(values), -1 if kind == "max-cover" else 1),
        ):
            optimum = pytest.approx(sign * least, rel=1e-7) if least < np.inf else None
            assert certified(each, proof, seed).objective == optimum


@pytest.mark.parametrize("seed", [345, 376, 617])
def test_an_infeasible_assignment_that_maximises_verifies(seed, proof):
    assert certified(random_assignment(seed), proof, seed).status == "infeasible"


@pytest.mark.parametrize(
    "problem",
    [
        coop.FacilityLocation(2, np.where(np.eye(3), 9, 0), max_open=2**70),
        coop.Assignment([[1, 2], [2, 1]], [0.5, 0.7], 1e308),
        coop.Question(
            coop.FacilityLocation(0, 1e98 * (3 - np.eye(3)), weights=[1e99] * 3),
            "p-median",
            p=2,
            unit_cost=1e95,
        ),
    ],
)
def test_the_largest_numbers_verify(problem, proof):
    assert certified(problem, proof, seed=0).status == "optimal"


def test_decimals_that_cancel_to_nothing_verify(proof):
    for seed in range(15):
        whole = random_problem(seed, "negative", sites=8, customers=12)
        if (least := brute_force(whole)) < np.inf:
            costs = np.vstack([whole.service_costs, np.full(8, -least)]) / 10
            terms = {"opening_costs": whole.opening_costs / 10, "demands": None}
            problem = changed(whole, service_costs=costs, weights=[*whole.weights, 1], **terms)
            assert certified(problem, proof, seed).objective == pytest.approx(0, abs=1e-12)


@pytest.mark.usefixtures("used")
@pytest.mark.parametrize("recipe", ["islands", "counted islands"])
@pytest.mark.parametrize(
    "seeds", [range(5), pytest.param(range(5, 60), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_short_lists_and_independent_parts_verify(recipe, seeds, proof):
    steps = set()
    for seed in seeds:
        certified(RECIPES[recipe](seed), proof, seed)
        steps |= {step for step, _ in records_of(proof)}
    assert {Step.REDUCE, Step.PARTS} <= steps or len(seeds) < 10


@pytest.mark.slow
@pytest.mark.parametrize("degree", range(3))
def test_the_trees_of_coverings_verify(degree, proof, monkeypatch):
    """With no quick bound, few customers at first, and a new lease every few nodes."""
    monkeypatch.setattr(search, "estimates", lambda pattern, meter: [])
    monkeypatch.setattr(frontier, "_LEASE_OPERATIONS", 3_000_000)
    monkeypatch.setattr(covering, "_FEW_PAIRS", 0)
    monkeypatch.setattr(covering, "_PER_OPEN_SITE", 1)
    give_up_at_once(monkeypatch)
    take_as_dense(monkeypatch, degree)
    for seed in range(60):
        certified(RECIPES["cheapest covers"](seed), proof, seed)
        if (question := RECIPES["coverings"](seed)).kind != "max-cover":
            certified(question, proof, seed)


@needs_data
@pytest.mark.slow
def test_published_optima_verify(proof):
    """The benchmark `certificates` takes all of them."""
    wanted = "ORLIB", "uflp/M/MO", "Fpp11", "pmed1", "scp4", "gap1", "gap/c05", "tables/"
    cases = [case for case in published(DATA) if any(part in case.name for part in wanted)]
    assert {case.kind for case in cases} >= {"uflp", "p-median", "p-center", "max-cover", "gap"}
    for case in cases:
        objective = certified(case.load(), proof, seed=0).objective
        assert objective == pytest.approx(abs(case.value), rel=1e-6), case.name
