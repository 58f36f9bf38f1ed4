import numpy as np

from coop.protocol.wire.messages import Subtree
from coop.runtime.frontier import Frontier
from coop.runtime.settings import TreeSettings

NOTHING = np.full(3, -1, np.int8)


def frontier_of(*subtrees, **settings):
    parts = [Subtree(bound, np.array(fixed, np.int8)) for bound, fixed in subtrees]
    return Frontier(parts, TreeSettings(**settings), cutoff=100)


def three(**settings):
    return frontier_of((5, [1, 0, -1]), (3, [1, 1, 0]), (7, [1, 0, 1]), **settings)


def bounds(lease):
    return [subtree.bound for subtree in lease.subtrees]


def test_deals_the_best_subtrees_evenly_among_the_idle_workers():
    assert bounds(three().lend("a", workers=1)) == [3, 5, 7]
    frontier = frontier_of(*((bound, NOTHING) for bound in range(7)))
    hands = [bounds(frontier.lend(holder, workers=3)) for holder in "abc"]
    assert hands == [[0, 3, 6], [1, 4], [2, 5]]


def test_dives_when_past_the_memory_cap():
    frontier = three(search="best-first", memory_mb=0.0015)
    over, under = frontier.lend("a", 1), frontier.lend("b", 1)
    assert (over.search, bounds(over)) == ("depth-first", [7])
    assert (under.search, bounds(under)) == ("best-first", [3, 5])


def test_leased_subtrees_count_for_the_bound_and_for_emptiness():
    frontier = three()
    frontier.lend("a", 3)
    assert frontier.least_bound() == 3
    frontier.prune(4)
    assert not frontier.pool
    assert not frontier.is_empty()
    frontier.settle("a", [Subtree(4.5, NOTHING)])
    assert frontier.is_empty()


def test_shared_values_hold_for_leased_subtrees_too():
    frontier = three()
    frontier.lend("a", 3)
    assert frontier.shared_values(NOTHING).tolist() == [1, -1, -1]
    assert frontier.shared_values(np.array([1, -1, -1])) is None
    frontier.settle("a", [])
    assert frontier.shared_values(NOTHING).tolist() == [1, 0, -1]


def test_a_revoked_lease_returns_whole_with_what_was_proved_of_it():
    frontier = three()
    frontier.lend("a", 1)
    frontier.loans["a"].bound = 6
    frontier.revoke("a")
    assert bounds(frontier.lend("b", 1)) == [6, 6, 7]
