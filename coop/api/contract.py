"""Checks a plug-in against the agent contract before it is trusted with a long solve."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from coop.api.families import samples_named, solver_of, statement_of
from coop.api.plugins import AgentSource, name_of, plugin_specs
from coop.api.solve import solve
from coop.protocol.contracts.agent import Cutting, Model
from coop.protocol.data.arrays import FREE, Array
from coop.protocol.errors import AgentError, InputError, ProtocolError
from coop.protocol.wire.messages import (
    COORDINATOR,
    Bound,
    Cuts,
    Envelope,
    GuideRequest,
    GuidingSolution,
    Incumbent,
    Message,
    PartialSolution,
    Stop,
)
from coop.runtime.cut_pool import check_cuts
from coop.runtime.hosting import AgentSpec, Host, Reply

_QUIET_STEPS = 3  # without mail, in which the agent's bounds must hold for the optimum too
# Five times the contract's limit, so that a busy machine does not fail a good agent.
_SLOW_SECONDS = 0.25
_REFERENCE_SECONDS = 5  # for the solve whose plan the agent is judged by
_BOUND_TOLERANCE = 1e-7  # relative; what a proof promises


def check_agent(agent: AgentSource, problem: object = "uflp", **options: Any) -> None:
    """Raise AgentError, saying what is wrong, unless the agent keeps the contract.

    It is stepped with every kind of mail, twice with one seed, on `problem` or, if that is
    a name as for --problem, on small samples that between them have every feature.
    """
    [spec] = plugin_specs([agent], {name_of(agent): options}, seed=0)
    problems = samples_named(problem) if isinstance(problem, str) else [problem]
    for number, sample in enumerate(problems):
        if breach := next(_breaches(spec, sample), None):
            where = f"sample {number}, " * isinstance(problem, str) + repr(sample)
            raise AgentError(f"agent {spec.name} {breach} (on {where})")


def _breaches(spec: AgentSpec, problem: object) -> Iterator[str]:
    """Each way in which the agent breaks the contract on this problem."""
    statement, reference = statement_of(problem), solve(problem, time_limit=_REFERENCE_SECONDS)
    if reference.objective is None:
        raise InputError("an agent can only be checked on a problem with a known solution")
    model = solver_of(problem).model(statement.standard_form)
    best, optimum = model.appraise(statement.encode(reference))
    script = _script(best, optimum, model.root().fixed)
    first, second = (_play(spec, model, script) for _ in range(2))
    for step, reply in enumerate(first):
        if reply.failure:
            yield reply.failure
        # Once told of the optimum, an agent may claim anything of the solutions that beat it.
        unaware = step <= _QUIET_STEPS
        for message in reply.messages:
            yield from _faults(message, model, optimum if unaware else math.inf)
    if [reply.messages for reply in first] != [reply.messages for reply in second]:
        yield "sent different messages with the same seed: draw all randomness from rng"
    # The second play has nothing left to compile. A third tells a slow step from a busy machine.
    times = np.array([reply.seconds for reply in second[1:]])
    if times.max(initial=0) > _SLOW_SECONDS:
        third = [reply.seconds for reply in _play(spec, model, script)[1:]]
        times = np.minimum(times, third) if len(third) == len(times) else times
    if (seconds := times.max(initial=0)) > _SLOW_SECONDS:
        yield f"took {seconds:.2f} s over a step, which should last 0.05 s at most"


def _script(best: Array, objective: float, root: Array) -> list[list[Message]]:
    """The inbox of each step: empty at first, and then every kind of mail."""
    known = best.astype(root.dtype) if best.shape == root.shape else _leading_values(best, root)
    half = np.where(np.arange(len(known)) % 2, known, FREE).astype(root.dtype)
    return [
        *[[]] * _QUIET_STEPS,
        [Incumbent(best, objective)],
        [GuidingSolution(np.zeros_like(best))],
        [PartialSolution(half), GuidingSolution(best)],
        [PartialSolution(known)],
        [],
    ]


def _leading_values(solution: Array, root: Array) -> Array:
    """Fixings from a solution of another form: the 0-1 variables that both start with."""
    start = np.resize(solution, len(root))
    return np.where(np.isin(start, (0, 1)).cumprod(), start, FREE).astype(root.dtype)


def _play(spec: AgentSpec, model: Model, script: Sequence[Sequence[Message]]) -> list[Reply]:
    host = Host(spec, model)
    replies = [host.start()]
    for inbox in script:
        if replies[-1].failure or any(isinstance(sent, Stop) for sent in replies[-1].messages):
            break
        replies.append(host.step([Envelope(0, 0, COORDINATOR, spec.name, m) for m in inbox]))
    return replies


def _faults(message: Message, model: Model, optimum: float) -> Iterator[str]:
    match message:
        case Incumbent():
            try:
                model.appraise(message.solution)
            except InputError as error:
                yield f"offered an unusable solution: {error}"
        case Bound() if message.value > optimum + _BOUND_TOLERANCE * abs(optimum):
            yield f"sent the bound {message.value}, but a solution costs {optimum}"
        case PartialSolution() if not model.is_partial_solution(message.fixed):
            yield "sent a partial solution of the wrong shape or with wrong values"
        case Cuts() if isinstance(model, Cutting):
            try:
                check_cuts(message, model.n_columns)
            except ProtocolError as error:
                yield str(error)
        case Bound() | PartialSolution() | GuideRequest() | Stop():
            pass
        case _:
            yield f"sent a {type(message).__name__}, which is not its to send"
