import itertools

import numpy as np
import pytest

import coop
from coop.families.location.heuristics.tabu import TabuAgent
from tests.built_in import as_plugin
from tests.instances import branching_problem
from tests.runtime import plugins

OUTSIDE_STATE = itertools.count()


class Unrepeatable(plugins.Quiet):
    def step(self, inbox):
        return [coop.Bound(-1e9 - next(OUTSIDE_STATE))]


class IgnoresLimits(plugins.Quiet):
    def step(self, inbox):
        return [coop.Incumbent(np.ones(self.sites, bool))]


class ExpectsOnlyIncumbents(plugins.Quiet):
    def step(self, inbox):
        self.seen = [message.objective for message in inbox]


class Guides(plugins.Quiet):
    def step(self, inbox):
        return [coop.GuidingSolution([True])]


def test_the_built_in_agent_keeps_the_contract():
    assert coop.check_agent(as_plugin(TabuAgent), patience=10) is None


@pytest.mark.parametrize(
    ("agent", "breach"),
    [
        (plugins.Raises, "raised ZeroDivisionError"),
        (plugins.FailsToStart, "no licence"),
        (plugins.Rubbish, "not a message"),
        (plugins.Liar, "sent the bound 1e.18, but a solution costs"),
        (Unrepeatable, "different messages with the same seed"),
        (IgnoresLimits, "sites 1, 2 must be closed .on sample 2"),
        (ExpectsOnlyIncumbents, "'GuidingSolution' object has no attribute"),
        (Guides, "not its to send"),
    ],
)
def test_a_breach_is_named(agent, breach):
    with pytest.raises(coop.AgentError, match=f"agent {agent.__name__} .*{breach}"):
        coop.check_agent(agent)


def test_checks_on_the_callers_own_problem():
    assert coop.check_agent(IgnoresLimits, branching_problem()) is None
