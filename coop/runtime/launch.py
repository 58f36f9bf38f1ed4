"""Chooses the transport, and says which agents start at once and which later."""

import os
from collections.abc import Sequence

from coop.runtime.hosting import AgentSpec
from coop.runtime.run import Observer, Run
from coop.runtime.settings import RunSettings
from coop.runtime.transports.auto import AutoTransport
from coop.runtime.transports.base import Transport
from coop.runtime.transports.inline import InlineTransport

# About a tenth of a second.
_SPREAD_OPERATIONS = 80_000_000
# One coordinator thread keeps about this many workers' threads busy.
_MOST_AUTOMATIC_WORKERS = 8


def worker_count(settings: RunSettings) -> int:
    if settings.workers or settings.transport != "auto":
        return settings.workers or 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_AUTOMATIC_WORKERS)


def open_transport(settings: RunSettings, problem: object) -> Transport:
    if settings.transport == "async":
        from coop.runtime.transports.tasks import TaskTransport

        return TaskTransport(problem)
    return (AutoTransport if settings.transport == "auto" else InlineTransport)(problem)


def launch(run: Run, primals: Sequence[AgentSpec], duals: Sequence[AgentSpec]) -> list[Observer]:
    """Start the agents. Returns the observers that start the rest when it is worth it."""
    transport = run.transport
    if not isinstance(transport, AutoTransport) or len(duals) == 1:
        for spec in (*primals, *duals):
            run.add_agent(spec)
        return []

    def spread_when_worth_it(run: Run) -> None:
        if not transport.parallel and run.work["operations"] >= _SPREAD_OPERATIONS:
            transport.spread()
            for spec in duals[1:]:
                run.add_agent(spec)

    for spec in (*primals, duals[0]):
        run.add_agent(spec)
    return [spread_when_worth_it]
