"""Model files that could pass for another question: each is read rightly, or refused."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import coop
from tests.families.binary.test_files import LP, MPS, edited, read
from tests.other_solvers import needs_glpk, run

# y runs to 5, unless it is taken for a binary.
MIXED = "Maximize\n obj: x + y\nSubject To\n c: x + y <= 6\nBounds\n y <= 5\n{}\nEnd\n"


@pytest.mark.parametrize("heading", ["Int", "INTS", "Integers", "gen", "Gens", "General", "int:"])
@pytest.mark.parametrize(
    "lists",
    ["Binary\n x\n{}\n y", "Bin\nx\n{}\ny", "{}\n y\nBins\n x", " Binary\n  x\n {}\n  y"],
)
def test_every_heading_of_general_integers_is_one(heading, lists):
    with pytest.raises(coop.InputError, match="'y' is a general integer, from 0 to 5"):
        read(MIXED.format(lists.format(heading)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MIXED.format("Binary\n x\nInt y"), "'y' is a general integer"),
        (MIXED.format("Binary\n x\n General y"), "line 9: 'General' may be a heading"),
        (MIXED.format("Binary x Int y"), "line 7: 'Int' may be a heading"),
        (MIXED.format("Binary\n x\nGIN\n y"), "line 9: 'GIN' is no section"),
        (MIXED.format("Binary\n x\nWhole numbers\n y"), "line 9: 'Whole numbers' is no section"),
        (MIXED.format("Binary\n x\ns.c.\n y"), "line 9: 's.c.' is no section"),
        (MIXED.format("Binary\n x\ngen\n y").replace(" x", " gen"), "'y' is a general integer"),
        (MIXED.format("Binary\ngen\ngen\ny").replace(" x", " gen"), "'gen' may be a heading"),
    ],
)
def test_a_heading_is_never_quietly_a_variable(text, message):
    with pytest.raises(coop.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("lists", "warning"),
    [
        ("Binary\nx\nWhole\ny", "line 9: 'Whole' is in no row"),
        ("Binary\n x y", "'y' is listed as binary, but has wider bounds"),
    ],
)
def test_a_doubtful_binary_draws_a_warning(lists, warning):
    with pytest.warns(UserWarning, match="binary") as caught:
        assert coop.solve(read(MIXED.format(lists))).objective == 2
    assert warning in str(caught[0].message)


@pytest.mark.parametrize(
    "text",
    [
        edited(LP, " a b c", " a\nBinaries\n b\nBinary c"),
        edited(LP, " a b c", " int b c", " a", " int"),
        edited(LP, " a b c", "b\nint\nc", " some: a", "int", " a", " int"),
        edited(LP, " a b c", " a b\n spare\n c"),
        edited(LP, "profit:", "\nmax:\n"),
        edited(LP, "room:", "room[a<=b,8:30]:", "<= 5\n some", "<= 5 some"),
        edited(LP, "Maximize\n profit:", "max:\n", " a", " a;"),
    ],
)
def test_names_that_only_look_like_something_else(text):
    result = coop.solve(problem := read(text))
    assert (result.objective, problem.n_columns) == (9, 3 + ("spare" in text))


@pytest.mark.parametrize(
    "text",
    [
        MIXED.format("Binary\n x\nGeneral\n y").replace("y <= 5", "y <= -2"),
        MIXED.format("Binary\n x\nGeneral\n y").replace("y <= 5", "-0.5 >= y"),
        MIXED.format("Binary\n x").replace("y <= 5", "y <= -2"),
        edited(MPS, "UP B  b  1", "UP B  b  -1"),
        edited(MPS, "UP B  b  1", "UI B  b  -3"),
    ],
)
def test_a_negative_upper_bound_alone_is_no_proof_of_infeasibility(text):
    with pytest.raises(coop.InputError, match=r"'[yb]' has a negative upper bound and no lower"):
        read(text)


def test_a_negative_upper_bound_with_a_lower_one_means_what_it_says():
    assert coop.solve(read(edited(LP, "Bounds", "Bounds\n a <= -1"))).status == "infeasible"
    fixed = MIXED.format("Binary\n x\nGeneral\n y").replace("y <= 5", "y <= -2\n y >= -2")
    assert coop.solve(read(fixed)).objective == -1


def with_slack(row, bounds):
    return edited(LP, "+ 4 c <= 5", f"+ 4 c {row}", "Bounds", f"Bounds\n {bounds}")


@pytest.mark.parametrize(
    ("text", "sides"),
    [
        (with_slack("+ Rgroom = 7", "Rgroom <= 2"), (5, 7)),
        (with_slack("- Rgroom = 5", "0 <= Rgroom <= 2"), (5, 7)),
        (with_slack("- Rgroom = 7", "-2 <= Rgroom <= 0"), (5, 7)),
        (with_slack("- ~r_1 = 0", "2 <= ~r_1 <= 4"), (2, 4)),
        (with_slack("- 0.1 s = 0.1", "s <= 2"), (0.1, 0.3)),
        (with_slack("+ s = 5", ""), (-np.inf, 5)),
        (with_slack("- s = 5", ""), (5, np.inf)),
        (with_slack("- 2 s <= 5", "s <= 1"), (-np.inf, 7)),
        (with_slack("+ s = 5", "s free"), (-np.inf, np.inf)),
        (with_slack("+ s + 2 k = 7", "s <= 1\n k = 1"), (4, 5)),
        (
            edited(MPS, "L  room", "E  room", "'INTEND'\n", "'INTEND'\n    s  room  1\n"),
            (-np.inf, 5),
        ),
    ],
)
def test_a_slack_variable_is_the_range_of_its_row(text, sides):
    problem = read(text)
    assert (problem.n_columns, problem.row_lower[0], problem.row_upper[0]) == (3, *sides)


@pytest.mark.parametrize(
    "text",
    [
        edited(with_slack("+ s = 7", "s <= 2"), "3 c\n", "3 c - s\n"),
        edited(with_slack("+ s = 7", "s <= 2"), "c >= 1", "c + s >= 1"),
        edited(with_slack("+ 2 s = 7", "s <= 2"), "End", "General\n s\nEnd"),
        with_slack("+ s = 7", "3 <= s <= 2"),
    ],
)
def test_a_variable_that_matters_is_no_slack(text):
    with pytest.raises(coop.InputError, match="the variable 's'"):
        read(text)


def test_a_solution_file_has_the_slack(coop_command):
    Path("a.lp").write_text(with_slack("+ 2 Rgroom = 5.5", "Rgroom <= 2"))
    coop_command("solve", "a.lp", "--output", "a.sol")
    assert Path("a.sol").read_text() == "=obj= 9\na 1\nb 1\nRgroom 0.25\n"
    assert coop_command("check", "a.lp", "a.sol").code == 0


@needs_glpk
@pytest.mark.parametrize("flag", ["--wlp", "--wfreemps", "--wmps"])
def test_ranges_as_glpk_writes_them(flag, tmp_path):
    points = np.array(list(itertools.product((0, 1), repeat=7)))
    for rng in map(np.random.default_rng, range(10)):
        costs, tenths = rng.integers(-20, 20, 7), rng.integers(-30, 90, (2, 7))
        centres = tenths @ rng.integers(0, 2, 7)
        lower, upper = centres - rng.integers(0, 9, 2), centres + rng.integers(1, 9, 2)
        sums = [
            " + ".join(f"({v}) * x[{k}]" for k, v in enumerate(r)) for r in (costs, *tenths / 10)
        ]
        rows = (f"r{k}: {lower[k] / 10} <= {sums[k + 1]} <= {upper[k] / 10};" for k in (0, 1))
        model = "\n".join(["var x{0..6} binary;", f"minimize cost: {sums[0]};", *rows, "end;\n"])
        (tmp_path / "a.mod").write_text(model)
        run("glpsol", "--check", "--math", tmp_path / "a.mod", flag, tmp_path / "a")
        feasible = ((points @ tenths.T >= lower) & (points @ tenths.T <= upper)).all(axis=1)
        assert coop.solve(coop.read(tmp_path / "a")).objective == (points[feasible] @ costs).min()


LP_SOLVE = "max: 3x + 2y;\n\nc1: x + y <= 1;\n\nbin x,y;\n"
RANKED = "first: Priority=2 Weight=1 AbsTol=0 RelTol=0\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LP_SOLVE, "lp_solve's own LP format"),
        ("/* a, b;\n c */\n" + edited(LP_SOLVE, "max: ", "MINIMISE : "), "lp_solve's"),
        ("// a, b\r\n" + edited(LP_SOLVE, "3x + 2y", "", "\n", "\r\n"), "lp_solve's"),
        ("/* Objective function */\n" + edited(LP_SOLVE, "max: ", ""), "lp_solve's"),
        (edited(LP_SOLVE, "max: ", "max:\n", "\n\n", " "), "lp_solve's"),
        (edited(LP, "Maximize", "Maximize multi-objectives\n" + RANKED), "2: .*several objectives"),
        (edited(LP, "Maximize", "Minimize\n Multi-Objectives\n" + RANKED), "several objectives"),
        (edited(LP, "Subject To", " risk: a + b\nSubject To"), "line 4: .*several objectives"),
        (edited(LP, "Subject To", "Minimize\n a\nSubject To"), "line 4: .*several objectives"),
        (edited(LP, "Subject To\n", ""), "line 4: Subject To is missing before 'room'"),
        (edited(MPS, "N  profit", "N  profit 2 1 0 0"), "line 3: .*several objectives"),
        (edited(LP, "some:", "Keepers_==_1:"), "line 7: the name 'Keepers_==_1' has a character"),
        (edited(LP, " some:", "a<=0_rule:"), "line 7: the name 'a<=0_rule'"),
        (edited(LP, "some:", "staff >= 1:"), "line 7: the name 'staff >= 1'"),
        (edited(LP, "some:", "=1:"), "line 7: the name '=1'"),
        (edited(LP, "some:", "some<:"), "line 7: the name 'some<'"),
        (edited(LP, "some:", "a*b:"), r"line 7: the name 'a\*b'"),
        (edited(LP, "room:", "x-y:"), "line 5: the name 'x-y'"),
        (edited(LP, "some:", "at_8:30:"), "line 7: the name 'at_8:30'"),
        (edited(LP, "profit:", "gain=a:"), "line 3: the name 'gain=a'"),
    ],
)
def test_a_refusal_names_the_kind_of_file(text, message):
    with pytest.raises(coop.InputError, match=message):
        read(text)
