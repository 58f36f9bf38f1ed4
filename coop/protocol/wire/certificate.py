"""Writes the format of protocols/certificate.md. The verifier has a reader of its own."""

import enum
import math
import struct
import zlib
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

MAGIC = b"coop-certificate 1\n"
STATUSES = ("unknown", "feasible", "optimal", "infeasible")
_FRAME = struct.Struct("<II")
_FRAME_BYTES = 1 << 21  # A frame ends with the piece that takes it past this.
_GROUPS = 7 * np.arange(9, dtype=np.uint64)


class Step(enum.IntEnum):
    NOTE, BEGIN, COVER, TAKE, PARK, SWAP, END, REWIND = range(1, 9)
    PLAIN, BOUND, SPLIT, REDUCE, PARTS, CLAIM = range(9, 15)


def encoded(step: Step, *parts: ArrayLike) -> bytes:
    """Encodes one record of these integers and lists of integers."""
    own = [np.ravel(part).astype(np.int64) for part in parts]
    numbers = np.concatenate([[step, sum(map(len, own))], *own])
    groups = ((numbers << 1) ^ (numbers >> 63)).view(np.uint64)[:, None] >> _GROUPS
    data = (groups & 127).astype(np.uint8) | (groups > 127).astype(np.uint8) << 7
    return bytes(data[(groups > 0) | (_GROUPS == 0)])


def as_integers(value: float) -> tuple[int, int]:
    """A finite float's mantissa and exponent."""
    fraction, exponent = math.frexp(value)
    return int(fraction * 2**53), exponent - 53


def in_integers(values: ArrayLike) -> ArrayLike:
    """Each finite float's mantissa and exponent, in turn."""
    fractions, exponents = np.frexp(values)
    return np.column_stack([np.ldexp(fractions, 53), exponents - 53]).astype(np.int64)


def as_fixings(sites: ArrayLike, states: ArrayLike) -> ArrayLike:
    """Encodes fixings by the differences of their sites, which must rise."""
    return np.asarray(2 * np.diff(sites, prepend=0) + states)


def framed(pieces: Iterable[bytes]) -> bytes:
    """Packs pieces, each of whole records, into frames."""
    return b"".join(map(_frame, _grouped(pieces)))


def _grouped(pieces: Iterable[bytes]) -> Iterator[bytes]:
    group = bytearray()
    for piece in pieces:
        group += piece
        if len(group) >= _FRAME_BYTES:
            yield bytes(group)
            group.clear()
    if group:
        yield bytes(group)


def _frame(data: bytes) -> bytes:
    # Multipliers hardly repeat. Not looking for repeats is faster, and packs by 8 to 1 at most.
    packer = zlib.compressobj(wbits=-15, memLevel=9, strategy=zlib.Z_HUFFMAN_ONLY)
    packed = packer.compress(data) + packer.flush()
    return _FRAME.pack(len(packed), zlib.crc32(packed)) + packed
