import asyncio
import json
import signal
import threading

import pytest

import coop
from coop.families.location.generate import duality_gap, koerkel_ghosh
from coop.runtime.run import Run
from tests.instances import branching_problem, endless_problem


@pytest.fixture(scope="module")
def endless():
    return endless_problem()


def assert_stopped(problem, result, reason):
    assert (result.status, result.stop_reason) == ("feasible", reason)
    assert result.bound < result.objective == problem.cost(result.open)
    assert result.gap == (result.objective - result.bound) / result.objective


def test_names_are_used_in_the_result():
    problem = coop.FacilityLocation(
        [3, 3, 9], [[1, 9, 5], [9, 1, 5]], site_names=["a", "b", "c"], customer_names=["007", "8"]
    )
    result = coop.solve(problem)
    assert (result.open, result.assignment, result.customers) == (["a", "b"],) * 2 + (["007", "8"],)
    assert (result.status, result.objective, result.bound, result.gap) == ("optimal", 8, 8, 0)
    assert json.loads(json.dumps(result.to_dict()))["version"] == 1


@pytest.mark.parametrize("transport", ["auto", "inline", "async"])
def test_a_time_limit_gives_the_best_solution_so_far(endless, transport):
    assert_stopped(endless, coop.solve(endless, time_limit=0.5, transport=transport), "time_limit")


def test_no_time_at_all_gives_no_solution_but_a_bound(endless):
    result = coop.solve(endless, time_limit=0)
    assert (result.status, result.objective, result.gap, result.open) == ("unknown", None, None, [])
    assert result.bound == endless.service_costs.min(axis=1).sum()


def test_a_gap_limit_is_never_called_optimal(endless):
    result = coop.solve(endless, gap=0.02)
    assert_stopped(endless, result, "gap_limit")
    assert result.gap <= 0.02


def test_bounds_on_the_way_rise_and_stay_below_the_optimum():
    problem, seen = koerkel_ghosh(120, 120, 0, variant="b"), []
    result = coop.solve(problem, progress=seen.append)
    bounds = [progress.bound for progress in seen]
    assert bounds == sorted(bounds)
    assert bounds[-1] <= result.objective == seen[-1].objective
    assert coop.solve(problem, gap=0.01).bound <= result.objective


@pytest.mark.parametrize("transport", ["inline", "async"])
def test_ctrl_c_returns_a_result_and_restores_the_handler(endless, transport):
    def press_once(progress):
        if progress.nodes and not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    pressed, handler = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = coop.solve(endless, progress=press_once, transport=transport)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert_stopped(endless, result, "interrupted")


def test_a_warm_start_is_the_first_incumbent():
    problem = branching_problem()
    first = coop.solve(problem)
    for start in (first, first.open):
        again = coop.solve(problem, start=start)
        assert (again.status, again.open, again.stats["found_by"]) == (
            "optimal",
            first.open,
            "start",
        )
    assert coop.solve(problem, start=first, time_limit=0).status == "feasible"


def test_an_infeasible_start_is_refused():
    problem = coop.FacilityLocation(1, [[1, 2, 3]], forced_open=[2])
    with pytest.raises(coop.InputError, match="start is not feasible: site 2 must be open"):
        coop.solve(problem, start=[0])


def test_a_file_name_is_not_a_problem():
    with pytest.raises(coop.InputError, match=r"coop\.read opens a file"):
        coop.solve("cap71.txt")


def test_best_first_under_a_tiny_memory_cap_still_proves_the_optimum():
    problem = duality_gap(60, 60, 1, variant="c")
    capped = coop.solve(problem, config={"tree": {"search": "best-first", "memory_mb": 0.01}})
    assert (capped.status, capped.objective) == ("optimal", coop.solve(problem).objective)


def test_a_fault_in_the_dual_agent_is_never_passed_over(monkeypatch):
    def broken(self, live):
        raise ZeroDivisionError("broken")

    monkeypatch.setattr(
        "coop.families.location.engines.uncapacitated.agent.LocationDual.report", broken
    )
    with pytest.raises(coop.CoopError, match="agent dual-1 raised ZeroDivisionError"):
        coop.solve(branching_problem(), transport="async")


@pytest.mark.asyncio
@pytest.mark.parametrize("transport", ["inline", "async"])
async def test_solves_inside_a_running_event_loop(transport):
    problem = branching_problem()
    blocking = coop.solve(problem, transport=transport)
    awaited = await asyncio.gather(*[coop.solve_async(problem, transport=transport) for _ in "ab"])
    assert {(result.status, result.objective) for result in (blocking, *awaited)} == {
        ("optimal", blocking.objective)
    }


@pytest.mark.asyncio
async def test_cancelling_stops_the_search(endless, monkeypatch):

    started, reasons, ended = threading.Event(), [], threading.Event()
    until_stopped = Run.until_stopped

    def watched(*arguments):
        started.set()
        reasons.append(until_stopped(*arguments))
        ended.set()
        return reasons[0]

    monkeypatch.setattr(Run, "until_stopped", watched)
    task = asyncio.create_task(coop.solve_async(endless, time_limit=60))
    await asyncio.to_thread(started.wait, 30)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    await asyncio.to_thread(ended.wait, 70)
    assert reasons == ["interrupted"]
