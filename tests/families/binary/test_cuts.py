"""Presolve and every kind of cut, against all the feasible points of small programs."""

from collections import Counter

import numpy as np
import pytest

import coop
from coop.families.binary.dual.relaxation import Relaxation
from coop.families.binary.presolve.program import whole_program
from coop.families.binary.presolve.reformulation import presolved, tightened
from coop.families.binary.problem import minimising
from coop.protocol.deadline import finish
from coop.search.incumbent import Meter
from coop.search.linear.cutting import as_rows
from tests.families.binary.instances import masks_of, random_program
from tests.families.binary.test_solve import BARE
from tests.oracles import agrees


def meets(rows, points):
    """[point, row], in whole numbers."""
    matrix = np.zeros((rows.size, points.shape[1]), np.int64)
    matrix[rows.spread(np.arange(rows.size)), rows.columns] = rows.values
    assert np.array_equal(rows.values, rows.values.round())
    sums = points @ matrix.T
    return (sums >= rows.lower) & (sums <= rows.upper)


def presolve(problem, **how):
    whole = whole_program(minimising(problem))
    return finish(presolved(whole, whole.none_fixed(), Meter(), **how))


def relaxation_of(matrix, lower, upper):
    program = whole_program(coop.BinaryProgram(np.ones(len(matrix[0])), matrix, lower, upper))
    return Relaxation(program, Meter())


def as_tuples(cuts, n):
    matrix = np.zeros((cuts.size, n))
    matrix[cuts.spread(np.arange(cuts.size)), cuts.columns] = cuts.values
    return set(map(tuple, np.column_stack([matrix, cuts.upper]).tolist()))


@pytest.mark.parametrize("count", [250, pytest.param(4000, marks=pytest.mark.slow)])
def test_presolve_keeps_all_solutions_or_by_costs_an_optimal_one(count):
    for seed in range(count):
        problem, points = random_program(seed)
        if (program := presolve(problem, probing=True)) is None:
            assert not len(points)
            continue
        assert agrees(points, program.fixed).all()
        assert meets(program.rows, points[:, program.columns]).all()
        if not whole_program(problem).in_rough_row.any():
            assert meets(program.rows, masks_of(len(program.columns))).all(axis=1).sum() == len(
                points
            )
        if len(points):
            costs = points @ minimising(problem).costs
            kept = agrees(points, presolve(problem, probing=True, by_costs=True).fixed)
            assert costs[kept].min() == costs.min()


@pytest.mark.parametrize("count", [200, pytest.param(4000, marks=pytest.mark.slow)])
def test_every_cut_holds_at_every_feasible_point(count):
    found, rng = Counter(), np.random.default_rng(0)
    for seed in range(count):
        problem, points = random_program(seed, 11)
        if (program := presolve(problem, probing=seed % 2)) is None or not program.columns.size:
            continue
        lp = Relaxation(program._replace(costs=rng.normal(size=len(program.columns))), Meter())
        for _ in range(5):
            outcome = finish(lp.solve(program.none_fixed(), np.inf))
            anywhere = rng.choice([0, 1, *rng.random(3)], len(program.columns))
            for point in (outcome.values, anywhere):
                kinds = {"gomory": lp.gomory_cuts(point), "cover": lp.covers(point, rng)}
                for kind, cuts in (kinds | {"clique": lp.cliques(point)}).items():
                    assert meets(cuts, points[:, program.columns]).all()
                    found[kind] += cuts.size
                    lp.cuts.add(cuts)
            if not lp.cuts.enforce(outcome.values, 10):
                break
    assert min(found.values()) > count / 4


def test_a_logged_cut_spares_an_optimum_that_was_yet_to_be_found(tmp_path):
    checked = 0
    for seed in range(60):
        problem = random_program(seed, 13)[0]
        coop.solve(problem, config=BARE, log=tmp_path / "log", transport="inline")
        log = coop.read_log(tmp_path / "log")
        for message in log:
            if (
                message.type == "cuts"
                and log.improvements
                and message.time < log.improvements[-1].time
            ):
                cuts = as_rows(coop.Cuts(**message.fields))
                assert meets(cuts, log.improvements[-1].solution[None]).all()
                checked += cuts.size
    assert checked


def test_a_cover_is_lifted():
    cuts = relaxation_of([[5, 5, 5, 11, 1]], None, 14).covers(
        np.array([0.9, 0.9, 0.9, 0, 0]), np.random.default_rng(0)
    )
    assert (1, 1, 1, 2, 0, 2) in as_tuples(cuts, 5)


def test_a_cover_uses_the_special_ordered_sets():
    """The knapsack alone allows the first two together, and so gives no cut here."""
    lp = relaxation_of([[5, 5, 6, 6], [1, 1, 0, 0], [0, 0, 1, 1]], None, [10, 1, 1])
    cuts = lp.covers(np.array([0.5, 0.5, 0.25, 0.25]), np.random.default_rng(0))
    assert (1, 1, 1, 1, 1) in as_tuples(cuts, 4)


def test_a_plant_location_row_is_disaggregated():
    cuts = relaxation_of([[1, 1, 1, -3]], None, 0).cliques(np.array([1, 0.5, 0, 0.5]))
    assert (1, 0, 0, -1, 0) in as_tuples(cuts, 4)


def test_coefficients_are_reduced_and_redundant_rows_go():
    problem = coop.BinaryProgram([1] * 3, [[4, 6, -1000], [1, 1, 1]], None, [2, 3])
    assert as_tuples(tightened(whole_program(problem).rows), 3) == {(2, 3, -4, 1)}
