"""One dual agent on a whole problem, with no coordinator: for the questions within a question."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from coop.families.location.engines.capacitated.dual.agent import CapacitatedDual
from coop.families.location.engines.capacitated.model import CapacitatedModel
from coop.families.location.engines.capacitated.presolve.building import lay_out
from coop.families.location.engines.capacitated.transportation.router import Router
from coop.families.location.model.flows import StrandedError
from coop.families.location.model.problem import FacilityLocation
from coop.protocol.data.arrays import Array, Bools
from coop.protocol.deadline import Resumable, finish, is_out_of_time
from coop.protocol.wire.messages import Incumbent, Lease, LeaseReturn, Message
from coop.search.incumbent import IncumbentStore
from coop.search.tree.compiled import NEVER

_OPERATIONS_PER_PAIR = 30  # of building an instance


class Outcome(NamedTuple):
    solution: Array | None
    proved: bool  # that there is none, or none better


def search_alone(
    problem: FacilityLocation,
    operations: float,
    tally: IncumbentStore,
    options: Mapping[str, Any],
    *,
    start: Array | None = None,
    below: float = math.inf,
    cheaper_than: float = math.inf,
) -> Resumable[Outcome]:
    """Search a problem for at most so many operations, which `tally` counts.

    With `below`, it ends at the first solution that costs less. With `cheaper_than`, it seeks
    the best of those that do.
    """
    try:
        model = CapacitatedModel(problem, (yield from lay_out(problem)))
    except StrandedError:
        return Outcome(None, proved=True)
    tally.counts["operations"] += _OPERATIONS_PER_PAIR * len(model.instance.sites)
    agent, best = CapacitatedDual(model, np.random.default_rng(0), **options), start
    if (limit := min(below, cheaper_than)) < math.inf:
        agent.seek_below(limit)
    mail: list[Message] = [] if start is None else [Incumbent(*model.appraise(start))]
    waiting, searching = [model.root()], False
    while (waiting or searching) and agent.work["operations"] < operations:
        if not searching:
            mail.append(Lease(0, (waiting.pop(),), NEVER, "plunge"))
        tally.counts.subtract(agent.work)
        messages, mail, searching = list(agent.step(mail)), [], True
        tally.counts.update(agent.work)
        for message in messages:
            if isinstance(message, Incumbent):
                best = message.solution
            elif isinstance(message, LeaseReturn):
                waiting, searching = [*waiting, *message.subtrees], False
        if best is not None and below < math.inf:
            return Outcome(best, proved=False)
        if is_out_of_time():  # Whoever runs this search would drop it, and the best with it.
            break
        yield
    return Outcome(best, proved=not (waiting or searching))


def overloaded_sites(problem: FacilityLocation) -> Bools | None:
    """Find sites that cannot hold the customers who have no others, even if all sites open."""
    with contextlib.suppress(StrandedError):
        instance, usable = finish(lay_out(problem)), ~problem.forced_closed
        router = Router(instance, np.random.default_rng(0))
        if not finish(router.split(usable, np.zeros(len(usable)), math.inf)):
            reached = router.transport.reached[: router.transport.state.n_reached]
            return np.isin(np.arange(len(usable)), reached) if reached.size else usable
    return None
