"""Chooses the transport, and keeps the right number of dual agents at work."""

from collections.abc import Callable

from coop.protocol.contracts.agent import Model
from coop.protocol.errors import InputError
from coop.runtime.cpus import usable_cpus
from coop.runtime.hosting import AgentSpec
from coop.runtime.run import Run
from coop.runtime.settings import RunSettings
from coop.runtime.transports.base import Transport
from coop.runtime.transports.local import AutoTransport, InlineTransport, ThreadTransport

# Some 30 ms. A shorter solve stays inline, which costs nothing.
_SPREAD_OPERATIONS = 30_000_000
# More must be asked for: a library should not take over a large machine.
_MOST_AUTOMATIC_WORKERS = 8
_REPLACEMENTS_PER_WORKER = 3  # so that a lease that kills every worker cannot go on for ever
_LONELY_SECONDS = 5.0  # before the user is told that a cluster has no workers


def open_transport(
    name: str, model: Model, scheduler: object = None, workers: int = 0
) -> Transport:
    if name == "dask":
        try:
            from coop.runtime.transports.cluster import ClusterTransport
        except ModuleNotFoundError:
            raise InputError("the dask transport needs coop's extra, [cluster]") from None
        return ClusterTransport(model, scheduler, workers or _automatic_workers())
    if name == "async":
        return ThreadTransport(model)
    if name == "process":
        from coop.runtime.transports.processes import ProcessTransport

        return ProcessTransport(model)
    return AutoTransport(model) if name == "auto" else InlineTransport(model)


def _automatic_workers() -> int:
    return min(usable_cpus(), _MOST_AUTOMATIC_WORKERS)


class Crew:
    """An observer that starts the dual agents: at first, on spreading, and to replace lost ones."""

    def __init__(self, settings: RunSettings, worker: Callable[[int], AgentSpec]) -> None:
        automatic = _automatic_workers() if settings.transport == "auto" else 1
        self._size = settings.workers or automatic
        self._elastic = not settings.workers
        self._worker = worker
        self._started = 0

    def __call__(self, run: Run) -> None:
        transport, wanted = run.transport, self._size
        if isinstance(transport, AutoTransport) and not transport.parallel:
            if wanted > 1 and run.work["operations"] >= _SPREAD_OPERATIONS:
                transport.spread()
            else:
                wanted = 1
        if run.remote and self._elastic:
            wanted = max(run.remote.capacity, 1)
        if run.remote and not run.remote.capacity and run.clock() > _LONELY_SECONDS:
            run.warn("the cluster has no workers; waiting for one to join")
        for warning in run.remote.warnings if run.remote else ():
            run.warn(warning)
        lost = sum(1 for member in run.members.values() if member.spec.dual and member.failure)
        while self._started < wanted + min(lost, _REPLACEMENTS_PER_WORKER * wanted):
            self._started += 1
            run.add_agent(self._worker(self._started))
