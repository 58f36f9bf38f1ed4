import json
import math
from pathlib import Path

import numpy as np
import pytest

import coop
from benchmarks.highs import solve_with_highs
from coop.api.families import statement_of
from coop.families.assignment.generate import TYPES, classic
from coop.families.assignment.presolve.instance import build_instance
from coop.families.assignment.presolve.model import AssignmentModel
from coop.families.assignment.primal.agent import TabuAgent
from coop.runtime.log.audit import audit
from coop.search.heuristics.ejection.chains import find_chain, follow_best, new_chains, recount
from tests.built_in import as_plugin
from tests.families.assignment.instances import COSTS, feasible_solutions, random_assignment
from tests.instances import DATA, needs_data, published

CONFIGS = [
    {},
    {"tabu": False},
    {
        "tabu": False,
        "workers": 3,
        "transport": "inline",
        "dual": {"root_iterations": 2, "node_iterations": 2},
    },
    {"tabu": False, "dual": {"rising_target": False, "fixing": False}},
]


def assert_agrees_with_enumeration(problem, config):
    costs, result = feasible_solutions(problem)[1], coop.solve(problem, config=config)
    if not costs.size:
        assert (result.status, bool(result.reason)) == ("infeasible", True)
        return result
    finite = problem.costs[np.isfinite(problem.costs)]
    exact = np.array_equal(finite, np.rint(finite)) and np.abs(finite).max() < 1e14
    optimum = -costs.min() if problem.maximise else costs.min()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=0 if exact else 1e-7, abs=0)
    assert result.objective == result.bound == problem.cost(result.assignment)
    return result


@pytest.mark.parametrize("kind", COSTS)
def test_agrees_with_enumeration(kind):
    results = [
        assert_agrees_with_enumeration(random_assignment(seed, kind), CONFIGS[seed % 4])
        for seed in range(60)
    ]
    assert {"optimal", "infeasible"} == {result.status for result in results}
    assert any("cannot all be fitted" in (result.reason or "") for result in results)


@pytest.mark.parametrize("variant", TYPES)
@pytest.mark.slow
def test_agrees_with_highs(variant):
    problem = classic(4, 25, 0, variant=variant)
    assert coop.solve(problem).objective == round(solve_with_highs(problem, 60).objective)


def test_no_announcement_cuts_off_a_better_solution(tmp_path):
    """Not even those that are above the target of the round in which it is made."""
    announced = 0
    for seed in range(80):
        problem = statement_of(random_assignment(seed, "against usage")).standard_form
        solutions, costs = feasible_solutions(problem)
        coop.solve(problem, config=CONFIGS[2], log=tmp_path / "log")
        log = coop.read_log(tmp_path / "log")
        assert audit(log, problem.cost) == []
        assert all(sample.bound <= costs.min(initial=math.inf) for sample in log.samples)
        for message in (each for each in log if each.type == "partial_solution"):
            best = min(
                (i.objective for i in log.improvements if i.time <= message.time), default=math.inf
            )
            fixed = message.fields["fixed"]
            better = solutions[(costs < best) & (costs == costs.min(initial=math.inf))]
            assert ((fixed < 0) | (better == fixed)).all()
            announced += 1
    assert announced


@pytest.fixture(scope="module")
def hard():
    problem = classic(5, 80, 1, variant="d")
    return problem, coop.solve(problem, workers=1).objective


@pytest.mark.slow
@pytest.mark.parametrize("transport", ["inline", "async", "process"])
def test_workers_agree_on_every_transport(hard, transport, tmp_path):
    problem, optimum = hard
    result = coop.solve(problem, transport=transport, workers=2, log=tmp_path / "log")
    assert (result.status, result.objective) == ("optimal", optimum)
    assert audit(coop.read_log(tmp_path / "log"), problem.cost) == []


def test_a_search_resumes_from_any_round(hard, tmp_path):
    (problem, optimum), saved = hard, tmp_path / "saved"
    results = [coop.solve(problem, time_limit=0.01, checkpoint=saved, tabu=False)]
    while results[-1].status != "optimal":
        limit = 0.005 * len(results)
        results.append(
            coop.solve(problem, time_limit=limit, checkpoint=saved, resume=saved, tabu=False)
        )
    assert all(each.bound <= optimum <= (each.objective or math.inf) for each in results)
    assert (len(results) > 2, results[-1].objective) == (True, optimum)


def test_scaling_costs_and_usage_keeps_the_optimum(hard):
    problem, optimum = hard
    scaled = coop.Assignment(
        problem.costs / 3, problem.usage * 10**7, problem.capacities * 10**7 + 5
    )
    assert coop.solve(scaled).objective == pytest.approx(optimum / 3)


def test_targets_far_above_the_cheapest_costs_skip_no_value():
    """Two further jobs and resources make every solution pay one huge cost."""
    for seed in range(60):
        rng = np.random.default_rng(seed)
        small = coop.Assignment(rng.integers(4, 15, (9, 3)), rng.integers(1, 11, (9, 3)), 13)
        costs = np.pad(small.costs, (0, 2), constant_values=np.inf)
        costs[-2:, -2:] = 0, (huge := 1.2e12)
        usage = np.pad(small.usage, (0, 2), constant_values=1)
        result = coop.solve(coop.Assignment(costs, usage, [13] * 3 + [1, 1]))
        expected = coop.solve(small)
        assert result.objective == (expected.objective and expected.objective + huge)


def test_a_chain_changes_the_penalised_cost_as_promised():
    instance, longest = build_instance(classic(6, 30, 0, variant="d")), 0
    chains = new_chains(instance, 8)
    recount(chains, instance)

    def penalised():
        return chains.state.excess + chains.penalties @ np.maximum(-chains.rooms, 0)

    for job in list(range(30)) * 3:
        before, rooms = penalised(), chains.rooms.copy()
        if (change := find_chain(chains, instance, job)) < np.inf:
            assert np.array_equal(chains.rooms, rooms)
            follow_best(chains, instance)
            assert penalised() - before == pytest.approx(change, abs=1e-9)
            longest = max(longest, chains.state.links)
    assert longest > 2


def test_the_tabu_agent_repairs_a_guide_and_keeps_to_fixings(hard):
    problem, optimum = hard
    agent, fixed = TabuAgent(AssignmentModel(problem), np.random.default_rng(0)), np.full(80, -1)
    fixed[:3] = 4
    mail = [coop.PartialSolution(fixed), coop.GuidingSolution(np.zeros(80, int))]
    sent = [message for inbox in [mail] + [[]] * 10 for message in agent.step(inbox)]
    found = [message.solution for message in sent if isinstance(message, coop.Incumbent)]
    assert all((solution[:3] == 4).all() for solution in found)
    assert problem.cost(found[-1]) < 1.02 * optimum
    coop.check_agent(as_plugin(TabuAgent), "gap")


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (([[1, 2]], [[1, 2]]), "capacities are missing"),
        (([[1, 2]], [[1], [2]], [3, 3]), "its transpose would fit"),
        (([[1, 2]], [[1, 2]], [3]), r"indexed \[job, resource\]"),
        (([[1, 2]], [[1, -2]], [3, 3]), "from 0"),
        (([[1, math.nan]], [[1, 2]], [3, 3]), "not a number"),
        (([[1, 2]], [[1, 2]], [3, math.nan]), "capacities"),
    ],
)
def test_bad_arrays_are_explained(arrays, message):
    with pytest.raises(coop.InputError, match=message):
        coop.Assignment(*arrays)


def test_the_commands_work_from_generate_to_check(coop_command):
    coop_command("generate", "gap", "--type", "C", "--resources", 3, "--jobs", 12, "-o", "a")
    outputs = [f"-oout.{kind}" for kind in ("json", "opt", "csv", "xlsx", "html")]
    run = coop_command("solve", "a", "--maximise", "--log", "log", "--json", *outputs)
    assert json.loads(run.out)["objective"] == coop.solve(coop.read("a", maximise=True)).objective
    assert coop_command("log", "check", "log", "a", "--maximise").code == 0
    assert [coop_command("check", "a", f"out.{kind}").code for kind in ("json", "opt")] == [0, 0]
    assert coop_command("solve", "a", "--start", "out.json").code == 0
    assert "Load per resource" in Path("out.html").read_text()
    Path("bad.json").write_text(json.dumps({"assignment": [0] * 12}))
    run = coop_command("check", "a", "bad.json")
    assert (run.code, "resource 0 has a load of" in run.out) == (3, True)


ONE = "2 3\n1 2 3\n4 1 9\n2 2 2\n1 1 1\n4 2\n"  # 5 at least, 15 at most
TABLE = "task;machine;cost;usage\na;M;1;2\nb;M;2;2\nc;M;3;2\na;N;4;1\nb;N;1;1\nc;N;9;1\n"


def test_files_and_tables_are_recognised(tmp_path):
    def optimum(text, **options):
        (tmp_path / "a").write_text(text)
        return coop.solve(coop.read(tmp_path / "a", **options)).objective

    (tmp_path / "r").write_text("name,capacity\nN,2\nM,4\n")
    assert optimum(ONE) == optimum(" ".join(ONE.split()), problem="gap") == 5
    assert optimum(f"2\n1 1 7 1 1\n{ONE}", instance=2, maximise=True) == 15
    assert optimum(TABLE, resources=tmp_path / "r") == 5
    for text, options, message in [
        (f"2\n{ONE}{ONE}", {}, "2 instances: give --instance 1 to 2"),
        (ONE[:-3], {"problem": "gap"}, "line 6: the file ends early"),
        (ONE.replace("2 2 2", "2 -2 2"), {}, "line 4, column 3: "),
        (ONE, {"p": 1}, "-p is for sites and customers"),
        ("2 2\n" + "1 " * 10, {}, "two formats: give --problem uflp or --problem gap"),
        (TABLE, {}, "there are no capacities"),
        (TABLE.replace("cost", "profit"), {}, "give --maximise"),
    ]:
        with pytest.raises(coop.InputError, match=message):
            optimum(text, **options)


def read_published(row):
    given = dict(pair.split("=") for pair in row["parameters"].split())
    instance = int(given["instance"]) if "instance" in given else None
    return coop.read(DATA / row["file"], instance=instance, maximise=given.get("sense") == "max")


@needs_data
@pytest.mark.slow
def test_published_optima_are_proved():
    slow = ("c201600", "c20400", "d10100", "d10200", "d05200", "e10200")
    rows = [row for row in published("gap") if not row["file"].endswith(slow)]
    rows = [row for row in rows if row["parameters"]]  # The rest are left to the benchmarks.
    results = [coop.solve(read_published(row), workers=1) for row in rows]
    assert [(r.status, r.objective) for r in results] == [
        ("optimal", int(r["value"])) for r in rows
    ]
