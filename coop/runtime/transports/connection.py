"""The Dask client of a solve: the user's, one for their scheduler, or one for a local cluster."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import Any

from distributed import Client, LocalCluster, default_client

from coop.protocol.errors import InputError
from coop.runtime.transports.spawning import ctrl_c_deferred, main_module_hidden

_CONNECT_SECONDS = 10
_LOOK_SECONDS = 0.1  # between looks at the deadline, while a call is under way
# Dask binds its dashboards to every interface unless each is told otherwise.
_LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}


@contextlib.contextmanager
def connected(scheduler: object, local_workers: int) -> Iterator[Any]:
    """Yields a Dask client. Only what is opened here is closed afterwards."""
    if scheduler is None:
        with contextlib.suppress(ValueError):
            scheduler = default_client()
    if isinstance(scheduler, Client):
        if scheduler.asynchronous or scheduler.status != "running":
            raise InputError("the Dask client must be running, and not asynchronous")
        yield scheduler
    elif scheduler is None:
        with local_cluster(local_workers) as cluster, _client_for(cluster) as client:
            yield client
    elif isinstance(scheduler, str):
        with _client_for(scheduler) as client:
            yield client
    else:
        raise InputError(
            f"scheduler must be an address or a Client, not {type(scheduler).__name__}"
        )


def in_background(call: Callable[[], None], meanwhile: Callable[[], None]) -> None:
    """Makes a call on another thread.

    Dask's calls wait for ever on a scheduler that hangs. `meanwhile` may raise to give up.
    """
    done: Future[None] = Future()

    def run() -> None:
        try:
            call()
            done.set_result(None)
        except BaseException as error:
            done.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not wait([done], _LOOK_SECONDS).done:
        meanwhile()
    done.result()


def local_cluster(workers: int, **options: Any) -> Any:
    with main_module_hidden(), ctrl_c_deferred():
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            **_LOOPBACK | options,
        )


def _client_for(target: Any) -> Any:
    """Connects to a scheduler or a cluster. TLS follows Dask's own configuration."""
    try:
        return Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"scheduler {target}: cannot connect: {cause}") from None
