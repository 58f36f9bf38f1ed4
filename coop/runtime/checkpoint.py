"""A solve's state as frames: the incumbent, every open subtree and the pool of cuts."""

import hashlib
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from coop.protocol.errors import CheckpointError, ProtocolError
from coop.protocol.wire.codec import NUMBER, decode_message, decode_subtree, encode_message, expect
from coop.protocol.wire.frames import frame, read_frames
from coop.protocol.wire.messages import Cuts, Subtree
from coop.runtime.coordinator import Found

MAGIC = b"coop-checkpoint\n"
VERSION = 1
_DIGEST_BYTES = hashlib.sha256().digest_size


@dataclass(frozen=True)
class Checkpoint:
    fingerprint: str  # of the problem
    incumbent: Found | None
    subtrees: Sequence[Subtree]
    totals: Mapping[str, float]  # the seconds and work of all runs so far
    cuts: Cuts | None = None
    certificate: Mapping[str, Any] | None = None  # where it is, and how far it had got


def encode(checkpoint: Checkpoint) -> Iterator[bytes]:
    digest = hashlib.sha256()
    for chunk in _chunks(checkpoint):
        digest.update(chunk)
        yield chunk
    yield digest.digest()


def decode(content: bytes, fingerprint: str) -> Checkpoint:
    """Reads a checkpoint.

    It refuses, with the reason, all but an intact one of this very problem.
    """
    if not content.startswith(MAGIC):
        raise CheckpointError("this is not a coop checkpoint")
    if hashlib.sha256(memoryview(content)[:-_DIGEST_BYTES]).digest() != content[-_DIGEST_BYTES:]:
        raise CheckpointError("the checkpoint is cut off or damaged: its checksum does not match")
    frames = read_frames(io.BytesIO(content[len(MAGIC) : -_DIGEST_BYTES]))
    try:
        header = next(frames, None)
        version = expect("the header", header, {"version": int})["version"]
        if version != VERSION:
            raise CheckpointError(
                f"checkpoint version {version} is unknown; this coop reads {VERSION}"
            )
        checkpoint = _from_frames(header, frames)
    except ProtocolError as error:
        raise CheckpointError(f"the checkpoint is damaged: {error}") from None
    if checkpoint.fingerprint != fingerprint:
        raise CheckpointError(
            f"the checkpoint is of another instance or engine: its fingerprint starts "
            f"{checkpoint.fingerprint[:12]}, this one's {fingerprint[:12]}"
        )
    return checkpoint


def _chunks(checkpoint: Checkpoint) -> Iterator[bytes]:
    yield MAGIC
    yield frame(
        {
            "version": VERSION,
            "fingerprint": checkpoint.fingerprint,
            "incumbent": vars(checkpoint.incumbent) if checkpoint.incumbent else None,
            "subtrees": len(checkpoint.subtrees),
            "totals": checkpoint.totals,
            **({"cuts": encode_message(checkpoint.cuts)} if checkpoint.cuts else {}),
            **({"certificate": checkpoint.certificate} if checkpoint.certificate else {}),
        }
    )
    for subtree in checkpoint.subtrees:
        yield frame(vars(subtree))


def _from_frames(header: object, frames: Iterator[object]) -> Checkpoint:
    fields = expect(
        "the header",
        header,
        {"fingerprint": str, "incumbent": dict | None, "subtrees": int, "totals": dict},
    )
    subtrees = [decode_subtree(content) for content in frames]
    if len(subtrees) != fields["subtrees"]:
        raise ProtocolError(f"{len(subtrees)} subtrees, where {fields['subtrees']} are promised")
    if fields["incumbent"] is not None:
        kinds = {"solution": np.ndarray, "objective": NUMBER, "finder": str}
        fields["incumbent"] = Found(**expect("the incumbent", fields["incumbent"], kinds))
    stored = expect("the header", header, {"cuts": dict | None})["cuts"]
    if not isinstance(cuts := stored and decode_message(stored), Cuts | None):
        raise ProtocolError("the header has no valid 'cuts'")
    if mark := expect("the header", header, {"certificate": dict | None})["certificate"]:
        mark = expect("the certificate", mark, {"path": bytes, "length": int, "checksum": int})
    fingerprint, incumbent, _, totals = fields.values()
    return Checkpoint(fingerprint, incumbent, subtrees, totals, cuts, mark or None)
