"""The `process` transport: each agent in a spawned process, behind a pipe."""

import contextlib
import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
from collections.abc import Sequence
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import NamedTuple

import cloudpickle

from coop.protocol.contracts.agent import Model
from coop.protocol.errors import InputError, ProtocolError
from coop.protocol.wire.frames import MAX_FRAME_BYTES
from coop.protocol.wire.messages import Envelope, Stop
from coop.runtime.hosting import AgentSpec, Host, Reply, describe_failure
from coop.runtime.transports.sharing import Shared
from coop.runtime.transports.spawning import ctrl_c_deferred, exit_with_parent, main_module_hidden
from coop.runtime.transports.wire import pack_reply, pack_request, unpack_reply, unpack_request

_PR_SET_PDEATHSIG = 1


class Child(NamedTuple):
    process: BaseProcess
    pipe: Connection


class ProcessTransport:
    parallel = True

    def __init__(self, model: Model) -> None:
        self._shared = Shared(model)
        self.model = self._shared.load()
        self.children: dict[str, Child] = {}
        self._awaited: set[str] = set()
        self._dismissed: list[Child] = []

    def start(self, spec: AgentSpec) -> None:
        try:  # By value where need be: a class from a notebook or a script cannot be imported.
            pickled_spec = cloudpickle.dumps(spec)
        except Exception as error:
            raise InputError(f"agent {spec.name} cannot be sent to a process: {error}") from None
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        arguments = theirs, pickled_spec, self._shared
        process = context.Process(target=serve, args=arguments, name=spec.name, daemon=True)
        with theirs, main_module_hidden(), ctrl_c_deferred():
            process.start()
        self.children[spec.name] = Child(process, ours)
        self._awaited.add(spec.name)

    def submit(self, agent: str, inbox: Sequence[Envelope]) -> None:
        self._awaited.add(agent)
        with contextlib.suppress(OSError):  # If it has died, `collect` will say so.
            self.children[agent].pipe.send_bytes(pack_request(inbox))

    def collect(self, timeout: float) -> list[Reply]:
        ready = wait([child.pipe for child in self.children.values()], timeout)
        return [self._receive(name) for name, child in self.children.items() if child.pipe in ready]

    def dismiss(self, agent: str, inbox: Sequence[Envelope]) -> None:
        if agent in self._awaited:
            self.children[agent].process.kill()
        else:
            self.submit(agent, inbox)
        self._dismissed.append(self.children.pop(agent))

    def close(self) -> None:
        children = [*self.children.values(), *self._dismissed]
        for child in children:  # Agents hold nothing that needs saving.
            child.process.kill()
        for process, pipe in children:
            process.join()
            process.close()
            pipe.close()

    def _receive(self, agent: str) -> Reply:
        process, pipe = self.children[agent]
        self._awaited.discard(agent)
        try:
            return unpack_reply(agent, pipe.recv_bytes(MAX_FRAME_BYTES))
        except ProtocolError as error:
            return Reply(agent, failure=describe_failure(error))
        except (EOFError, OSError):
            process.join(0.1)
            code = process.exitcode or 0
            how = f"signal {-code}" if code < 0 else f"exit code {code}"
            return Reply(agent, failure=f"died ({how})", lost=True)


def serve(pipe: Connection, pickled_spec: bytes, shared: Shared[Model]) -> None:
    """Hosts an agent in its own process, and answers each request until a Stop comes."""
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
    """Ends this process with its parent, even if that is killed outright and the agent is stuck."""
    if sys.platform == "linux":  # This one works while the agent holds the GIL, too.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    exit_with_parent()
