"""The shared pool of cuts, the target, and plug-ins."""

import math

import numpy as np
import pytest

import coop
from coop.api.families import statement_of
from coop.api.storage import read_checkpoint
from coop.families.binary.dual.agent import BinaryDual
from coop.families.binary.generate import projects
from coop.families.binary.presolve.model import BinaryModel
from coop.families.binary.primal.agent import TabuAgent
from coop.families.binary.problem import minimising
from coop.protocol.errors import ProtocolError
from coop.protocol.wire.messages import Cuts, Lease, LeaseReturn, Subtree, Target
from coop.runtime.coordinator import Coordinator
from coop.runtime.cut_pool import CutPool
from coop.runtime.hosting import AgentSpec
from coop.runtime.mail import PostOffice
from coop.runtime.settings import MessageSettings, TreeSettings
from tests.built_in import as_plugin

PROBLEM = coop.BinaryProgram([100, 100, 100], [[1, 1, 1]], row_lower=1)
FREE = np.full(3, -1, np.int8)


def pair(first, second):
    return Cuts([0, 2], [first, second], [1, 1], [1])


class Scene:
    """The worker "a" holds the root as lease 0, and "b" waits."""

    def __init__(self, **tree):
        self.post = PostOffice(lambda: 0.0)
        self.coordinator = Coordinator(
            BinaryModel(PROBLEM), self.post, TreeSettings(**tree), MessageSettings()
        )
        self.send = self.coordinator.receive
        self.coordinator.join(AgentSpec("guest", object))
        for name in "ab":
            self.coordinator.join(AgentSpec(name, object, dual=True, prover=True))
        self.turn()

    def turn(self, kind=object):
        self.coordinator.hand_out_work()
        inboxes = (
            [mail.message for mail in self.post.collect(name)] for name in ("a", "b", "guest")
        )
        return [[each for each in inbox if isinstance(each, kind)] for inbox in inboxes]

    def split(self, *bounds):
        self.send("a", LeaseReturn(0, [Subtree(bound, FREE) for bound in bounds]))


def test_a_provers_cuts_reach_the_other_workers_once():
    scene = Scene()
    scene.send("guest", pair(0, 2))
    scene.send("a", pair(0, 1))
    scene.split(1, 2)
    assert scene.turn(Cuts) == [[], [pair(0, 1)], []]
    scene.send("b", pair(0, 1))
    assert scene.turn(Cuts) == [[], [], []]


def test_the_pool_is_bounded_and_drops_the_oldest():
    pool = CutPool(2)
    for cuts in (pair(0, 1), pair(0, 2), pair(1, 2)):
        pool.add("a", cuts)
    assert pool.news_for("b") == pool.everything() == Cuts([0, 2, 4], [0, 2, 1, 2], [1] * 4, [1, 1])


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        (([0, 3], [0, 1], [1, 1], [1]), "starts"),
        (([], [], [], []), "starts"),
        (([0, 1], [3], [1], [1]), "outside 0 to 2"),
        (([0, 2], [1, 1], [1, 1], [1]), "twice"),
        (([0, 1], [1], [2**52], [1]), "add up"),
        (([0, 1], [1], [0.5], [1]), "whole numbers"),
    ],
)
def test_malformed_cuts_are_refused(fields, complaint):
    with pytest.raises(ProtocolError, match=complaint):
        Scene().send("a", Cuts(*fields))


def test_a_subtree_beyond_the_target_waits_until_the_target_rises():
    scene = Scene(search="best-first")
    scene.send("guest", coop.Incumbent(np.ones(3)))
    scene.split(0, 200)
    first, second, _ = scene.turn(Lease | Target)
    assert ([part.bound for part in first[0].subtrees], first[1:], second) == (
        [0],
        [Target(150)],
        [],
    )
    scene.send("a", coop.Bound(120, first[0].number))
    first, second, _ = scene.turn(Lease | Target)
    assert (first, second[0].subtrees[0].bound) == ([Target(210)], 200)


def test_without_pausing_every_subtree_is_lent():
    scene = Scene(target_share=1.0)
    scene.send("guest", coop.Incumbent(np.ones(3)))
    scene.split(0, 200)
    assert [len(inbox) for inbox in scene.turn(Lease | Target)] == [1, 1, 0]


def returned(agent, *inbox):
    while True:
        for message in agent.step(inbox):
            if isinstance(message, LeaseReturn):
                return message.subtrees
        inbox = ()


def test_a_worker_gives_paused_nodes_back_whole():
    problem = minimising(projects(0))
    agent = BinaryDual(BinaryModel(problem), np.random.default_rng(0), diving=False, polish=False)
    subtrees = returned(agent, Lease(0, [BinaryModel(problem).root()], 10**15, "plunge"))
    paused = returned(agent, Target(-1e9), Lease(1, subtrees, 10**15, "plunge"))
    assert paused
    while paused:
        paused = returned(agent, Target(math.inf), Lease(2, paused, 10**15, "plunge"))
    assert agent.cutoff == coop.solve(problem).objective - 1


class Forbid:
    """Claims what is false, so that the result shows whether it was believed."""

    def __init__(self, problem, rng):
        pass

    def step(self, inbox):
        return [coop.Cuts([0, 1], [0], [1], [0]), coop.Stop()]


@pytest.mark.parametrize(
    "transport", ["inline", "async", pytest.param("process", marks=pytest.mark.slow)]
)
def test_cuts_travel_and_the_log_and_the_checkpoint_hold_them(transport, tmp_path, coop_command):
    coop_command("generate", "binary", "--variables", 45, "-o", "a.mps")
    problem, files = coop.read("a.mps"), {"log": "log", "checkpoint": "saved"}
    result = coop.solve(problem, transport=transport, workers=2, tabu=False, **files)
    assert result.objective == coop.solve(problem).objective
    stored = read_checkpoint("saved", statement_of(problem).fingerprint()).cuts
    logged = [m for m in coop.read_log("log") if m.type == "cuts" and m.receiver == "coordinator"]
    assert 0 < len(stored.limits) <= sum(len(message.fields["limits"]) for message in logged)
    assert " cuts" in coop_command("log", "show", "log", "--type", "cuts").out
    assert "coefficients" in coop_command("log", "export", "log", "--format", "csv").out
    assert coop_command("log", "check", "log", "a.mps").code == 0
    coop.solve(problem, resume="saved", checkpoint="saved")
    assert read_checkpoint("saved", statement_of(problem).fingerprint()).cuts == stored


def test_only_a_prover_may_cut_and_only_a_0_1_program(tmp_path):
    problem = projects(0, 18, 2)
    assert coop.check_agent(Forbid, "binary") is None
    for prover in (False, True):
        config = {"agents": {"Forbid": {"prover": prover}}}
        coop.solve(
            problem, agents=[Forbid], config=config, transport="inline", log=tmp_path / "log"
        )
        passed_on = [
            m
            for m in coop.read_log(tmp_path / "log")
            if m.type == "cuts" and m.sender == "coordinator"
        ]
        assert bool(passed_on) == prover
    result = coop.solve(
        coop.Assignment([[1, 2]], capacities=1), agents=[Forbid], transport="inline", tabu=False
    )
    assert result.status == "optimal"


def test_the_tabu_agent_repairs_a_guide_and_keeps_to_the_fixings():
    problem = minimising(projects(0))
    assert coop.check_agent(as_plugin(TabuAgent), "binary") is None
    fixed = np.where(np.arange(60) < 9, np.arange(60) % 3 == 1, -1)
    agent, found = TabuAgent(BinaryModel(problem), np.random.default_rng(0)), []
    inbox = [coop.PartialSolution(fixed), coop.GuidingSolution(np.ones(60, bool))]
    for _ in range(6):
        found += [each for each in agent.step(inbox) if isinstance(each, coop.Incumbent)]
        inbox = []
    assert found
    for each in found:
        assert each.objective == problem.cost(each.solution)
        assert np.array_equal(each.solution[:9], fixed[:9])
