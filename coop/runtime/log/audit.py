"""Checks a logged run against its problem and the protocol's invariants."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from coop.protocol.data.arrays import FREE, Array
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import COORDINATOR, MESSAGE_TYPES
from coop.runtime.log.records import End, Improvement, Log, LoggedMessage, Sample

# Returns a solution's objective, or raises InputError with the reason that it has none.
Recompute = Callable[[Array], float]

_TOLERANCE = 1e-7  # of a proof with real costs


def audit(log: Log, recompute: Recompute) -> list[str]:
    """Describes each broken invariant in a line.

    An agent's own faults are none, if they were refused.
    """
    auditor = _Auditor(recompute)
    return [
        f"{record.time:.3f} s: {fault}"
        for record in log.records
        if isinstance(record, LoggedMessage | Improvement | Sample | End)
        for fault in auditor.inspect(record)
    ]


@dataclass
class _Auditor:
    recompute: Recompute
    time: float = 0.0
    bound: float = -math.inf
    best: Improvement | None = None
    known: Array | None = None
    messages: list[LoggedMessage] = field(default_factory=list)
    replaced: set[int] = field(default_factory=set)
    leases: dict[str, int] = field(default_factory=dict)  # open ones, by holder
    issued: dict[int, float] = field(default_factory=dict)  # with the best bound on each
    stopped: set[str] = field(default_factory=set)
    vouched: bool = False  # Has a bound been sent for the whole problem?

    def inspect(self, record: LoggedMessage | Improvement | Sample | End) -> Iterator[str]:
        if record.time < self.time:
            yield "time runs backwards"
        self.time = record.time
        match record:
            case LoggedMessage():
                faults = [*self._delivery(record), *self._content(record)]
                yield from (f"message {record.sequence}: {fault}" for fault in faults)
                self.messages.append(record)
            case Improvement():
                yield from self._improvement(record)
            case Sample():
                if _above(self.bound, record.bound):
                    yield f"the bound falls from {self.bound} to {record.bound}"
                self.bound = record.bound
            case End():
                yield from self._end(record)

    def _delivery(self, message: LoggedMessage) -> Iterator[str]:
        expected = self.messages[-1].sequence + 1 if self.messages else 0
        if message.sequence != expected:
            yield f"out of sequence, where {expected} was due"
        for party in self.stopped & {message.sender, message.receiver}:
            yield f"{party} had been stopped"
        if (older := message.supersedes) is not None:
            twins = [_route(twin) for twin in self.messages[older : older + 1]]
            allowed = MESSAGE_TYPES[message.type].newest_only and older not in self.replaced
            if not allowed or twins != [_route(message)]:
                yield f"may not supersede message {older}"
            self.replaced.add(older)

    def _content(self, message: LoggedMessage) -> Iterator[str]:
        fields, official = message.fields, message.sender == COORDINATOR
        match message.type:
            case "incumbent" if official:
                best = self.best
                same = best is not None and np.array_equal(fields["solution"], best.solution)
                if not (best and same and fields["objective"] == best.objective):
                    yield "announces a solution that is not the incumbent"
            case "partial_solution" if official:
                before, self.known = self.known, fields["fixed"]
                if before is not None and not _agrees(fields["fixed"], before):
                    yield "takes back a fixed value"
            case "lease" if official:
                if message.receiver in self.leases or fields["number"] in self.issued:
                    yield f"lease {fields['number']} is not new, or its holder has one already"
                self.leases[message.receiver] = fields["number"]
                self.issued[fields["number"]] = fields.get("bound", -math.inf)
            case "lease_return" if message.sender in self.leases:
                if self.leases.pop(message.sender) != fields["number"]:
                    yield f"returns lease {fields['number']}, which its sender does not hold"
            case "bound" if fields["lease"] is None:
                self.vouched = True
            case "bound" if self.leases.get(message.sender) == fields["lease"]:
                self.issued[fields["lease"]] = max(self.issued[fields["lease"]], fields["value"])
            case "stop" if official:
                self.stopped.add(message.receiver)
                if fields["reason"] != "proved":
                    self.leases.pop(message.receiver, None)

    def _improvement(self, found: Improvement) -> Iterator[str]:
        who = f"the incumbent from {found.finder}"
        try:
            if (objective := self.recompute(found.solution)) != found.objective:
                yield f"{who} costs {objective}, not {found.objective}"
        except InputError as error:
            yield f"{who} is infeasible: {error}"
        if self.best and found.objective >= self.best.objective:
            yield f"{who} is no improvement"
        if _above(self.bound, found.objective):
            yield f"{who} is below the bound, {self.bound}"
        self.best = found

    def _end(self, end: End) -> Iterator[str]:
        objective = self.best.objective if self.best else None
        if end.objective != objective:
            yield f"the result's objective is {end.objective}, the last incumbent's {objective}"
        if objective is not None and _above(self.bound, objective):
            yield f"the bound, {self.bound}, is above the objective, {objective}"
        proved = end.status in ("optimal", "infeasible")
        cutoff = math.inf if end.cutoff is None else end.cutoff
        promising = [number for number in self.leases.values() if self.issued[number] <= cutoff]
        if proved and promising and not self.vouched:
            yield f"the status is {end.status}, but lease {min(promising)} is still open"


def _route(message: LoggedMessage) -> tuple[str, str, str]:
    return message.sender, message.receiver, message.type


def _above(value: float, other: float) -> bool:
    """Is the value above the other: at all between integers, else by more than the tolerance?"""
    exact = float(value).is_integer() and float(other).is_integer()
    return value > other and (exact or not math.isclose(value, other, rel_tol=2 * _TOLERANCE))


def _agrees(values: Array, fixed: Array) -> bool:
    return values.shape == fixed.shape and bool(((fixed == FREE) | (values == fixed)).all())
