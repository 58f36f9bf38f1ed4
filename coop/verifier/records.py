"""From a stream of bytes to records, one frame at a time."""

import enum
import struct
import zlib
from collections.abc import Iterator
from typing import IO

import numpy as np

from coop.protocol.data.arrays import Array, Ints
from coop.protocol.errors import CertificateError
from coop.verifier.exact import compiled, require

_NAME, _VERSION = b"coop-certificate ", b"1\n"
_FRAME = struct.Struct("<II")  # the length and the CRC-32 of what follows
_LARGEST_FRAME = 1 << 26  # packed or not
_MOST_EXPANSION = 16  # of a frame when unpacked, so that a small file cannot ask for much work


class Kind(enum.IntEnum):
    NOTE, BEGIN, COVER, TAKE, PARK, SWAP, END, REWIND = range(1, 9)
    PLAIN, BOUND, SPLIT, REDUCE, PARTS, CLAIM = range(9, 15)


class Records:
    """A certificate's records. Iterating gives the kind and the numbers of each."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.bytes = self.count = 0  # so far
        self.note = b""  # what it says that it is for; only for messages
        self._stream = stream
        self._records = self._read()

    def __iter__(self) -> Iterator[tuple[int, Ints]]:
        return self._records

    def _read(self) -> Iterator[tuple[int, Ints]]:
        require(self._stream.read(len(_NAME)) == _NAME, "this is not a coop certificate")
        require(self._stream.read(len(_VERSION)) == _VERSION, "its version is unknown, not 1")
        self.bytes = len(_NAME + _VERSION)
        while heading := self._stream.read(_FRAME.size):
            numbers, place = self._frame(heading), 0
            while place < len(numbers):
                self.count += 1
                length = numbers.item(place + 1) if place + 1 < len(numbers) else -1
                require(0 <= length <= len(numbers) - place - 2, "a record overruns its frame")
                yield numbers.item(place), numbers[place + 2 : place + 2 + length]
                place += 2 + length

    def _frame(self, heading: bytes) -> Ints:
        require(len(heading) == _FRAME.size, "the file is cut off")
        length, checksum = _FRAME.unpack(heading)
        require(0 < length <= _LARGEST_FRAME, "the file is damaged: a frame's length is wrong")
        require(len(packed := self._stream.read(length)) == length, "the file is cut off")
        require(zlib.crc32(packed) == checksum, "the file is damaged: a checksum does not match")
        self.bytes += _FRAME.size + length
        unpacker = zlib.decompressobj(wbits=-15)
        try:
            data = unpacker.decompress(packed, min(_MOST_EXPANSION * length, _LARGEST_FRAME))
        except zlib.error:
            raise CertificateError("the file is damaged: a frame cannot be unpacked") from None
        require(unpacker.eof and not unpacker.unused_data, "a frame unpacks to the wrong size")
        require(data and data[-1] < 128, "a frame ends within a number")
        return _decoded(np.frombuffer(data, np.uint8))


@compiled
def _decoded(data: Array) -> Ints:
    """Decode zigzag varints: seven bits to the byte, the lowest first, the sign lowest of all."""
    numbers, count, value, shift = np.empty(len(data), np.int64), 0, 0, 0
    for byte in data:
        if shift < 63:
            value |= int(byte & 127) << shift
        shift += 7
        if byte < 128:
            numbers[count] = (value >> 1) ^ -(value & 1)
            count, value, shift = count + 1, 0, 0
    return numbers[:count]
