"""A dual agent's share of a certificate: the steps that it has taken and not yet handed in."""

import hashlib

from numpy.typing import ArrayLike

from coop.protocol.errors import InputError
from coop.protocol.wire.certificate import Step, encoded
from coop.protocol.wire.messages import Subtree
from coop.search.proof.writer import ProofWriter, no_writer


class Journal:
    """The steps on record, which speak of nodes by their *slots* and of subtrees by their names."""

    def __init__(self, writer: ProofWriter | None = None) -> None:
        self.writer = writer or no_writer()
        self._pieces: list[bytes] = []

    def write(self, step: Step, *parts: ArrayLike) -> None:
        self.append([encoded(step, *parts)])

    def append(self, pieces: list[bytes]) -> None:
        self.empty_writer()
        self._pieces += pieces

    def take(self, slot: int, subtree: Subtree) -> None:
        self.write(Step.TAKE, slot, _name_of(subtree))

    def park(self, slot: int, subtree: Subtree) -> None:
        self.write(Step.PARK, slot, _name_of(subtree))

    def end(self) -> None:
        """Close a lease or a lemma. Another agent's steps may come between this and the next."""
        self.write(Step.END)
        self.writer.state.has_last = False

    def empty_writer(self) -> None:
        """Move here what the kernels have written, to make room for more."""
        if length := self.writer.state.length:
            self._pieces.append(self.writer.data[:length].tobytes())
            self.writer.state.length = 0

    def hand_in(self) -> list[bytes]:
        self.empty_writer()
        pieces, self._pieces = self._pieces, []
        return pieces


def check_method(method: str) -> None:
    if method != "branch-and-bound":
        raise InputError(f"a certificate needs the method branch-and-bound, not {method}")


def _name_of(subtree: Subtree) -> int:
    digest = hashlib.blake2b(subtree.fixed.tobytes() + subtree.state, digest_size=8).digest()
    return int.from_bytes(digest) >> 2
