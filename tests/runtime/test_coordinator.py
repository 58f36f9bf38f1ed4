import numpy as np
import pytest

from coop import FacilityLocation
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.protocol.errors import ProtocolError
from coop.protocol.wire.messages import (
    Bound,
    GuideRequest,
    GuidingSolution,
    Incumbent,
    Lease,
    LeaseReturn,
    PartialSolution,
    Recall,
    Stop,
    Subtree,
)
from coop.runtime.coordinator import Coordinator
from coop.runtime.hosting import AgentSpec
from coop.runtime.mail import PostOffice
from coop.runtime.settings import MessageSettings, TreeSettings

# Site 0 alone costs 19, site 1 alone 15, both 21.
PROBLEM = FacilityLocation([10, 10], [[0, 4], [9, 1]])
FIRST, SECOND = np.eye(2, dtype=bool)


class Scene:
    """A coordinator whose worker "dual" holds the root as lease 0."""

    def __init__(self, **routes):
        self.post = PostOffice(lambda: 0.0)
        self.coordinator = Coordinator(
            LocationModel(PROBLEM), self.post, TreeSettings(), MessageSettings(**routes)
        )
        self.send = self.coordinator.receive
        for spec in (
            AgentSpec("tabu", object),
            AgentSpec("trusted", object, prover=True),
            AgentSpec("dual", object, dual=True, prover=True),
        ):
            self.coordinator.join(spec)
        self.coordinator.hand_out_work()
        self.inbox("dual")

    def inbox(self, agent):
        return [mail.message for mail in self.post.collect(agent)]


@pytest.fixture
def scene():
    return Scene()


def test_an_incumbent_is_recomputed_and_passed_to_the_others(scene):
    scene.send("tabu", Incumbent(FIRST, objective=-5.0))
    assert (scene.coordinator.objective, scene.coordinator.incumbent.finder) == (19, "tabu")
    assert scene.inbox("dual") == [Incumbent(FIRST, 19.0)]
    scene.send("dual", Incumbent([True, True], objective=0.0))
    assert scene.coordinator.objective == 19
    assert scene.inbox("tabu") == []


@pytest.mark.parametrize("solution", [[False, False], [True], [2, 0], [0.5, 1]])
def test_an_unusable_solution_is_refused(scene, solution):
    with pytest.raises(ProtocolError, match="unusable solution"):
        scene.send("tabu", Incumbent(solution))
    assert scene.coordinator.incumbent is None


def test_only_provers_move_the_bound_or_fix_sites(scene):
    scene.send("tabu", Bound(14.0))
    scene.send("tabu", PartialSolution([0, 1]))
    assert (scene.coordinator.bound, scene.inbox("dual")) == (1, [])
    scene.send("trusted", Bound(11.2))
    scene.send("trusted", PartialSolution([-1, 1]))
    assert (scene.coordinator.bound, scene.inbox("dual")) == (12, [PartialSolution([-1, 1])])


def test_a_provers_bound_can_finish_the_proof(scene):
    scene.send("trusted", Bound(15.0))
    scene.send("tabu", Incumbent(FIRST))
    assert not scene.coordinator.finished
    scene.send("tabu", Incumbent(SECOND))
    assert scene.coordinator.finished


def test_the_proof_needs_every_lease_back(scene):
    scene.send("tabu", Incumbent(SECOND))
    scene.send("dual", Bound(14.5, lease=0))
    scene.send("dual", LeaseReturn(99, ()))
    assert not scene.coordinator.finished
    scene.send("dual", LeaseReturn(0, ()))
    assert scene.coordinator.finished
    assert scene.coordinator.bound == 15


def test_a_guide_is_fetched_for_the_agent_that_asked(scene):
    scene.send("tabu", GuideRequest())
    assert scene.inbox("dual") == [GuideRequest()]
    scene.send("dual", GuidingSolution(FIRST))
    assert (scene.inbox("tabu"), scene.inbox("trusted")) == ([GuidingSolution(FIRST)], [])


def test_each_kind_of_cooperation_can_be_switched_off():
    scene = Scene(incumbents=False, partial_solutions=False, guiding_solutions=False)
    scene.send("tabu", GuideRequest())
    scene.send("dual", Incumbent(FIRST))
    scene.send("dual", PartialSolution([-1, 1], lease=0))
    assert scene.inbox("tabu") == scene.inbox("dual") == []


def test_an_idle_worker_causes_one_recall_and_then_gets_a_share(scene):
    scene.coordinator.join(AgentSpec("late", object, dual=True, prover=True))
    scene.coordinator.hand_out_work()
    assert scene.inbox("dual") == [Recall(0)]
    scene.coordinator.hand_out_work()
    assert scene.inbox("dual") == []
    halves = Subtree(2, [0, -1], b"x"), Subtree(3, [1, -1], b"y")
    scene.send("dual", LeaseReturn(0, halves))
    scene.coordinator.hand_out_work()
    assert [scene.inbox(name)[-1].subtrees for name in ("dual", "late")] == [halves[:1], halves[1:]]


def test_a_worker_that_stops_gives_up_its_lease(scene):
    scene.send("dual", Stop())
    assert "dual" not in scene.coordinator.agents
    assert (len(scene.coordinator.frontier.pool), scene.coordinator.finished) == (1, False)


@pytest.mark.parametrize("message", [Lease(1, (), 1, "plunge"), LeaseReturn(0, ()), Recall(0)])
def test_a_tabu_has_no_say_over_leases(scene, message):
    with pytest.raises(ProtocolError, match="not its to send"):
        scene.send("trusted", message)
