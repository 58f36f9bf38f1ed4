import pytest

import coop
from coop.families.location.generate import duality_gap
from coop.runtime.scheduler import Scheduler
from coop.runtime.settings import SchedulerSettings


def test_the_default_ratio_turns_from_100_to_1_into_1_to_100():
    share = Scheduler(SchedulerSettings()).dual_share
    ratios = [1 / (share(moves + 1) - share(moves)) for moves in (0, 2000, 4000, 10**6)]
    assert ratios == pytest.approx([100, 1, 0.01, 0.01], rel=0.01)


def test_a_primal_agent_is_due_again_once_the_dual_has_caught_up():
    scheduler = Scheduler(SchedulerSettings())
    assert scheduler.is_due("tabu")
    scheduler.charge_primal("tabu", {"moves": 250})
    assert not scheduler.is_due("tabu")
    scheduler.charge_dual({"evaluations": 10})
    assert scheduler.is_due("tabu")
    assert not scheduler.is_overdue("tabu")
    scheduler.charge_dual({"evaluations": 100})
    assert scheduler.is_overdue("tabu")


@pytest.mark.parametrize("transport", ["inline", "async"])
@pytest.mark.parametrize("ratio", [0.1, 2.0])
def test_a_fixed_ratio_holds(transport, ratio):
    config = {"scheduler": {"start_ratio": ratio, "end_ratio": ratio}}
    problem = duality_gap(60, 60, 0, variant="c")
    stats = coop.solve(problem, config=config, transport=transport).stats
    assert stats["evaluations"] > 10_000
    assert stats["moves"] / stats["evaluations"] == pytest.approx(ratio, rel=0.35)
