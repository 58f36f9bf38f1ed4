"""The two frames that cross a pipe: a request for a step, and the reply."""

from collections.abc import Sequence

from coop.protocol.errors import ProtocolError
from coop.protocol.wire import codec
from coop.protocol.wire.frames import pack, unpack
from coop.protocol.wire.messages import Envelope
from coop.runtime.hosting import Reply


def pack_request(inbox: Sequence[Envelope]) -> bytes:
    mail = [codec.encode_envelope(envelope) for envelope in inbox]
    return pack({"protocol": codec.PROTOCOL_VERSION, "inbox": mail})


def unpack_request(body: bytes) -> list[Envelope]:
    content = _unpack_current(body)
    inbox = codec.expect("a request", content, {"inbox": list})["inbox"]
    return [codec.decode_envelope(envelope) for envelope in inbox]


def pack_reply(reply: Reply) -> bytes:
    return pack(
        {
            "protocol": codec.PROTOCOL_VERSION,
            "messages": [codec.encode_message(message) for message in reply.messages],
            "work": reply.work,
            "seconds": reply.seconds,
            "failure": reply.failure,
            **({"proof": reply.proof} if reply.proof else {}),
        }
    )


def unpack_reply(agent: str, body: bytes) -> Reply:
    fields = codec.expect(
        "a reply",
        _unpack_current(body),
        {"messages": list, "work": dict, "seconds": codec.NUMBER, "failure": str | None}
        | {"proof": bytes | None},
    )
    fields["proof"] = fields["proof"] or b""
    codec.expect("a reply's work", fields["work"], dict.fromkeys(fields["work"], int))
    fields["messages"] = [codec.decode_message(message) for message in fields["messages"]]
    return Reply(agent, **fields)


def _unpack_current(body: bytes) -> object:
    content = unpack(body)
    version = codec.expect("a frame", content, {"protocol": int})["protocol"]
    if version not in codec.KNOWN_VERSIONS:
        raise ProtocolError(f"protocol version {version}, not {codec.PROTOCOL_VERSION}")
    return content
