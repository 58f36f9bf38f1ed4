"""Whole solves, against enumeration, HiGHS and the published values."""

import itertools

import highspy
import numpy as np
import pytest
from scipy import sparse

import coop
from coop.api.families import statement_of
from coop.families.binary.generate import projects
from coop.inputs.models.writing import write_mps
from coop.search.linear import program as linear
from tests.families.binary.instances import assert_optimal, highs_value, optimum_of, random_program
from tests.instances import DATA, ROOT, needs_data, published

# Without the heuristics, a node that is wrongly pruned loses the optimum.
BARE = {"tabu": False, "dual": {"diving": False, "polish": False}}
CONFIGS = {
    "defaults": {},
    "bare": BARE,
    "uncut": {"tabu": False, "dual": BARE["dual"] | {"root_rounds": 0, "probing": False}},
    "paper": ROOT / "configs" / "cannon-hoffman.toml",
}
HARD = ("air05", "fast0507", "harp2", "seymour")


@pytest.mark.parametrize("count", [120, pytest.param(2500, marks=pytest.mark.slow)])
@pytest.mark.parametrize("config", CONFIGS)
def test_agrees_with_enumeration(config, count):
    statuses = set()
    for seed in range(first := 10_000 * list(CONFIGS).index(config), first + count):
        problem, points = random_program(seed)
        result = coop.solve(problem, config=CONFIGS[config], transport="inline")
        assert_optimal(problem, result, optimum_of(problem, points))
        statuses.add(result.status)
    assert statuses == {"optimal", "infeasible"}


def mixed_program(seed):
    """Too large to enumerate: partitions, a plant row, and knapsacks of either sign."""
    rng, n = np.random.default_rng(seed), 48
    inside = np.arange(n) % 4 == rng.integers(4, size=n // 4).repeat(4)
    sets = np.arange(n) // 4 == np.arange(n // 4)[:, None]
    knapsacks = rng.integers(-20, 100, (6, n)) * (rng.random((6, n)) < 0.6)
    lower = np.r_[rng.choice([0, 1], n // 4), [-np.inf] * 4, knapsacks[4:] @ inside - 9]
    upper = np.r_[np.ones(n // 4), knapsacks @ inside + rng.integers(0, 20, 6)]
    return coop.BinaryProgram(rng.integers(-99, 20, n), np.vstack([sets, knapsacks]), lower, upper)


@pytest.mark.parametrize("count", [4, pytest.param(120, marks=pytest.mark.slow)])
def test_agrees_with_highs(count, tmp_path):
    for seed, config in zip(range(count), itertools.cycle(CONFIGS.values())):
        problem = mixed_program(seed)
        (tmp_path / "a.mps").write_bytes(write_mps(statement_of(problem).linear_model(), "a"))
        result = coop.solve(problem, config=config, workers=1 + seed % 3)
        assert_optimal(problem, result, round(highs_value(tmp_path / "a.mps")))


@pytest.mark.parametrize("fault", ["noise", "infeasible", "nothing"])
def test_a_failing_simplex_method_only_costs_time(fault, monkeypatch):
    rng, honest = np.random.default_rng(0), highspy.Highs.getSolution

    def garbled(highs):
        solution = honest(highs)
        for part in ("col_value", "row_dual"):
            values = np.array(getattr(solution, part))
            setattr(
                solution, part, [] if fault == "nothing" else values + rng.normal(size=len(values))
            )
        return solution

    if fault == "infeasible":
        monkeypatch.setattr(linear.LinearProgram, "_run", lambda *_: ("kInfeasible", 0))
    else:
        monkeypatch.setattr(highspy.Highs, "getSolution", garbled)
    for seed in range(25):
        problem, points = random_program(seed, 8)
        assert_optimal(problem, coop.solve(problem, config=BARE), optimum_of(problem, points))


@pytest.mark.parametrize(
    ("row", "lower", "upper", "count"),
    [
        ([0.1, 0.2], None, 0.3, 2),
        ([0.1, 0.2], 0.3, 0.3, 2),
        ([0.1, 0.200000001], None, 0.3, 1),
        ([1 / 3] * 3, 1, 1, 3),
        ([0.6666666666667] * 3, None, 2, 3),
        ([10**15, 10**15 + 1], None, 2 * 10**15, 1),
        ([1e30, 1, 1], None, 1e30, 2),
        ([1e-300, 1e-300], None, 1.5e-300, 1),
        ([1e12 / 3, 1e-3, 1e-3], None, 1.5e-3, 1),
    ],
)
def test_numbers_count_as_they_are_meant(row, lower, upper, count):
    problem = coop.BinaryProgram(np.ones(len(row)), [row], lower, upper, maximise=True)
    statement, result = statement_of(problem), coop.solve(problem)
    assert (result.status, result.objective) == ("optimal", count)
    assert statement.check(statement.claim_in(result.to_dict())).agrees


def test_ties_among_real_costs_do_not_have_to_be_enumerated():
    costs = np.r_[np.pi, np.e, np.zeros(200)]
    problem = coop.BinaryProgram(costs, np.ones((1, 202)), 70, 70)
    assert coop.solve(problem, time_limit=60).status == "optimal"
    beside_a_constant = coop.BinaryProgram([1 / 3] * 60, np.ones((1, 60)), 30, constant=1e10)
    assert coop.solve(beside_a_constant, time_limit=60).status == "optimal"


def test_sparse_and_dense_are_one_problem_and_names_come_back():
    dense = coop.BinaryProgram([5, 4, 3], [[2, 0, 1], [0, 200, 1]], None, [2, 200], maximise=True)
    entries = np.array([100, 1, 2, 1, 100], np.int8), ([1, 1, 0, 0, 1], [1, 2, 0, 2, 1])
    named = coop.BinaryProgram(
        [5, 4, 3], sparse.coo_array(entries), None, [2, 200], 0, True, ["a", "c", "b"]
    )
    assert statement_of(dense).fingerprint() == statement_of(named).fingerprint()
    assert (coop.solve(dense).ones, coop.solve(named).ones) == ([0, 1], ["a", "c"])
    assert np.array_equal(named.matrix.toarray(), [[2, 0, 1], [0, 200, 1]])
    assert coop.solve(named, start=["b"], time_limit=0).objective >= 3
    with pytest.raises(coop.InputError, match="row 0 comes to 3, but must be at most 2"):
        coop.solve(named, start=["a", "b"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"costs": []}, "one or more"),
        ({"costs": [1, np.inf]}, r"costs\[1\] is inf"),
        ({"matrix": [[1, np.nan]]}, r"matrix\[0, 1\] is nan"),
        ({"matrix": [[1], [2]]}, r"indexed \[row, column\]"),
        ({"matrix": [1, 2]}, "shape"),
        ({"row_upper": None}, "no sides"),
        ({"row_upper": [1, 2]}, "matrix has 1 rows"),
        ({"row_lower": np.inf}, "row_lower is inf"),
        ({"constant": "a"}, "not a number"),
        ({"maximise": "no"}, "True or False"),
        ({"column_names": ["a", "a"]}, "2 times"),
    ],
)
def test_bad_arguments_are_refused(changes, message):
    with pytest.raises(coop.InputError, match=message):
        coop.BinaryProgram(**{"costs": [1, 2], "matrix": [[1, 1]], "row_upper": 1} | changes)


def test_a_row_that_cannot_be_met_is_named():
    result = coop.solve(coop.BinaryProgram([1, 1], [[1, 2]], 4, row_names=["need"]))
    assert result.reason == "row 'need' must be at least 4, but it can only come to between 0 and 3"


@pytest.mark.slow
def test_a_stopped_search_has_a_valid_bound_and_resumes(tmp_path):
    problem, saved = projects(1, 45, 4), tmp_path / "saved"
    optimum = coop.solve(problem).objective
    stopped = coop.solve(problem, gap=0.02, checkpoint=saved, config=BARE, transport="inline")
    assert stopped.objective <= optimum <= stopped.bound
    assert coop.solve(problem, resume=saved, config=BARE).objective == optimum


def names(*wanted):
    return [row for row in published("binary") if any(part in row["file"] for part in wanted)]


@needs_data
@pytest.mark.parametrize(
    "rows",
    [names("/p0", "/p2", "diamond"), pytest.param(names(""), marks=pytest.mark.slow)],
    ids=["paper", "all"],
)
def test_the_published_values(rows):
    for row in rows:
        is_hard = any(name in row["file"] for name in HARD)
        result = coop.solve(coop.read(DATA / row["file"]), time_limit=3 if is_hard else None)
        if row["value"] == "infeasible":
            assert result.status == "infeasible"
        elif is_hard:
            assert result.bound <= float(row["value"]) <= (result.objective or np.inf)
        else:
            assert result.status == "optimal"
            assert result.objective == pytest.approx(float(row["value"]), rel=1e-6)
