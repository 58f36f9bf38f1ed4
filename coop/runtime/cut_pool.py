"""The cuts that all workers draw on (Cannon and Hoffman, 1990)."""

import itertools
from collections import deque
from collections.abc import Hashable, Iterable

import numpy as np

from coop.protocol.data.rows import LARGEST_SUM
from coop.protocol.errors import ProtocolError
from coop.protocol.wire.messages import Cuts

_MOST_BYTES = 1 << 25  # of all cuts, which must fit in one frame of a message or a checkpoint


class CutPool:
    """Holds each cut once. When it is full, the oldest go."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._cuts: deque[bytes] = deque()  # each as its limit, its columns and its coefficients
        self._senders: dict[bytes, Hashable] = {}
        self._bytes = self._added = 0
        self._seen: dict[Hashable, int] = {}  # how many had been added at each reader's last look

    def __len__(self) -> int:
        return len(self._cuts)

    def add(self, sender: Hashable, cuts: Cuts) -> None:
        for row, (start, end) in enumerate(itertools.pairwise(cuts.starts.tolist())):
            parts = cuts.limits[row], cuts.columns[start:end], cuts.coefficients[start:end]
            if (cut := b"".join(part.tobytes() for part in parts)) not in self._senders:
                self._cuts.append(cut)
                self._senders[cut] = sender
                self._bytes += len(cut)
                self._added += 1
        while len(self._cuts) > self._most or self._bytes > _MOST_BYTES:
            del self._senders[oldest := self._cuts.popleft()]
            self._bytes -= len(oldest)

    def news_for(self, reader: Hashable) -> Cuts | None:
        """What others have added since the reader last asked."""
        unseen, self._seen[reader] = self._added - self._seen.get(reader, 0), self._added
        newest = [*itertools.islice(reversed(self._cuts), unseen)]
        return _as_message(cut for cut in reversed(newest) if self._senders[cut] != reader)

    def everything(self) -> Cuts | None:
        return _as_message(self._cuts)


def check_cuts(cuts: Cuts, n_columns: int) -> None:
    """Refuses cuts that are malformed.

    Nobody can check that they hold, so only a prover's are taken.
    """
    starts, columns = cuts.starts, cuts.columns
    fits = len(starts) == len(cuts.limits) + 1 and len(columns) == len(cuts.coefficients)
    if not (fits and starts[0] == 0 and starts[-1] == len(columns)) or (np.diff(starts) < 0).any():
        raise ProtocolError("sent cuts whose starts do not match their other arrays")
    if ((columns < 0) | (columns >= n_columns)).any():
        raise ProtocolError(f"sent a cut with a column outside 0 to {n_columns - 1}")
    owners = np.arange(len(cuts.limits)).repeat(np.diff(starts))
    if not np.diff(np.sort(owners * n_columns + columns)).all():
        raise ProtocolError("sent a cut that has a column twice")
    if (np.bincount(owners, np.abs(cuts.coefficients)) > LARGEST_SUM).any():
        raise ProtocolError(f"sent a cut whose coefficients add up to over {LARGEST_SUM:.2g}")


def _as_message(cuts: Iterable[bytes]) -> Cuts | None:
    if not (rows := [np.frombuffer(cut, np.int64) for cut in cuts]):
        return None
    return Cuts(
        np.cumsum([0, *(len(row) // 2 for row in rows)]),
        np.concatenate([row[1 : len(row) // 2 + 1] for row in rows]),
        np.concatenate([row[len(row) // 2 + 1 :] for row in rows]),
        np.array([row[0] for row in rows]),
    )
