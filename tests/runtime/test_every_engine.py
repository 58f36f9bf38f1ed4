"""Every family and every engine gives the same answer on every transport."""

import contextlib

import numpy as np
import pytest

import coop
from benchmarks.cases import read_study
from coop.api.families import problem_names, samples_named
from coop.families.location.generate import euclidean
from tests.oracles import assert_same_answer


def problems():
    """Each with the options that pick its engine."""
    yield from ((samples_named(name)[0], {}) for name in problem_names())
    split, single = samples_named("cflp")[:2]
    yield single, {}
    yield coop.Question(split, "p-center", p=5), {}
    yield coop.Question(split, rules=[coop.Budget(0.5 * split.opening_costs.sum())]), {}
    yield read_study(0, "whole", 60, 12), {}
    yield coop.Question(split, "p-center", p=5, rules=[coop.Spacing(1)]), {}
    yield samples_named("uflp")[0], {"engine": "highs"}
    yield euclidean(55, 200, 0), {"engine": "highs"}  # in a process of its own
    points = np.random.default_rng(0).uniform(0, 1000, (3000, 2))
    large_map = coop.FacilityLocation(0, coop.Distances(points, points[:1000]))
    yield coop.Question(large_map, "p-median", p=2), {}


@contextlib.contextmanager
def options_for(transport):
    if transport != "dask":
        yield {"transport": transport}
        return
    distributed = pytest.importorskip("distributed", reason="the extra [cluster] is not installed")
    from coop.runtime.transports.connection import local_cluster

    with local_cluster(1) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield {"scheduler": client}


@pytest.mark.slow
@pytest.mark.parametrize("transport", ["inline", "async", "process", "dask"])
def test_every_engine_agrees_with_itself_on_each_transport(transport):
    with options_for(transport) as carried:
        for problem, options in problems():
            result = coop.solve(problem, workers=2, **carried, **options)
            assert (result.status, result.warnings) == ("optimal", [])
            assert_same_answer(result, coop.solve(problem))
