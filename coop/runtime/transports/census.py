"""Which of a Dask cluster's workers can take a solve's leases."""

from typing import Any

from coop.runtime.transports.outpost import is_ready
from coop.version import __version__


class Census:
    """One thread takes it while another reads it, so its fields are replaced and never changed."""

    def __init__(self, client: Any, outpost: str) -> None:
        self._client, self._outpost = client, outpost
        self.admitted: dict[str, int] = {}  # their threads, by address
        self.turned_away: frozenset[str] = frozenset()

    def take(self) -> None:
        threads, ready = self._client.nthreads(), set(self.admitted)
        if newcomers := list(threads.keys() - ready - self.turned_away):
            answers = self._client.run(
                is_ready, self._outpost, __version__, workers=newcomers, on_error="return"
            )
            ready |= {worker for worker, answer in answers.items() if answer is True}
            self.turned_away |= {worker for worker in answers if _is_refusal(answers[worker])}
        self.admitted = {worker: count for worker, count in threads.items() if worker in ready}


def _is_refusal(answer: object) -> bool:
    """Another version may not even understand the question. One out of reach is asked again."""
    return isinstance(answer, Exception) and not isinstance(answer, OSError)
