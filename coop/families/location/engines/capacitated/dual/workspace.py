"""Everything that one dual agent's kernels read and write."""

from typing import Any, NamedTuple

import numpy as np

from coop.families.location.engines.capacitated.dual.core import Core, new_core
from coop.families.location.engines.capacitated.dual.nodes import Node, marks_length
from coop.families.location.engines.capacitated.dual.pseudocosts import new_history
from coop.families.location.engines.capacitated.dual.relaxation import Relaxation, new_relaxation
from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.families.location.settings import FlowSettings
from coop.protocol.data.arrays import Fixings, Floats, Ints, Singles
from coop.search.jit.kernels import record, routine
from coop.search.lagrangian.bundle import Bundle, narrowed, new_bundle
from coop.search.tree.stack import NodeStack, new_stack


class Rules:
    """FlowSettings, as kernels can read them."""

    root_iterations: int
    node_iterations: int
    root_bundle: int
    node_bundle: int


class Tally:
    nodes: int
    evaluations: int
    work: int
    cutoff: float  # as an excess: a node whose bound is above this holds nothing better
    in_node: bool  # is the top node's bundle method under way?
    bounded: bool  # has it ended?
    iterations: int  # of that bundle method
    bound_before: float  # the node's, when that began
    stalled_at: float  # the bound when it last seemed to have converged
    height: int  # of the stack, when the last node began
    dive_start: int  # in evaluations
    round_at: int  # in operations: when the agent next wants an averaged solution
    averaged: bool  # is there one for it?
    found: bool  # is there a candidate for it to look at?


class Workspace(NamedTuple):
    rules: Rules
    tally: Tally
    stack: NodeStack
    core: Core
    relaxation: Relaxation
    bundle: Bundle
    average: Singles  # of the relaxed solutions at the top node
    candidate: Fixings
    trial: Floats  # per place: the multipliers that were evaluated last
    best: Floats  # and those at the bundle's centre
    sizes: Floats  # per place: the demand, relative to the mean
    if_open: Floats  # per site, after pricing: the rise of the bound
    if_all_left: Floats  # per place: the same if the customer leaves the sites that must open
    options: Ints  # per place: its pairs that are left after fixing
    history: Floats  # of the rises that branching has brought


def new_workspace(instance: Instance, settings: FlowSettings) -> Workspace:
    customers, sites = len(instance.demands), len(instance.opening)
    variables = sites + len(instance.sites) * instance.single_source
    shared = {key: value for key, value in vars(settings).items() if key in Rules.__annotations__}
    return Workspace(
        rules=record(Rules, **shared),
        tally=record(Tally, cutoff=instance.ceiling),
        stack=new_stack(Node, instance.fixed, customers, marks_length(instance)),
        core=new_core(instance),
        relaxation=new_relaxation(instance),
        bundle=new_bundle(
            max(settings.root_bundle, settings.node_bundle), customers + 1, variables
        ),
        average=np.zeros(variables, np.float32),
        candidate=instance.fixed.copy(),
        **{name: np.zeros(customers) for name in ("trial", "best", "sizes")},
        if_open=np.zeros(sites),
        if_all_left=np.zeros(customers),
        options=np.zeros(customers, np.int64),
        history=new_history(sites),
    )


@routine
def core_arrays(space: Workspace) -> tuple[Any, ...]:
    """Of the bundle, with a coordinate for each free customer, and one for all of them."""
    return narrowed(space.bundle, space.core.state.n_customers + 1, count_variables(space))


@routine
def count_variables(space: Workspace) -> int:
    """The sites and, with single sourcing, the pairs."""
    return min(len(space.if_open) + space.core.state.n_pairs, len(space.average))


@routine
def operations(space: Workspace) -> int:
    relaxation = space.relaxation
    knapsacks = relaxation.sack.state.work + relaxation.selection.sack.state.work
    own = space.tally.work + space.core.state.work + relaxation.state.work
    return own + knapsacks + space.bundle.state.work
