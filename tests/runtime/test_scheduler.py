import pytest

import coop
from coop.families.location.generate import duality_gap
from coop.runtime.scheduler import ByEarnings, ByRatio, Gains
from coop.runtime.settings import SchedulerSettings

STEP = {"operations": 10**7, "moves": 1}


def turns(scheduler, steps, primal_earns, dual_earns):
    """How many of these steps go to the primal agent."""
    count = 0
    for _ in range(steps):
        if scheduler.is_due("tabu"):
            count += 1
            scheduler.charge_primal("tabu", STEP, Gains(by_incumbent=primal_earns))
        else:
            scheduler.charge_dual(STEP, Gains(by_bound=dual_earns))
    return count


@pytest.fixture
def by_earnings():
    scheduler = ByEarnings(SchedulerSettings())
    scheduler.join("tabu", built_in=True)
    return scheduler


@pytest.mark.parametrize(
    ("primal_earns", "dual_earns", "share"), [(0.01, 0, 1 / 2), (0, 0.01, 1 / 101), (0, 0, 1 / 61)]
)
def test_work_goes_to_whoever_closes_the_gap(by_earnings, primal_earns, dual_earns, share):
    turns(by_earnings, 200, dual_earns, primal_earns)
    turns(by_earnings, 5000, primal_earns, dual_earns)
    assert turns(by_earnings, 5000, primal_earns, dual_earns) / 5000 == pytest.approx(share, 0.1)


def test_an_idle_core_is_free(by_earnings):
    for _ in range(100):
        assert by_earnings.is_due("tabu", cpu_is_idle=True)
        by_earnings.charge_primal("tabu", STEP, Gains())
    assert turns(by_earnings, 120, 0, 0) > 0


def test_a_plug_in_has_some_steps_before_it_must_earn_them(by_earnings):
    by_earnings.join("mine", built_in=False)
    for _ in range(16):
        by_earnings.charge_primal("mine", {"moves": 250}, Gains())
    assert by_earnings.is_due("mine")


@pytest.mark.parametrize(
    ("table", "policy"),
    [({}, "earnings"), ({"turn": 9}, "ratio"), ({"turn": 9, "policy": "earnings"}, "earnings")],
)
def test_a_ratios_terms_ask_for_a_ratio(table, policy):
    assert SchedulerSettings.from_table("scheduler", table).policy == policy


def test_the_default_ratio_turns_from_100_to_1_into_1_to_100():
    share = ByRatio(SchedulerSettings()).dual_share
    ratios = [1 / (share(moves + 1) - share(moves)) for moves in (0, 2000, 4000, 10**6)]
    assert ratios == pytest.approx([100, 1, 0.01, 0.01], rel=0.01)


def test_a_primal_agent_is_due_again_once_the_dual_has_caught_up():
    scheduler = ByRatio(SchedulerSettings())
    assert scheduler.is_due("tabu")
    scheduler.charge_primal("tabu", {"moves": 250}, Gains())
    assert not scheduler.is_due("tabu")
    scheduler.charge_dual({"evaluations": 10}, Gains())
    assert scheduler.is_due("tabu")
    assert not scheduler.is_overdue("tabu")
    scheduler.charge_dual({"evaluations": 100}, Gains())
    assert scheduler.is_overdue("tabu")


@pytest.mark.parametrize("transport", ["inline", "async"])
@pytest.mark.parametrize("ratio", [0.1, 2.0])
def test_a_fixed_ratio_holds(transport, ratio):
    config = {"scheduler": {"start_ratio": ratio, "end_ratio": ratio}}
    problem = duality_gap(60, 60, 0, variant="c")
    stats = coop.solve(problem, config=config, transport=transport).stats
    assert stats["evaluations"] > 10_000
    assert stats["moves"] / stats["evaluations"] == pytest.approx(ratio, rel=0.35)
