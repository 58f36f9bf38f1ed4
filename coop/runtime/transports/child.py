"""What runs in an agent's own process."""

import contextlib
import ctypes
import os
import pickle
import signal
import sys
from multiprocessing.connection import Connection

from coop.protocol.contracts.agent import Model
from coop.protocol.errors import ProtocolError
from coop.protocol.wire.frames import MAX_FRAME_BYTES
from coop.protocol.wire.messages import Stop
from coop.runtime.hosting import Host, Reply, describe_failure
from coop.runtime.transports.sharing import Shared
from coop.runtime.transports.spawning import exit_with_parent
from coop.runtime.transports.wire import pack_reply, unpack_request

_PR_SET_PDEATHSIG = 1


def serve(pipe: Connection, pickled_spec: bytes, shared: Shared[Model]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the coordinator to act on.
    _die_with_parent()
    os.dup2(2, 1)  # What an agent prints must not end up in the result on stdout.
    with contextlib.suppress(EOFError, OSError):  # The coordinator has gone.
        try:
            model, spec = shared.load(), pickle.loads(pickled_spec)
        except Exception as error:
            _send(pipe, Reply("", failure=f"could not be loaded: {describe_failure(error)}"))
            return
        with contextlib.closing(Host(spec, model)) as host:
            _send(pipe, host.start())
            while True:
                inbox = unpack_request(pipe.recv_bytes(MAX_FRAME_BYTES))
                if any(isinstance(mail.message, Stop) for mail in inbox):
                    return
                _send(pipe, host.step(inbox))


def _send(pipe: Connection, reply: Reply) -> None:
    sys.stdout.flush()
    try:
        body = pack_reply(reply)
    except ProtocolError as error:
        body = pack_reply(Reply(reply.agent, failure=describe_failure(error)))
    pipe.send_bytes(body)


def _die_with_parent() -> None:
    """Even if the parent is killed outright, and the agent is stuck."""
    if sys.platform == "linux":  # This one works while the agent holds the GIL, too.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    exit_with_parent()
