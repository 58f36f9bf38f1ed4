"""Random nodes, and the Lagrangian relaxation worked out the slow way."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np

from coop.families.location.engines.uncapacitated.bounds import relaxation as kernels
from coop.families.location.engines.uncapacitated.presolve.instance import build_instance
from tests.compiled import compiled
from tests.instances import searchable_problems
from tests.oracles import agrees, all_masks

# Compiled, so that the tests see the rounding of the real, vectorised sums.
evaluate = compiled(kernels.evaluate)


def weighted_costs(problem):
    allowed = np.isfinite(problem.service_costs) & ~problem.forced_closed
    finite = np.where(allowed, problem.service_costs, 0)
    return np.where(allowed, finite * problem.weights[:, None], np.inf)


def exact_values(problem, multipliers, masks):
    """The Lagrangian value of each set of sites, in rational arithmetic."""
    prices = [Fraction(value) for value in multipliers]
    reduced = [
        Fraction(opening)
        - sum(
            max(price - Fraction(c), 0)
            for price, c in zip(prices, column, strict=True)
            if c < np.inf
        )
        for opening, column in zip(problem.opening_costs, weighted_costs(problem).T, strict=True)
    ]
    total = sum(prices)
    return np.array([total + sum(np.array(reduced)[mask]) for mask in masks], dtype=object)


def random_node(problem, instance, rng, dense):
    """A node evaluated at random multipliers; None if it has no solution."""
    sites = problem.n_sites
    extra = rng.choice([-1, 0, 1], sites, p=[0.7, 0.15, 0.15])
    fixed = np.where(instance.fixed >= 0, instance.fixed, extra).astype(np.int8)
    least, most = sorted(rng.integers(1, sites + 1, 2).tolist())
    relaxation = kernels.new_relaxation(sites, problem.n_customers)
    if not kernels.restrict(relaxation, instance, fixed, least, most):
        return None
    costs = weighted_costs(problem)
    picked = costs[np.arange(len(costs)), rng.integers(0, sites, len(costs))]
    multipliers = np.where(np.isfinite(picked), picked, instance.cheapest)
    multipliers += rng.choice([0, 1]) * rng.random(len(costs)) * abs(instance.opening).mean() / 4
    relaxation.state.dense = dense and len(instance.excess) > 0
    relaxation.state.tolerable = rng.choice([0, np.inf])
    evaluate(relaxation, instance, fixed, multipliers)
    masks = all_masks(sites)
    counts = masks.sum(axis=1)
    masks = masks[agrees(masks, fixed) & (counts >= least) & (counts <= most)]
    return SimpleNamespace(
        problem=problem,
        instance=instance,
        fixed=fixed,
        limits=(least, most),
        relaxation=relaxation,
        multipliers=multipliers,
        masks=masks,
        values=exact_values(problem, multipliers, masks),
        scale=np.abs(multipliers).sum() + np.abs(instance.opening).sum(),
    )


def random_nodes(count, dense, **shape):
    rng = np.random.default_rng(count)
    problems = searchable_problems(count, sites=6, **shape)
    nodes = [
        random_node(problem, build_instance(problem, presolve=False), rng, dense)
        for problem in problems
    ]
    nodes = [node for node in nodes if node]
    assert len(nodes) > count / 3
    return nodes


def assert_certain_and_tight(bound, values, node):
    if len(values) == 0:
        assert bound == np.inf
        return
    assert Fraction(bound) <= min(values)
    slack = (
        2e-7 * (len(node.multipliers) + 8) * len(node.fixed)
        if node.relaxation.state.dense
        else 1e-7
    )
    assert float(min(values)) - bound <= slack * node.scale + 1e-30
