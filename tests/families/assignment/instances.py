"""Seeded assignment problems, and their solutions by enumeration."""

import itertools
import math

import numpy as np

from coop import Assignment

COSTS = {
    "ties": lambda rng, usage: rng.integers(0, 3, usage.shape),
    "integers": lambda rng, usage: rng.integers(-20, 50, usage.shape),
    "against usage": lambda rng, usage: 40 - usage % 41 + rng.integers(0, 4, usage.shape),
    "multiples": lambda rng, usage: 7 * rng.integers(0, 9, usage.shape) + 3,
    "reals": lambda rng, usage: rng.uniform(-1, 1, usage.shape),
    "tiny": lambda rng, usage: rng.uniform(1, 2, usage.shape) * 1e-60,
    "subnormal": lambda rng, usage: rng.choice([0, 1e-320, 2e-320, 1], usage.shape),
    "huge": lambda rng, usage: rng.uniform(1, 2, usage.shape) * 1e60,
    "huge beside digits": lambda rng, usage: (
        rng.integers(0, 9, usage.shape) + 10**12 * (rng.random(usage.shape) < 0.4)
    ),
}


def random_assignment(seed, kind=None):
    """From loose to infeasible, with at times forbidden pairs, empty jobs and very large usage."""
    rng = np.random.default_rng(seed)
    resources, jobs = [(1, 4), (2, 1), (2, 12), (3, 8), (3, 8), (4, 6), (6, 5)][rng.integers(7)]
    usage = rng.integers(rng.choice([0, 5]), rng.choice([8, 30, 30, 10**9]), (jobs, resources))
    costs = COSTS[kind or rng.choice(list(COSTS))](rng, usage).astype(float)
    costs[rng.random(costs.shape) < rng.choice([0, 0, 0.25])] = np.inf
    capacities = usage.sum(axis=0) / resources * rng.choice([0.75, 0.9, 1.0, 1.3])
    if rng.random() < 0.3:  # One solution fits exactly.
        chosen = rng.integers(resources, size=jobs)
        capacities = np.bincount(chosen, usage[np.arange(jobs), chosen], resources)
    return Assignment(costs, usage, capacities, maximise=rng.random() < 0.3)


def feasible_solutions(problem):
    """Each one, and its cost as agents see it."""
    resources, jobs = range(problem.n_resources), np.arange(problem.n_jobs)
    every = np.array(list(itertools.product(resources, repeat=problem.n_jobs)))
    usage, costs = problem.usage[jobs, every], problem.costs[jobs, every]
    loads = np.stack([(usage * (every == resource)).sum(axis=1) for resource in resources], axis=1)
    fits = (loads <= problem.capacities).all(axis=1) & np.isfinite(costs).all(axis=1)
    sign = -1 if problem.maximise else 1
    return every[fits], np.array([sign * math.fsum(row) for row in costs[fits].tolist()])
