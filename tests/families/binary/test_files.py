"""Reading MPS and LP files, and .sol files both ways."""

import csv
import gzip
import io
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import coop
from coop.api.families import statement_of
from coop.api.loading import load, reading_of
from coop.inputs.models.writing import write_mps
from tests.families.binary.instances import highs_on, optimum_of, random_program
from tests.instances import DATA, needs_data

# The most is 9, with a and b; the least is 3, with c.
MPS = """NAME demo
ROWS
 N  profit
 L  room
 G  some
COLUMNS
    M  'MARKER'  'INTORG'
    a  profit  5  room  2
    a  some  1
    b  profit  4  room  3
    b  some  1
    c  profit  3  room  4
    c  some  1
    M  'MARKER'  'INTEND'
RHS
    RHS  room  5  some  1
BOUNDS
 UP B  a  1
 UP B  b  1
 BV B  c
ENDATA
"""
LP = """\\* demo *\\
Maximize
 profit: 5 a + 4 b + 3 c
Subject To
 room: 2 a + 3 b
   + 4 c <= 5
 some: a + b + c >= 1
Bounds
Binaries
 a b c
End
"""


def read(text, **options):
    return coop.read(io.BytesIO(text.encode()), **options)


def edited(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


MAX = edited(MPS, "ROWS", "OBJSENSE\n    MAX\nROWS")
CONSTANT = "'INTEND'\n", "'INTEND'\n    k  profit  10  room  0.1\n"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (MPS, 3),
        (MAX, 9),
        ("*SENSE:Maximize\n" + MPS, 9),
        ("OBJSENSE MAXIMIZE\n" + MPS, 9),
        (edited(MPS, "ROWS", "objsense\nmax\nrows"), 9),
        (edited(MAX, "\n", "\r\n", "  ", "\t"), 9),
        (edited(MAX, "\n    ", "\n", "\n ", "\n"), 9),
        (edited(MAX, "  a  ", "  name  ", "  b  ", "  RHS  "), 9),
        (
            edited(
                MPS, "ROWS", "OBJNAME profit\nROWS\n N other", "a  some  1", "a some 1 other -9"
            ),
            3,
        ),
        (edited(MPS, "    RHS  room", "    profit -2.5\n    room"), 5.5),
        (edited(MAX, "BOUNDS", "RANGES\n    R  some  0\nBOUNDS"), 5),
        (edited(MPS, "BOUNDS", "RANGES\n    R  room  -0.5\nBOUNDS"), 9),
        (edited(MAX, "ENDATA", " FX B  a  0\nENDATA"), 4),
        (edited(MPS, " BV B", " LO B  c  1\n LO B  a  0\n BV B", "room  5", "room  1D1"), 3),
        (
            edited(MAX, "room  2", "room  1e-13", "room  5", "room  0", "some  1\nB", "some  0\nB"),
            0,
        ),
        (edited(MAX, *CONSTANT, "ENDATA", " FX B  k  2.5\nENDATA", "room  5", "room  5.25"), 34),
        (
            edited(
                MAX,
                *CONSTANT,
                " G  some",
                " G  some\n E  one",
                "0.1",
                "1\n    k  one  2",
                "RHS\n",
                "RHS\n    RHS  one  2\n",
            ),
            15,
        ),
        (edited(MAX, "c  some  1", "c  some  1  $ a remark"), 9),
        (LP, 9),
        (edited(LP, " a b c", "a\nb\ngen", " c\n", " gen\n", " c ", " gen "), 9),
        (edited(LP, "Bounds", " third: 3 k = 1\n big: c + 300000000 k = 100000001\nBounds"), 3),
        (edited(LP, "Maximize\n profit:", "min"), 3),
        (edited(LP, "Maximize", "max:", "Subject To", "s.t.", "Binaries", "bin"), 9),
        (edited(LP, "4 c <=", "4 c + 1 <="), 5),
        (edited(LP, "3 c\n", "3 c + 7 - 2a\n"), 14),
        (edited(LP, "a + b + c >= 1", "0 <= a + b <= 1"), 5),
        (edited(LP, "a + b + c >= 1", "1 >= a + b"), 5),
        (edited(LP, "Bounds", "Bounds\n a = 0"), 4),
        (edited(LP, "Bounds", "Bounds\n a <= 1 0 <= b <= 1 c <= 1", "Binaries", "Generals"), 9),
        (edited(LP, " a", " x[1, 2]", " b", " inflow", " c", " bin", "some", "room"), 9),
    ],
)
def test_dialects(text, value):
    assert coop.solve(read(text)).objective == value


def test_names_with_blanks_in_fixed_columns():
    lines = [
        *("NAME", "ROWS", " N  ALL COST", " G  ROW 1", "COLUMNS"),
        "    ITEM 1    ALL COST            15   ROW 1                1",
        "    ITEM 2    ALL COST            10   ROW 1                1",
        *("RHS", "              ROW 1                1", "BOUNDS"),
        *(" BV BND       ITEM 1", " BV BND       ITEM 2", "ENDATA"),
    ]
    assert coop.solve(read("\n".join(lines))).ones == ["ITEM 2"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (edited(MPS, "a  some", "a  sum"), "line 9: there is no row 'sum'"),
        (edited(MPS, "room  3", "room  3,5"), "line 10: '3,5' is not a number"),
        (edited(MPS, "room  3", "room  nan"), "line 10: 'nan' is not a number"),
        (edited(MPS, "room  3", "room"), "line 10: a column's line needs"),
        (edited(MPS, "a  some", "a  room"), "line 9: the column 'a' has two values"),
        (edited(MPS, "c  some", "a  some"), "line 13: the column 'a' comes again"),
        (edited(MPS, "G  some", "G  room"), "line 5: there is a row 'room' already"),
        (edited(MPS, "  some  1\nB", "\n    TWO  some  1\nB"), "line 17: RHS has two sets"),
        (edited(MPS, "B  b", "B  d"), "line 19: there is no column 'd'"),
        (edited(MPS, "UP B  b", "SC B  b"), "line 19: a bound's type"),
        (edited(MPS, "ENDATA\n", ""), "line 20: the file is cut off"),
        (edited(MPS, "BOUNDS", "BONDS"), "line 17: 'BONDS' is no section"),
        (edited(MPS, "ENDATA", "QUADOBJ\n    a  b  2\nENDATA"), "line 21: coop reads no QUADOBJ"),
        ("*SENSE:Minimize\n" + MAX, "both to maximise and to minimise"),
        (edited(MAX, "MAX", "MOST"), "line 3: the sense must be"),
        (edited(MPS, "b  1", "b  2"), "'b' is a general integer, from 0 to 2.*use a MIP solver"),
        (edited(MPS, "UP B  b  1", "LO B  b  0"), "'b' is a general integer, from 0 to inf"),
        (edited(MPS, *CONSTANT), "'k' is continuous.*use a MIP solver"),
        (edited(MPS, "BOUNDS", "BOUNDS\n FX B  a  0"), "line 19: 'a' has a narrower bound already"),
        (MPS + " FX B  a  0\n", "line 22: there is more after ENDATA"),
        (edited(LP, "Bounds", "Bounds\n a = 0\n a <= 1"), "line 10: 'a' has a narrower bound"),
        (edited(LP, ">= 1", "= 1e30"), "the row 'some' must reach a side that is infinite"),
        (edited(LP, " a b c", " a c"), "'b' is continuous"),
        (edited(LP, "+ 3 b", "3 b"), r"line 5: expected \+, -, <=, >= or =, not '3'"),
        (edited(LP, "<= 5", "<= 5 - a"), "line 6: expected a new line"),
        (edited(LP, "<= 5", "<= 5,5"), "line 6: expected a new line"),
        (edited(LP, "3 c\n", "[ a * b ] / 2\n"), "line 3: coop reads no quadratic"),
        (edited(LP, "End", "SOS\n s: S1:: a:1 b:2\nEnd"), "line 12: expected a linear model"),
        (edited(LP, "End\n", ""), "the file is cut off"),
    ],
)
def test_a_fault_is_named_with_its_place(text, message):
    with pytest.raises(coop.InputError, match=f"the source file: .*{message}"):
        read(text)


def test_the_flag_gives_a_sense_only_to_a_file_without_one():
    assert read(MPS, maximise=True).maximise
    with pytest.raises(coop.InputError, match="says to minimise"):
        read(edited(LP, "Maximize", "Minimize"), maximise=True)
    with pytest.warns(UserWarning, match="such as 'a', are taken as 0-1"):
        read(edited(MPS, " UP B  a  1\n", ""))


def test_a_damaged_file_never_gives_a_traceback():
    rng, refused = np.random.default_rng(0), 0
    for text in [MAX, LP] * 300:
        words = text.replace("\n", " \n ").split(" ")
        words[rng.integers(len(words))] = rng.choice(
            [*words, "inf", "-1e400", "1e99", "-", ":", "="]
        )
        try:
            load(io.StringIO(" ".join(words).replace(" \n ", "\n")), reading_of({}))
        except coop.InputError:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_what_highs_writes_is_read_alike(suffix, tmp_path):
    for seed in range(40):
        problem, points = random_program(seed)
        (tmp_path / "ours.mps").write_bytes(write_mps(statement_of(problem).linear_model(), "a"))
        assert coop.solve(coop.read(tmp_path / "ours.mps")).objective == pytest.approx(
            optimum_of(problem, points)
        )
        highs_on(tmp_path / "ours.mps").writeModel(str(theirs := tmp_path / f"theirs{suffix}"))
        if np.abs(problem.costs).min() > 1e-6 and len(points):
            least = optimum_of(problem, points) * (-1 if problem.maximise else 1)
            assert coop.solve(coop.read(theirs)).objective == pytest.approx(least)


@needs_data
def test_the_shared_files_give_their_values_and_read_as_in_highs():
    with (DATA / "values.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["problem"] == "binary"]
    for row in rows:
        if "written" in row["file"]:
            result = coop.solve(coop.read(DATA / row["file"]))
            assert (result.objective, f"sense={result.sense[:3]}") == (
                float(row["value"]),
                row["parameters"],
            )
        elif (DATA / row["file"]).stat().st_size < 20_000:
            ours, theirs = coop.read(DATA / row["file"]), highs_on(DATA / row["file"]).getLp()
            parts = theirs.a_matrix_.value_, theirs.a_matrix_.index_, theirs.a_matrix_.start_
            assert (ours.matrix != sparse.csc_array(parts, shape=ours.matrix.shape)).nnz == 0
            assert [*ours.costs, *ours.row_lower, *ours.row_upper] == [
                *theirs.col_cost_,
                *theirs.row_lower_,
                *theirs.row_upper_,
            ]


def test_every_output_can_be_checked_and_started_from(coop_command):
    text = edited(
        MAX, *CONSTANT, "ENDATA", " FX B  k  2\nENDATA", "room  5", "room  6", "  a  ", "  =a  "
    )
    Path("a.mps.gz").write_bytes(gzip.compress(text.encode()))
    outputs = [f"plan.{suffix}" for suffix in ("sol", "json", "csv", "xlsx")]
    solved = coop_command(
        "solve", "a.mps.gz", *(f"--output={each}" for each in outputs), "--report", "a.html"
    )
    assert "2 variables: =a, b" in solved.out
    assert Path("plan.sol").read_text() == "=obj= 29\n=a 1\nb 1\nk 2\n"
    assert json.loads(Path("plan.json").read_text())["ones"] == ["=a", "b"]
    assert "Set 2 of the 3 variables to 1" in Path("a.html").read_text()
    for plan in outputs:
        assert (
            coop_command("check", "a.mps.gz", plan).out
            == "feasible: objective 29, 2 variables at 1\n"
        )
        assert coop_command("solve", "a.mps.gz", "--start", plan).code == 0


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("objective value: 9\na 1 (obj:5)\nb 0.9999999\nc 1e-9\n", "feasible: objective 9"),
        ("=obj= 8\na 1\n", "wrong objective: it is 5, but the file says 8"),
        ("a 1\nc 1\n", "row 'room' comes to 6, but must be at most 5"),
        ("a 0.5\nb 1\n", "variable 'a' is 0.5, which is neither 0 nor 1"),
        ("a 1\nd 1\n", "plan.sol: line 2: no variable is named 'd'"),
        ("=infeas=\n", "holds no solution"),
    ],
)
def test_check_says_what_is_wrong(text, said, coop_command):
    Path("a.lp").write_text(LP)
    Path("plan.sol").write_text(text)
    run = coop_command("check", "a.lp", "plan.sol")
    assert said in run.out + run.err
