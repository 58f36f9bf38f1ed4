"""A node of a covering's tree, and its form as a subtree in messages."""

import math
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from coop.protocol.data.arrays import Bools, Fixings

# As the first field of a Lagrangian node, this is no number.
_MARK = b"cover\0\xf8\x7f"
_HEADER = struct.Struct("<8sd")


@dataclass
class Node:
    """Its sets of sites are packed into bits."""

    bound: float  # on the number of open sites
    fixed: Fixings
    core: bytes = b""  # the sites that were free when the root was done; empty until then
    demands: tuple[bytes, ...] = ()  # one site of each must open
    basis: Any = None  # the parent's, with the number of its demands
    slot: int = 0  # in a certificate


def packed(sites: Bools) -> bytes:
    return np.packbits(sites).tobytes()


def unpacked(sites: bytes, count: int) -> Bools:
    return np.unpackbits(np.frombuffer(sites, np.uint8), count=count).astype(np.bool_)


def state_of(node: Node) -> bytes:
    return b"".join([_HEADER.pack(_MARK, node.bound), node.core, *node.demands])


def node_of(fixed: Fixings, state: bytes) -> Node:
    """That of another method is a root: the fixings say all that there is to it."""
    if not state.startswith(_MARK):
        return Node(0, fixed.copy())
    width = math.ceil(len(fixed) / 8)
    sets = [state[start : start + width] for start in range(_HEADER.size, len(state), width)]
    return Node(_HEADER.unpack_from(state)[1], fixed.copy(), b"".join(sets[:1]), tuple(sets[1:]))
