"""Everything that one dual agent's kernels read and write."""

from typing import Any, NamedTuple

import numpy as np

from coop.families.assignment.dual.core import Core, new_core
from coop.families.assignment.dual.nodes import Assigned, Node
from coop.families.assignment.dual.relaxation import Relaxation, new_relaxation
from coop.families.assignment.presolve.instance import Instance
from coop.families.assignment.settings import RoundSettings
from coop.protocol.data.arrays import Singles
from coop.search.jit.kernels import record, routine
from coop.search.lagrangian.bundle import Bundle, narrowed, new_bundle
from coop.search.proof.writer import ProofWriter
from coop.search.tree.stack import NodeStack, new_stack


class Rules:
    """RoundSettings, as kernels can read them."""

    node_iterations: int
    root_bundle: int
    node_bundle: int
    fixing: bool


class Tally:
    nodes: int
    evaluations: int
    work: int
    cutoff: float  # as an excess: a node whose bound is above this holds nothing better
    close_iterations: int  # the most for a node that is bounded closely, as the root is; else 0
    in_node: bool  # is the top node's bundle method under way?
    bounded: bool  # has it ended?
    iterations: int  # of that bundle method
    bound: float  # the best that it has found
    stalled_at: float  # the bound when it last seemed to have converged
    found: bool  # is there a candidate for the agent to look at?


class Workspace(NamedTuple):
    rules: Rules
    tally: Tally
    stack: NodeStack
    core: Core
    relaxation: Relaxation
    bundle: Bundle
    average: Singles  # per pair: of the relaxed solutions at the top node
    candidate: Assigned
    writer: ProofWriter


def new_workspace(instance: Instance, settings: RoundSettings, writer: ProofWriter) -> Workspace:
    (resources, jobs), pairs = instance.excess.shape, int(np.isfinite(instance.excess).sum())
    shared = {key: value for key, value in vars(settings).items() if key in Rules.__annotations__}
    return Workspace(
        rules=record(Rules, **shared),
        tally=record(Tally, cutoff=instance.ceiling),
        stack=new_stack(Node, np.zeros(jobs, np.int32), jobs, longest_list=pairs, most=512),
        core=new_core(resources, jobs, pairs),
        relaxation=new_relaxation(instance, pairs),
        bundle=new_bundle(max(settings.root_bundle, settings.node_bundle), jobs, pairs),
        average=np.zeros(pairs, np.float32),
        candidate=np.zeros(jobs, np.int32),
        writer=writer,
    )


@routine
def core_arrays(space: Workspace) -> tuple[Any, ...]:
    """Of the bundle, with a coordinate for each free job and a variable for each pair."""
    return narrowed(space.bundle, space.core.state.n_jobs, space.core.state.n_pairs)


@routine
def operations(space: Workspace) -> int:
    return space.tally.work + space.relaxation.sack.state.work + space.bundle.state.work
