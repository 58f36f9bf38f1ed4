"""Appends a solve's messages and events to a log."""

import math
from collections.abc import Mapping
from typing import IO, Any

from coop.protocol.wire.codec import PROTOCOL_VERSION, encode_message
from coop.protocol.wire.frames import frame
from coop.protocol.wire.messages import TYPE_NAMES, Envelope, Lease, LeaseReturn, Message
from coop.runtime.coordinator import Found
from coop.runtime.log.records import MAGIC
from coop.runtime.run import Run

# Samples thin out as the solve goes on, so a long one adds few.
_SAMPLE_SECONDS = (0.001, 10.0)
_SAMPLE_SHARE = 0.04


class LogWriter:
    """An observer that writes a run's log. A failed write ends the log but not the solve."""

    def __init__(self, stream: IO[bytes], header: Mapping[str, Any], cutting: bool = False) -> None:
        """`stream` is unbuffered, and at its start or after the last whole frame of a log."""
        version = PROTOCOL_VERSION if cutting else 1  # so that older readers can open it
        self._error: str | None = None
        self._stream = stream
        self._pending = [] if stream.tell() else [MAGIC]
        self._next_sample = 0.0
        self._write("header", version=version, protocol=version, **header)
        self._flush()

    def message(self, envelope: Envelope, supersedes: int | None) -> None:
        parties = envelope.sequence, envelope.time, envelope.sender, envelope.receiver
        self._pending.append(frame([*parties, supersedes, _abridged(envelope.message)]))

    def improvement(self, time: float, found: Found) -> None:
        self._write("improvement", time=time, **vars(found))

    def __call__(self, run: Run) -> None:
        now = run.clock()
        if now >= self._next_sample:
            shortest, longest = _SAMPLE_SECONDS
            self._next_sample = now + min(max(_SAMPLE_SHARE * now, shortest), longest)
            self._sample(run)
        self._flush()
        self._warn(run)

    def finish(self, run: Run, status: str, stop_reason: str) -> None:
        self._sample(run)
        bound = None if status == "infeasible" else run.coordinator.bound
        outcome = {
            "objective": run.coordinator.objective,
            "bound": bound,
            "cutoff": run.coordinator.cutoff,
        }
        self._write("end", time=run.clock(), status=status, stop_reason=stop_reason, **outcome)
        self._flush()
        self._warn(run)

    def _warn(self, run: Run) -> None:
        if self._error:
            run.warn(f"the log ends early: {self._error}")

    def _sample(self, run: Run) -> None:
        agents = {name: run.account(name) for name in run.members}
        self._write("sample", time=run.clock(), bound=run.coordinator.bound, agents=agents)

    def _write(self, record: str, **fields: object) -> None:
        self._pending.append(frame({"record": record, **fields}))

    def _flush(self) -> None:
        content, self._pending = b"".join(self._pending), []
        while content and self._error is None:
            try:
                content = content[self._stream.write(content) :]
            except OSError as error:
                self._error = error.strerror or str(error)


def _abridged(message: Message) -> dict[str, Any]:
    """Encodes a message. Subtrees would fill a log, so it keeps their number and least bound."""
    if not isinstance(message, Lease | LeaseReturn):
        return encode_message(message)
    bound = min((subtree.bound for subtree in message.subtrees), default=math.inf)
    summary = {"subtrees": len(message.subtrees), "bound": bound}
    return {"type": TYPE_NAMES[type(message)], **vars(message), **summary}
