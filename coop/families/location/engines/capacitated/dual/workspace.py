"""Everything that one dual agent's kernels read and write."""

from typing import Any, NamedTuple

import numpy as np

from coop.families.location.engines.capacitated.dual.nodes import Node, marks_length, new_history
from coop.families.location.engines.capacitated.dual.relaxation import Relaxation, new_relaxation
from coop.families.location.engines.capacitated.dual.residual import Residual, new_residual
from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.families.location.settings import FlowSettings
from coop.protocol.data.arrays import Fixings, Floats, Ints, Singles
from coop.search.jit.kernels import record, record_from, routine
from coop.search.lagrangian.bounding import Tally, Tuning
from coop.search.lagrangian.bundle import Bundle, narrowed, new_bundle
from coop.search.proof.writer import ProofWriter, no_writer
from coop.search.tree.stack import NodeStack, new_stack, top_node


class FlowTally(Tally):
    cutoff: float  # as an excess: a node whose bound is above this holds nothing better
    bound_before: float  # the top node's, when its bundle method began
    round_at: int  # in operations: when the explorer next wants an averaged solution


class Workspace(NamedTuple):
    tuning: Tuning
    tally: FlowTally
    stack: NodeStack
    residual: Residual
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
    writer: ProofWriter  # always off: this engine writes no certificates


def new_workspace(instance: Instance, settings: FlowSettings) -> Workspace:
    customers, sites = len(instance.demands), len(instance.opening)
    variables = sites + len(instance.sites) * instance.single_source
    return Workspace(
        tuning=record_from(Tuning, settings),
        tally=record(FlowTally, cutoff=instance.ceiling),
        stack=new_stack(Node, instance.fixed, customers, marks_length(instance)),
        residual=new_residual(instance),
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
        writer=no_writer(),
    )


@routine
def bundle_arrays(space: Workspace) -> tuple[Any, ...]:
    """The bundle's arrays, with a coordinate for each free customer and one for all of them."""
    return narrowed(space.bundle, space.residual.state.n_customers + 1, count_variables(space))


@routine
def count_variables(space: Workspace) -> int:
    """The length of a relaxed solution: the sites and, with single sourcing, the pairs."""
    return min(len(space.if_open) + space.residual.state.n_pairs, len(space.average))


@routine
def operations(space: Workspace) -> int:
    relaxation = space.relaxation
    knapsacks = relaxation.sack.state.work + relaxation.selection.sack.state.work
    own = space.tally.work + space.residual.state.work + relaxation.state.work
    return own + knapsacks + space.bundle.state.work


@routine
def is_pruned(space: Workspace) -> bool:
    return bool(top_node(space.stack).bound > space.tally.cutoff)
