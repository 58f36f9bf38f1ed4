"""Every family keeps the promise of `optimal` on awkward numbers, with or without its heuristics.

For a longer run than the suite's: python -m tests.awkward.test_proofs FIRST_SEED LAST_SEED [FAMILY]
"""

import math
import sys
import threading
from fractions import Fraction

import numpy as np
import pytest

from coop.api.families import solver_of, statement_of
from coop.api.job import Job
from tests.awkward.cases import FAMILIES

TOLERANCES = {"coop": 1e-7, "highs": 1e-6}
NO_POLISH = {"polish": False}
# The [dual] settings that are tried in turn. A lucky plan would hide a wrong bound.
SETTINGS = {
    "location": [
        NO_POLISH,
        NO_POLISH | {"reduce": False, "split": False},
        NO_POLISH | {"method": "resolution"},
    ],
    "single-source": [NO_POLISH],
    "split": [NO_POLISH],
    "assignment": [
        NO_POLISH,
        NO_POLISH | {"rising_target": False},
        NO_POLISH | {"method": "resolution"},
    ],
    "binary": [
        NO_POLISH,
        {"diving": False},
        NO_POLISH | {"diving": False},
        NO_POLISH | {"diving": False, "probing": False},
    ],
    "budget": [],
    "moves": [{"method": "ordering"}],
    "modules": [NO_POLISH, NO_POLISH | {"subsets": 0}, NO_POLISH | {"knapsack_operations": 0}],
}


def solve(case, family, rng):
    solver, choices = solver_of(case.problem), [{}, *SETTINGS[family]]
    options = {"tabu": rng.random() < 0.25, "config": {"dual": choices[rng.integers(len(choices))]}}
    uncompiled = solver.uncompiled(case.problem)
    if rng.random() < 0.15 and uncompiled and uncompiled.name != "stopgap":
        solver, options = uncompiled, {}
    costs = sorted({cost for cost, _ in case.plans})
    if len(costs) > 1 and rng.random() < 0.4:  # The second best leaves the bounds no room to err.
        options["start"] = next(start for cost, start in case.plans if cost == costs[1])
    job = Job(case.problem, solver, transport="inline", time_limit=60, **options)
    return job.run(threading.Event())


def assert_promise_kept(family, seed):
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    case = FAMILIES[family](rng)
    result, statement = solve(case, family, rng), statement_of(case.problem)
    if result.status == "infeasible":
        assert not case.plans
        return
    assert result.status == "optimal"
    verdict = statement.check(statement.claim_in(result.to_dict()))
    assert (verdict.violations, verdict.agrees) == ([], True)
    if case.plans:  # A plan that uses the leeway of a capacity may be cheaper than any of these.
        optimum = min(cost for cost, _ in case.plans)
        exact, share = case.whole and result.engine == "coop", TOLERANCES[result.engine]
        allowed = 0 if exact else abs(optimum - Fraction(case.constant)) * Fraction(share)
        most = float(optimum + allowed)
        most += 0 if exact and abs(most) < 2**53 else 4 * math.ulp(most) + case.noise
        bounds = [bound for *_, bound in result.history if bound is not None]
        assert max(statement.sign * value for value in [result.objective, *bounds]) <= most


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "seeds", [range(100), pytest.param(range(100, 1000), marks=pytest.mark.slow)], ids=str
)
def test_optimal_and_infeasible_are_true(family, seeds):
    for seed in seeds:
        try:
            assert_promise_kept(family, seed)
        except Exception as error:
            raise AssertionError(f"seed {seed}") from error


if __name__ == "__main__":
    first, last, *families = sys.argv[1:]
    for family in families or FAMILIES:
        test_optimal_and_infeasible_are_true(family, range(int(first), int(last) + 1))
        print(f"{family}: seeds {first} to {last} hold")
