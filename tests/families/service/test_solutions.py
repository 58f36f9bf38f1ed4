import pytest

import coop
from coop.api.families import statement_of
from coop.inputs.solutions import read_solution
from tests.instances import DATA, needs_data, random_problem

PROBLEM = coop.FacilityLocation([1, 1], [[1, 2], [3, 0.26]], site_names=["b", "a"])


def checked(problem, path):
    statement = statement_of(problem)
    return statement.check(read_solution(path, statement))


@pytest.mark.parametrize("name", ["result.json", "result.opt"])
def test_a_written_result_passes_the_check(tmp_path, name):
    for problem in (PROBLEM, *map(random_problem, range(40))):
        result = coop.solve(problem)
        if result.status == "optimal":
            coop.write(tmp_path / name, problem, result)
            verdict = checked(problem, tmp_path / name)
            assert (verdict.objective, verdict.agrees) == (result.objective, True)


@pytest.mark.parametrize(
    ("cost", "agrees"), [("3.26", True), ("3.3", True), ("3.30", False), ("33e-1", True)]
)
def test_an_opt_cost_counts_to_the_digits_printed(tmp_path, cost, agrees):
    (tmp_path / "a.opt").write_text(f"0 1 {cost}")
    assert checked(PROBLEM, tmp_path / "a.opt").agrees == agrees


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1", "the cost after the last customer's site is missing"),
        ("0 2 5", "line 1, column 3: there is no site 2"),
        ("0 1 1 5", "line 1, column 7: more numbers"),
        ('{"open": ["a"], "objectve": 1}', "did you mean 'objective'"),
        ('{"open": []}', "holds no solution"),
        ('{"open": ["c"]}', "open: no site is named 'c'"),
        ('{"open": ["a"], "assignment": ["a"]}', "1 entries, for 2 customers"),
        ('{"open": ["a"], "objective": "low"}', "not a usable number"),
        ('{"format": "coop-uflp"}', "a 'coop-result' is needed"),
    ],
)
def test_a_bad_solution_file_is_explained(tmp_path, text, message):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(coop.InputError, match=f"bad: .*{message}"):
        checked(PROBLEM, tmp_path / "bad")


@needs_data
@pytest.mark.parametrize("name", ["BildeKrarup/B1.1", "ORLIB/cap71.txt"])
def test_published_solutions_pass_the_check(name):
    problem = coop.read(DATA / "uflp" / name)
    assert checked(problem, DATA / "uflp" / f"{name}.opt").agrees
