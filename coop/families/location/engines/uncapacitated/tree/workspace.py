"""Everything that one dual agent's kernels read and write."""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.uncapacitated.bounds.relaxation import (
    Relaxation,
    new_relaxation,
)
from coop.families.location.engines.uncapacitated.bounds.rounding import Best, new_best
from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.families.location.engines.uncapacitated.tree.nodes import Node
from coop.families.location.settings import DualSettings
from coop.protocol.data.arrays import Floats, Singles
from coop.search.jit.kernels import record, record_from, routine
from coop.search.jit.vectors import aligned
from coop.search.lagrangian.bounding import Tally, Tuning
from coop.search.lagrangian.bundle import Bundle, new_bundle
from coop.search.lagrangian.cut_cache import CutCache, new_cache
from coop.search.proof.writer import ProofWriter
from coop.search.tree.stack import NodeStack, new_stack, top_node


class SiteTuning(Tuning):
    """DualSettings, as kernels can read them."""

    branch_on_reduced_cost: bool
    leave_early: bool
    cache_recall: int
    care: float
    count_survey: bool
    count_tightening: bool


class SiteTally(Tally):
    recalled: int  # cuts taken from the cache
    root_round: int  # the most iterations in this round at the root
    may_widen: bool  # Is it worth pausing for longer lists?


class Workspace(NamedTuple):
    tuning: SiteTuning
    tally: SiteTally
    stack: NodeStack
    relaxation: Relaxation
    bundle: Bundle
    cache: CutCache
    best: Best
    weights: Floats  # of the customers, relative to their mean
    if_open: Floats  # per site: the top node's bound if the site were fixed open
    if_closed: Floats
    if_count: Floats  # per number of open sites: the top node's bound
    count_bounds: Floats  # the same for the whole tree
    average: Singles  # of the relaxed solutions at the top node
    writer: ProofWriter


def new_workspace(
    instance: Instance, weights: Floats, settings: DualSettings, writer: ProofWriter
) -> Workspace:
    sites, customers = len(instance.opening), len(instance.cheapest)
    by_reduced_cost = settings.branching == "reduced-cost"
    return Workspace(
        tuning=record_from(SiteTuning, settings, branch_on_reduced_cost=by_reduced_cost),
        tally=record(SiteTally),
        stack=new_stack(Node, instance.fixed, customers),
        relaxation=new_relaxation(sites, customers),
        bundle=new_bundle(max(settings.root_bundle, settings.node_bundle), customers, sites),
        cache=new_cache(settings.cache, customers, sites),
        best=new_best(instance),
        weights=weights / (weights.mean() or 1),
        if_open=aligned(sites),
        if_closed=aligned(sites),
        if_count=aligned(sites + 1),
        count_bounds=np.full(sites + 1, -np.inf),
        average=aligned(sites, dtype=np.float32),
        writer=writer,
    )


@routine
def operations(space: Workspace) -> int:
    return space.tally.work + space.relaxation.state.work + space.bundle.state.work


@routine
def is_pruned(space: Workspace) -> bool:
    return bool(top_node(space.stack).bound > space.best.state.cutoff)


@routine
def is_scouting(space: Workspace) -> bool:
    return bool(top_node(space.stack).scout)
