"""Everything that one dual agent's kernels read and write."""

from typing import Any, NamedTuple

import numpy as np

from coop.families.assignment.dual.nodes import Assigned, Node
from coop.families.assignment.dual.relaxation import Relaxation, new_relaxation
from coop.families.assignment.dual.residual import Residual, new_residual
from coop.families.assignment.presolve.instance import Instance
from coop.families.assignment.settings import RoundSettings
from coop.protocol.data.arrays import Singles
from coop.search.jit.kernels import record, record_from, routine
from coop.search.lagrangian.bounding import Tally, Tuning
from coop.search.lagrangian.bundle import Bundle, narrowed, new_bundle
from coop.search.proof.writer import ProofWriter
from coop.search.tree.stack import NodeStack, new_stack, top_node


class RoundTuning(Tuning):
    """RoundSettings, as kernels can read them."""

    fixing: bool


class RoundTally(Tally):
    cutoff: float  # as an excess: a node whose bound is above this holds nothing better
    hold: bool  # Does the explorer want the top node, unsplit, once its pairs have their rises?


class Workspace(NamedTuple):
    tuning: RoundTuning
    tally: RoundTally
    stack: NodeStack
    residual: Residual
    relaxation: Relaxation
    bundle: Bundle
    average: Singles  # per pair: of the relaxed solutions at the top node
    candidate: Assigned
    writer: ProofWriter


def new_workspace(instance: Instance, settings: RoundSettings, writer: ProofWriter) -> Workspace:
    (resources, jobs), pairs = instance.excess.shape, int(np.isfinite(instance.excess).sum())
    return Workspace(
        tuning=record_from(RoundTuning, settings),
        tally=record(RoundTally, cutoff=instance.ceiling),
        stack=new_stack(Node, np.zeros(jobs, np.int32), jobs, longest_list=pairs, most=512),
        residual=new_residual(resources, jobs, pairs),
        relaxation=new_relaxation(instance, pairs),
        bundle=new_bundle(max(settings.root_bundle, settings.node_bundle), jobs, pairs),
        average=np.zeros(pairs, np.float32),
        candidate=np.zeros(jobs, np.int32),
        writer=writer,
    )


@routine
def bundle_arrays(space: Workspace) -> tuple[Any, ...]:
    """The bundle's arrays, with a coordinate for each free job and a variable for each pair."""
    return narrowed(space.bundle, space.residual.state.n_jobs, space.residual.state.n_pairs)


@routine
def operations(space: Workspace) -> int:
    return space.tally.work + space.relaxation.sack.state.work + space.bundle.state.work


@routine
def top_cutoff(space: Workspace) -> float:
    """The top node's cutoff: the incumbent's, or the target of its round if that is lower."""
    return float(min(space.tally.cutoff, top_node(space.stack).target))


@routine
def is_pruned(space: Workspace) -> bool:
    return bool(top_node(space.stack).bound > top_cutoff(space))
