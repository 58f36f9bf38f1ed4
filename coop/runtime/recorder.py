"""Puts the dual agents' steps into a certificate, a lease at a time.

The file is written straight through, so it may be a pipe.
"""

import zlib
from collections import defaultdict
from typing import IO, NamedTuple

from coop.protocol.wire.certificate import Step, encoded, framed

_REWIND = framed([encoded(Step.REWIND)])


class Mark(NamedTuple):
    """How far a certificate had got."""

    length: int = 0
    checksum: int = 0

    def after(self, chunk: bytes) -> "Mark":
        return Mark(self.length + len(chunk), zlib.crc32(chunk, self.checksum))


class Recorder:
    def __init__(self, stream: IO[bytes]) -> None:
        self.mark = Mark()  # of what the stream holds
        self.failure: OSError | None = None  # After one, nothing more is written.
        self._stream = stream
        self._pending: defaultdict[str, list[bytes]] = defaultdict(list)

    def take(self, agent: str, frames: bytes, ends_lease: bool) -> None:
        if frames and not self.failure:
            self._pending[agent].append(frames)
        if ends_lease:
            self.write(*self._pending.pop(agent, ()))

    def dismiss(self, agent: str) -> None:
        """Records a lost agent's steps.

        Its lease is open again, but the bound that it reached stands.
        """
        if frames := self._pending.pop(agent, None):
            self.write(*frames, _REWIND)

    def catch_up(self) -> None:
        """Records the open leases' steps, since a checkpoint has the bounds that they reached."""
        for frames in self._pending.values():
            self.write(*frames, _REWIND)

    def write(self, *chunks: bytes) -> None:
        if self.failure:
            return
        try:
            for chunk in chunks:
                self._stream.write(chunk)
                self.mark = self.mark.after(chunk)
            self._stream.flush()
        except OSError as error:
            self.failure = error
