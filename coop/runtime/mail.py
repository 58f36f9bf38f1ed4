"""Numbers, times and holds messages until their receivers' next steps."""

from collections import Counter, defaultdict
from collections.abc import Callable

from coop.protocol.wire.messages import COORDINATOR, TYPE_NAMES, Envelope, Message

# Told of each envelope, and of the sequence number of the one that it supersedes, if any.
Witness = Callable[[Envelope, int | None], None]


class PostOffice:
    def __init__(self, clock: Callable[[], float], witness: Witness | None = None) -> None:
        self.counts: Counter[str] = Counter()
        self.clock = clock
        self._witness = witness
        self._sequence = 0
        self._waiting: defaultdict[str, list[Envelope]] = defaultdict(list)

    def post(self, sender: str, receiver: str, message: Message) -> None:
        envelope = Envelope(self._sequence, self.clock(), sender, receiver, message)
        self._sequence += 1
        self.counts[TYPE_NAMES[type(message)]] += 1
        superseded = None
        if receiver != COORDINATOR:  # It reads its mail at once.
            superseded = self._withdraw_older(envelope)
            self._waiting[receiver].append(envelope)
        if self._witness:
            self._witness(envelope, superseded)

    def collect(self, receiver: str) -> list[Envelope]:
        return self._waiting.pop(receiver, [])

    def _withdraw_older(self, new: Envelope) -> int | None:
        waiting = self._waiting[new.receiver]
        if new.message.newest_only:
            for place, old in enumerate(waiting):
                if old.sender == new.sender and type(old.message) is type(new.message):
                    return waiting.pop(place).sequence
        return None
