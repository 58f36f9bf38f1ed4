"""What runs on the Dask scheduler: it clears up after a command that has been killed."""

import contextlib
from typing import Any

from distributed import SchedulerPlugin

from coop.version import __version__


class Janitor(SchedulerPlugin):  # type: ignore[misc]
    """Removes a solve's outposts, and itself, if the solve's client goes without doing so."""

    def __init__(self, name: str, client: str) -> None:
        self._name, self._client, self._version = name, client, __version__

    def start(self, scheduler: Any) -> None:
        if self._version != __version__:  # It has to unpickle our tasks.
            raise RuntimeError(f"it has coop {__version__}")

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._client:
            scheduler.remove_plugin(self._name)
            scheduler.loop.add_callback(self._remove_outposts, scheduler)

    async def _remove_outposts(self, scheduler: Any) -> None:
        with contextlib.suppress(ValueError, OSError):  # There are none, or a worker has gone too.
            await scheduler.unregister_worker_plugin(None, self._name)
