"""Reads a log up to its last whole frame."""

from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np

from coop.protocol.errors import InputError, ProtocolError
from coop.protocol.wire.codec import ENVELOPE_FIELDS, KNOWN_VERSIONS, NUMBER, decode_message, expect
from coop.protocol.wire.frames import read_frames
from coop.runtime.log.records import (
    MAGIC,
    End,
    Header,
    Improvement,
    Log,
    LoggedMessage,
    Record,
    Sample,
)

_RECORDS: dict[str, tuple[Any, dict[str, Any]]] = {
    "header": (
        Header,
        {"fingerprint": str, "family": str, "config": dict, "versions": dict, "resumed": bool},
    ),
    "improvement": (
        Improvement,
        {"time": NUMBER, "finder": str, "objective": NUMBER, "solution": np.ndarray},
    ),
    "sample": (Sample, {"time": NUMBER, "bound": NUMBER, "agents": dict}),
    "end": (
        End,
        {"time": NUMBER, "status": str, "stop_reason": str}
        | dict.fromkeys(("objective", "bound", "cutoff"), NUMBER | None),
    ),
}
_ACCOUNT = {"role": str, "busy_seconds": NUMBER, "idle_seconds": NUMBER}
_COUNTS = ("steps", "moves", "nodes", "evaluations")


def read_records(stream: IO[bytes]) -> Iterator[Record]:
    """Reads records from where the stream stands.

    Call it again for what has been appended since.
    """
    if stream.tell() == 0 and stream.read(len(MAGIC)) != MAGIC:
        raise InputError("this is not a coop log")
    start = stream.tell()
    try:
        for content in read_frames(stream):
            if record := _decode(content):
                yield record
            start = stream.tell()
    except ProtocolError as error:
        raise InputError(f"byte {start}: {error}") from None


def assemble(records: Iterable[Record]) -> Log:
    """Groups records into runs, and returns the last, with superseded messages marked."""
    runs: list[Log] = []
    by_sequence: dict[int, LoggedMessage] = {}
    for record in records:
        if isinstance(record, Header):
            runs.append(Log(record, earlier=runs[:]))
            by_sequence = {}
        elif runs:
            runs[-1].records.append(record)
        if isinstance(record, LoggedMessage):
            by_sequence[record.sequence] = record
            if record.supersedes in by_sequence:
                by_sequence[record.supersedes].superseded = True
    if not runs:
        raise InputError("the log is cut off before the end of its header")
    return runs[-1]


def _decode(content: Any) -> Record | None:
    if isinstance(content, list):
        return _decode_message(content)
    name = expect("a record", content, {"record": str})["record"]
    if name == "header" and (version := content.get("version")) not in KNOWN_VERSIONS:
        newest = max(KNOWN_VERSIONS)
        raise InputError(f"log version {version!r} is unknown; this coop reads up to {newest}")
    if name not in _RECORDS:  # Left for later versions.
        return None
    kind, fields = _RECORDS[name]
    record: Record = kind(**expect(f"the {name} record", content, fields))
    if isinstance(record, Sample):
        for account in record.agents.values():
            expect("a sample", account, _ACCOUNT | dict.fromkeys(_COUNTS, int))
    return record


def _decode_message(content: list[Any]) -> LoggedMessage:
    kinds = ENVELOPE_FIELDS | {"supersedes": int | None, "message": dict}
    heading = expect("a message record", dict(zip(kinds, content, strict=False)), kinds)
    fields = heading.pop("message")
    if "subtrees" in fields:
        expect("a lease record", fields, {"subtrees": int, "bound": NUMBER})
    whole = decode_message(fields | {"subtrees": []})
    abridged = {name: fields[name] for name in ("subtrees", "bound") if "subtrees" in fields}
    return LoggedMessage(**heading, type=fields["type"], fields=vars(whole) | abridged)
