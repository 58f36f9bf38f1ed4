import contextlib
import io
import json

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import coop
from coop.protocol.errors import ProtocolError
from coop.protocol.wire import frames
from coop.protocol.wire.codec import decode_envelope, decode_message, encode_envelope
from coop.protocol.wire.frames import frame, pack, read_frames, unpack
from coop.protocol.wire.messages import (
    MESSAGE_TYPES,
    Bound,
    Cuts,
    Envelope,
    GuideRequest,
    GuidingSolution,
    Incumbent,
    Lease,
    LeaseReturn,
    PartialSolution,
    Recall,
    Stop,
    Subtree,
    Target,
)
from coop.runtime.transports import wire
from tests.instances import ROOT

GOLDEN = ROOT / "protocols" / "golden"

lengths = st.integers(0, 20)
naturals = st.integers(0, 2**63 - 1)
numbers = st.floats(allow_nan=False)
solutions = arrays(st.sampled_from([bool, "i4", ">u2"]), lengths) | arrays(
    float, lengths, elements=numbers
)
fixings = arrays(np.int8, lengths)
subtrees = st.lists(st.builds(Subtree, numbers, fixings, st.binary()), max_size=3)
messages = st.one_of(
    st.builds(Incumbent, solutions, st.none() | numbers),
    st.builds(PartialSolution, fixings, st.none() | naturals),
    st.just(GuideRequest()),
    st.builds(GuidingSolution, solutions),
    st.builds(Bound, numbers, st.none() | naturals),
    st.builds(Lease, naturals, subtrees, naturals, st.text()),
    st.builds(LeaseReturn, naturals, subtrees),
    st.builds(Recall, naturals),
    st.builds(Stop, st.text()),
    st.builds(Cuts, *[arrays(np.int32, lengths)] * 4),
    st.builds(Target, numbers),
)
envelopes = st.builds(Envelope, naturals, numbers, st.text(), st.text(), messages)


def decode_all(content):
    return [decode_envelope(each) for each in read_frames(io.BytesIO(content))]


@given(st.lists(envelopes, max_size=4), st.floats(0, 1))
def test_a_stream_cut_anywhere_gives_back_its_whole_frames(sent, share):
    parts = [frame(encode_envelope(envelope)) for envelope in sent]
    content = b"".join(parts)
    assert decode_all(content) == sent
    cut = int(share * len(content))
    whole = np.count_nonzero(np.cumsum([len(part) for part in parts]) <= cut)
    assert decode_all(content[:cut]) == sent[:whole]


@given(envelopes, st.lists(st.tuples(st.floats(0, 0.999), st.integers(0, 255)), min_size=1))
def test_a_damaged_frame_gives_an_envelope_or_a_protocol_error(envelope, damage):
    body = bytearray(pack(encode_envelope(envelope)))
    for share, byte in damage[:3]:
        body[int(share * len(body))] = byte
    with contextlib.suppress(ProtocolError):
        assert isinstance(decode_envelope(unpack(bytes(body))), Envelope)


@given(st.binary())
def test_noise_is_a_protocol_error(noise):
    with pytest.raises(ProtocolError):
        decode_envelope(unpack(noise))


def array(dtype="i1", shape=(2,), data=b"ab"):
    return {"type": "incumbent", "solution": {"dtype": dtype, "shape": shape, "data": data}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"type": "gossip"}, "unknown message type 'gossip'"),
        ({"type": "bound"}, "Bound.value must be a number, not None"),
        ({"type": "bound", "value": float("nan")}, "must be a number, not nan"),
        ({"type": "recall", "number": -1}, "a whole number from 0"),
        ({"type": "lease_return", "number": 1, "subtrees": [3]}, "a subtree must be a map"),
        ({"type": "stop", "reason": msgpack.ExtType(1, b"")}, "extension type 1"),
        (array(dtype="O"), "unknown dtype"),
        (array(shape=(10**12,)), "does not match its shape"),
        (array(shape=(1, 2)), "damaged frame"),
    ],
)
def test_a_malformed_message_is_explained(content, message):
    with pytest.raises(ProtocolError, match=message):
        decode_message(unpack(msgpack.packb(content)))


def test_an_oversized_frame_is_refused_before_its_body_is_read(monkeypatch):
    stream = io.BytesIO(b"\x7f\xff\xff\xff" + bytes(100))
    with pytest.raises(ProtocolError, match="over the limit"):
        list(read_frames(stream))
    assert stream.tell() == 4
    monkeypatch.setattr(frames, "MAX_FRAME_BYTES", 10)
    with pytest.raises(ProtocolError, match="over the limit"):
        frame("x" * 20)


def test_unknown_keys_are_ignored_but_an_unknown_version_is_not():
    assert decode_message({"type": "recall", "number": 3, "later": []}) == Recall(3)
    with pytest.raises(ProtocolError, match="protocol version 3, not 2"):
        wire.unpack_request(pack({"protocol": 3, "inbox": []}))


def test_golden_messages_decode_and_encode_to_the_same_bytes():
    content = (GOLDEN / "messages.frames").read_bytes()
    decoded = decode_all(content)
    assert {type(envelope.message) for envelope in decoded} == set(MESSAGE_TYPES.values())
    assert decoded[1].message == Incumbent(np.isin(np.arange(9), [0, 3, 8]), 41.0)
    assert b"".join(frame(encode_envelope(envelope)) for envelope in decoded) == content

    stream, plain = io.BytesIO(content), []
    while prefix := stream.read(4):
        plain.append(msgpack.unpackb(stream.read(int.from_bytes(prefix, "big"))))
    as_json = json.loads(json.dumps(plain, default=lambda data: "hex:" + data.hex()))
    assert as_json == json.loads((GOLDEN / "messages.json").read_text())


def test_golden_request_and_reply():
    sent = decode_all((GOLDEN / "messages.frames").read_bytes())
    assert wire.unpack_request((GOLDEN / "request.frame").read_bytes()[4:]) == sent[1:3]
    reply = wire.unpack_reply("dual-1", (GOLDEN / "reply.frame").read_bytes()[4:])
    assert (reply.messages, reply.work["evaluations"]) == ([Bound(37.25, 0)], 40)


def test_the_golden_log_opens_and_the_golden_checkpoint_resumes():
    problem, log = coop.read(GOLDEN / "instance.json"), coop.read_log(GOLDEN / "run.log")
    assert (log.end.stop_reason, log.messages[0].type) == ("gap_limit", "lease")
    assert log.end.objective == problem.cost(log.improvements[-1].solution)
    resumed = coop.solve(problem, resume=GOLDEN / "run.checkpoint")
    assert (resumed.status, resumed.objective) == ("optimal", coop.solve(problem).objective)
    assert resumed.stats["nodes"] > 0
