"""Messages to and from the maps and lists that frames hold. protocols/ specifies them."""

import dataclasses
import reprlib
from collections.abc import Mapping
from typing import Any, TypeVar

from coop.protocol.errors import ProtocolError
from coop.protocol.wire.messages import MESSAGE_TYPES, TYPE_NAMES, Envelope, Message, Subtree

PROTOCOL_VERSION = 2
KNOWN_VERSIONS = (1, 2)  # of the protocol and the log. The first has no cuts and no target.
NUMBER = int | float

Built = TypeVar("Built", bound=Message | Subtree)

ENVELOPE_FIELDS: dict[str, Any] = {
    "sequence": int,
    "time": NUMBER,
    "sender": str,
    "receiver": str,
}


def expect(what: str, content: object, fields: Mapping[str, Any]) -> dict[str, Any]:
    """The named fields of a map, each of its type. Other keys are left for later versions."""
    if not isinstance(content, dict):
        raise ProtocolError(f"{what} must be a map, not {type(content).__name__}")
    for name, kind in fields.items():
        if not isinstance(content.get(name), kind):
            raise ProtocolError(f"{what} has no valid {name!r}")
    return {name: content.get(name) for name in fields}


def encode_message(message: Message) -> dict[str, Any]:
    content = {"type": TYPE_NAMES[type(message)], **vars(message)}
    if "subtrees" in content:
        content["subtrees"] = [vars(subtree) for subtree in content["subtrees"]]
    return content


def decode_message(content: Any) -> Message:
    name = expect("a message", content, {"type": str})["type"]
    if name not in MESSAGE_TYPES:
        raise ProtocolError(f"unknown message type {reprlib.repr(name)}")
    if isinstance(content.get("subtrees"), list):
        content = content | {"subtrees": [decode_subtree(part) for part in content["subtrees"]]}
    return _build(MESSAGE_TYPES[name], content)


def decode_subtree(content: Any) -> Subtree:
    expect("a subtree", content, {})
    return _build(Subtree, content)


def encode_envelope(envelope: Envelope) -> dict[str, Any]:
    heading = {name: getattr(envelope, name) for name in ENVELOPE_FIELDS}
    return heading | {"message": encode_message(envelope.message)}


def decode_envelope(content: Any) -> Envelope:
    heading = expect("an envelope", content, ENVELOPE_FIELDS)
    return Envelope(**heading, message=decode_message(content.get("message")))


def _build(kind: type[Built], content: Mapping[str, Any]) -> Built:
    """Builds a message from a map.

    A missing field takes its default, or fails the message's own check as None.
    """
    values = {
        field.name: content.get(field.name)
        for field in dataclasses.fields(kind)
        if field.name in content or field.default is dataclasses.MISSING
    }
    return kind(**values)  # type: ignore[arg-type, return-value, unused-ignore]
