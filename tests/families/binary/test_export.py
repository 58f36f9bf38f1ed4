"""`coop export`: other solvers, and coop itself, must find our optimum in its files."""

import functools
import shutil
from pathlib import Path

import numpy as np
import pytest

import coop
from coop.api.families import statement_of
from coop.families.location.model.question import KINDS
from coop.inputs.models.writing import LP_SPELLING, safe_names, write_lp, write_mps
from tests.families.assignment.instances import random_assignment
from tests.families.binary.instances import highs_value, random_program
from tests.families.location.capacitated import instances as capacitated
from tests.families.location.test_questions import random_question
from tests.families.modules.instances import random_allocation
from tests.instances import ROOT
from tests.other_solvers import cbc_value, glpk_value, needs_cbc, needs_glpk

WRITERS = {".mps": write_mps, ".lp": write_lp}
in_each_format = pytest.mark.parametrize("suffix", WRITERS)
with_each_solver = pytest.mark.parametrize(
    "value_in",
    [
        highs_value,
        pytest.param(cbc_value, marks=needs_cbc),
        pytest.param(glpk_value, marks=needs_glpk),
    ],
)
ODD_NAMES = [
    *(
        "",
        " ",
        "a b",
        "a_b",
        "a_b#3",
        "A_B",
        "-",
        "+",
        "-1",
        "1",
        "1e5",
        "e1",
        "E",
        ".5",
        "$a",
        "*",
    ),
    *("\\", "a:b", "a<=b", "a/b", "/", "x[1]", "'MARKER'", "#", "@", "%s%n", "(", ",", "\n", "\0"),
    *("inf", "inflow", "Infinity", "nan", "Nancy", "free", "FREE", "st", "s.t.", "st.", "subject"),
    *("to", "such", "max", "MIN", "Maximize", "bin", "Binaries", "gen", "int", "Integers", "semi"),
    *("sos", "S1", "End", "bounds", "BOUND", "RHS", "ROWS", "COLUMNS", "RANGES", "ENDATA", "NAME"),
    *(
        "OBJSENSE",
        "MARKER",
        "objective",
        "obj",
        "constant",
        "always",
        "UP",
        "N",
        "multi-objectives",
    ),
    *("Zürich", "Zurich", "東京", "大阪", "ﬁ", "٣", "😀", "à", "\u00a0", "é" * 99, "東" * 300),
    *(f"{'a' * length}{middle}{'z' * length}" for length in (49, 80, 2000) for middle in "123"),
]


def exported(problem, suffix, folder):
    """The file, and the sign that other solvers' optimum has."""
    model = statement_of(problem).linear_model()
    (path := folder / f"model{suffix}").write_bytes(WRITERS[suffix](model, "a title"))
    return path, -1 if model.maximise and suffix == ".mps" else 1


def questions(count):
    for seed in range(count):
        yield random_assignment(seed)
        yield random_allocation(seed, 4)[0]
        yield random_program(seed)[0]
        for kind in KINDS:
            yield random_question(seed, kind)[0]
            yield capacitated.random_question(seed, kind, single_source=seed % 2 == 1)


@functools.cache
def solved(count):
    return [(problem, coop.solve(problem)) for problem in questions(count)]


def is_within_tolerances(problem):
    """Of the other solvers."""
    model = statement_of(problem).linear_model()
    sizes = np.abs(np.r_[model.costs, model.rows.values])
    return bool(((sizes == 0) | ((sizes > 1e-4) & (sizes < 1e5))).all())


sweeps = pytest.mark.parametrize("count", [3, pytest.param(30, marks=pytest.mark.slow)])


@sweeps
@in_each_format
@with_each_solver
def test_other_solvers_give_our_value(value_in, suffix, count, tmp_path):
    for problem, result in solved(count):
        if is_within_tolerances(problem):
            (path, sign), ours = exported(problem, suffix, tmp_path), result.objective
            assert value_in(path) == (
                None if ours is None else pytest.approx(sign * ours, abs=1e-5)
            )


@sweeps
@in_each_format
def test_a_0_1_model_reads_back_with_its_sense_and_value(suffix, count, tmp_path):
    for problem, ours in solved(count):
        if statement_of(problem).linear_model().integer.all():
            again = coop.solve(coop.read(exported(problem, suffix, tmp_path)[0]))
            assert (again.sense, again.objective) == (ours.sense, pytest.approx(ours.objective))


def awkward_programs():
    """With their optima."""
    yield coop.BinaryProgram([2, -3], [], constant=10), 7
    yield coop.BinaryProgram([2, -3], [], constant=-0.5, maximise=True), 1.5
    yield coop.BinaryProgram([0, 0], [[1, 1]], 1, maximise=True), 0
    yield coop.BinaryProgram([-1, 0], [[0, 0], [1, 0], [0, 0]], [-1, None, 0], [1, None, 0]), -1
    yield coop.BinaryProgram([1, 1], [[1, 1], [0, 0]], [1, 1]), None
    # Each variable has a row of its own, which holds every third at 0.
    costs, allowed = np.arange(len(ODD_NAMES)) + 1, np.arange(len(ODD_NAMES)) % 3 > 0
    for names in (ODD_NAMES, ODD_NAMES[::-1]):
        sides = -1, 1 * allowed
        problem = coop.BinaryProgram(costs, np.eye(len(costs)), *sides, 4, True, names, names)
        yield problem, 4 + costs[allowed].sum()
    for length in range(1, 14):  # Fixed MPS has its fields in certain columns.
        names = ["a" * length, "b"]
        yield coop.BinaryProgram([-2, -3], [[1, 1], [1, 0]], None, 1, 0, False, names, names), -3


@in_each_format
@with_each_solver
def test_constants_empty_rows_and_odd_names(value_in, suffix, tmp_path):
    for problem, optimum in awkward_programs():
        path, sign = exported(problem, suffix, tmp_path)
        assert value_in(path) == (None if optimum is None else pytest.approx(sign * optimum))
        assert coop.solve(coop.read(path)).objective == optimum


@with_each_solver
def test_a_huge_capacity_stands_for_no_limit(value_in, tmp_path):
    problem = coop.FacilityLocation(
        [1, 3], [[4, 36], [4, 20]], demands=[4, 4], capacities=[6, 1e30]
    )
    assert value_in(exported(problem, ".mps", tmp_path)[0]) == pytest.approx(20)


def test_names_stay_distinct_short_and_recognisable():
    names = ["a b", "a_b", "*\n$", "", "Name", "é"]
    assert safe_names(names) == ["a_b", "a_b#1", "___", "_", "Name#4", "é"]
    assert safe_names(["Zürich-1", "1st", "end"], LP_SPELLING) == ["Zurich_1", "_1st", "end#2"]
    first, second = safe_names([f"serve({'é' * 200}{k}{'é' * 200},Leeds)" for k in (1, 2)])
    assert (first[:7], first[-8:], second[-9:]) == ("serve(é", "é,Leeds)", ",Leeds)#1")
    assert max(len(first.encode()), len(second.encode())) <= 100


def test_the_command_says_that_a_maximisation_is_negated(coop_command):
    Path("costs.csv").write_text("customer,North,South\nLeeds,1,7\nYork,2,6\nHull,9,1\n")
    question = "costs.csv", "--problem", "max-cover", "-p", 1, "--radius", 3
    assert "minus the objective" in coop_command("export", *question, "a.mps").out
    assert "minus the objective" not in coop_command("export", *question, "a.lp").out
    assert (highs_value("a.mps"), highs_value("a.lp")) == (-2, 2)
    assert coop.solve(coop.read("a.mps", maximise=True)).objective == 2
    Path("a.sol").write_text("=obj= -2\nopen(North) 1\ncovered(Leeds) 1\ncovered(York) 1\n")
    assert "feasible: objective 2," in coop_command("check", "a.mps", "a.sol").out
    Path("b.mps").write_text(Path("a.mps").read_text().replace("ROWS", "OBJSENSE MAX\nROWS"))
    assert coop.solve(coop.read("b.mps")).objective == highs_value("b.mps") == 0


def test_the_command_warns_of_numbers_beyond_other_solvers(coop_command):
    Path("a.txt").write_text("2 2 0\n1 1 1 1e12\n2 3 9 5\n")
    assert "costs run from 1 to 1e+12" in coop_command("export", "a.txt", "a.lp").err


def test_a_model_without_variables_is_refused(coop_command):
    Path("a.txt").write_text("1 2\ninf inf\n1 1\n5\n")
    assert "no variable" in coop_command("export", "a.txt", "a.lp", "--problem", "gap").err


def test_a_constraint_can_be_added_to_an_exported_question(coop_command):
    Path("costs.csv").write_text("customer,North end,South\nLeeds,1,7\nYork,2,6\n")
    run = coop_command("export", "costs.csv", "a.mps", "-p", 1)
    assert run.out == "wrote a.mps: p-median, p 1; 6 variables, 7 rows; all 0-1\n"
    assert "serve(York,North_end)" in coop.solve(coop.read("a.mps")).ones
    fixed = Path("a.mps").read_text().replace("ENDATA", " FX BOUND  open(North_end)  0\nENDATA")
    Path("b.mps").write_text(fixed)
    assert coop.solve(coop.read("b.mps")).objective == 13
    shutil.copy(ROOT / "examples" / "warehouses.txt", "w.txt")
    assert "must end in .mps" in coop_command("export", "a.mps", "w.txt").err
    assert "would overwrite the instance" in coop_command("export", "a.mps", "a.mps").err
