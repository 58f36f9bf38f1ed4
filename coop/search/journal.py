"""A dual agent's share of a certificate: the steps that it has taken and not yet handed in."""

import hashlib

from numpy.typing import ArrayLike

from coop.protocol.certificate import Step, encoded
from coop.protocol.errors import InputError
from coop.protocol.messages import Subtree
from coop.search.pen import Pen, no_pen


class Journal:
    """Its steps speak of the agent's nodes by their *slots*, and of subtrees by their names."""

    def __init__(self, pen: Pen | None = None) -> None:
        self.pen = pen or no_pen()
        self._pieces: list[bytes] = []

    def write(self, step: Step, *parts: ArrayLike) -> None:
        self.append([encoded(step, *parts)])

    def append(self, pieces: list[bytes]) -> None:
        self.empty_pen()
        self._pieces += pieces

    def take(self, slot: int, subtree: Subtree) -> None:
        self.write(Step.TAKE, slot, _name_of(subtree))

    def park(self, slot: int, subtree: Subtree) -> None:
        self.write(Step.PARK, slot, _name_of(subtree))

    def end(self) -> None:
        """Of a lease or a lemma. Another agent's steps may come between this and the next."""
        self.write(Step.END)
        self.pen.state.has_last = False

    def empty_pen(self) -> None:
        if length := self.pen.state.length:
            self._pieces.append(self.pen.data[:length].tobytes())
            self.pen.state.length = 0

    def hand_in(self) -> list[bytes]:
        self.empty_pen()
        pieces, self._pieces = self._pieces, []
        return pieces


def check_method(method: str) -> None:
    if method != "branch-and-bound":
        raise InputError(f"a certificate needs the method branch-and-bound, not {method}")


def _name_of(subtree: Subtree) -> int:
    digest = hashlib.blake2b(subtree.fixed.tobytes() + subtree.state, digest_size=8).digest()
    return int.from_bytes(digest) >> 2
