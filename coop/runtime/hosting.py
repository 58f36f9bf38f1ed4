"""Runs one agent's steps and contains its faults. Every transport wraps its agents in this."""

import itertools
import numbers
import reprlib
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np

from coop.protocol.answers.result import LEFT_TO_HIGHS
from coop.protocol.contracts.agent import Agent, Certifying, Model
from coop.protocol.errors import ProtocolError
from coop.protocol.wire.messages import TYPE_NAMES, Envelope, Message

_MESSAGES_PER_STEP = 1000
COUNTERS = (
    LEFT_TO_HIGHS,
    "moves",
    "nodes",
    "evaluations",
    "cached_cuts",
    "recycled",
    "operations",
    "cuts",
    "paused",
)


@dataclass(frozen=True)
class AgentSpec:
    name: str
    factory: Callable[..., Agent]
    options: Mapping[str, Any] = field(default_factory=dict)
    seed: tuple[int, ...] = (0,)
    dual: bool = False  # takes leases
    prover: bool = False  # its bounds and fixings are believed
    built_in: bool = False  # It is built with the model, and a fault in it ends the solve.
    certifies: bool = False  # its `proof()` gives each step's frames for the certificate
    prepare: Callable[[], None] | None = None  # loads kernels, so that no step has to


@dataclass(frozen=True)
class Reply:
    """What came of starting an agent, or of one step."""

    agent: str
    messages: Sequence[Message] = ()
    work: Mapping[str, int] = field(default_factory=dict)  # done in this step
    seconds: float = 0.0
    failure: str | None = None
    lost: bool = False  # The failure is the machine's, not the agent's: its process has gone.
    proof: bytes = b""


class Host:
    def __init__(self, spec: AgentSpec, model: Model) -> None:
        self.name, self.built_in = spec.name, spec.built_in
        self._spec = spec
        self._subject = model if spec.built_in else model.problem
        self._agent: Any = None
        self._totals: dict[str, int] = {}

    def start(self) -> Reply:
        return self._guarded(self._build)

    def step(self, inbox: Sequence[Envelope]) -> Reply:
        return self._guarded(lambda: self._agent.step([mail.message for mail in inbox]))

    def close(self) -> None:
        """Let a built-in agent end what it has running."""
        if self.built_in and (close := getattr(self._agent, "close", None)):
            close()

    def _build(self) -> None:
        if self._spec.prepare:
            self._spec.prepare()
        rng = np.random.default_rng(self._spec.seed)
        self._agent = self._spec.factory(self._subject, rng, **self._spec.options)

    def _guarded(self, action: Callable[[], Iterable[Message] | None]) -> Reply:
        began = time.perf_counter()
        try:
            messages = _checked(action())
            work = self._new_work()
            proof = cast(Certifying, self._agent).proof() if self._spec.certifies else b""
        except BaseException as error:
            on_main_thread = threading.current_thread() is threading.main_thread()
            if isinstance(error, KeyboardInterrupt) and on_main_thread:
                raise
            return Reply(self.name, failure=describe_failure(error))
        return Reply(self.name, messages, work, time.perf_counter() - began, proof=proof)

    def _new_work(self) -> dict[str, int]:
        totals, before = getattr(self._agent, "work", None), self._totals
        if not isinstance(totals, Mapping):
            return {}
        self._totals = {
            name: int(total)
            for name, total in totals.items()
            if name in COUNTERS and isinstance(total, numbers.Integral) and 0 <= int(total) < 2**62
        }
        return {name: max(total - before.get(name, 0), 0) for name, total in self._totals.items()}


def describe_failure(error: BaseException) -> str:
    """One line, with the place where it was raised."""
    text = " ".join(str(error).split())[:300].encode(errors="replace").decode()
    if isinstance(error, ProtocolError):
        return f"broke the protocol: {text}"
    place = traceback.extract_tb(error.__traceback__)[-1]
    inside = place.filename == __file__
    where = "" if inside else f" ({Path(place.filename).name}, line {place.lineno})"
    return f"raised {type(error).__name__}: {text}{where}"


def _checked(outbox: object) -> list[Message]:
    if outbox is None:
        return []
    if not isinstance(outbox, Iterable) or isinstance(outbox, str | bytes):
        raise ProtocolError(f"step returned {reprlib.repr(outbox)}, not an iterable of messages")
    messages = list(itertools.islice(outbox, _MESSAGES_PER_STEP + 1))
    if len(messages) > _MESSAGES_PER_STEP:
        raise ProtocolError(f"step returned more than {_MESSAGES_PER_STEP} messages")
    for message in messages:
        if type(message) not in TYPE_NAMES:
            raise ProtocolError(f"step returned {reprlib.repr(message)}, which is not a message")
    return messages
