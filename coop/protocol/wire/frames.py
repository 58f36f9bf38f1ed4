"""Length-prefixed msgpack frames, for pipes, logs and checkpoints alike."""

import struct
from collections.abc import Iterator
from typing import IO, Any

import msgpack
import numpy as np

from coop.protocol.data.arrays import Array
from coop.protocol.errors import ProtocolError

MAX_FRAME_BYTES = 1 << 28  # so that a damaged length cannot claim all the memory
_LENGTH = struct.Struct(">I")
_DTYPES = ("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8")


def pack(content: object) -> bytes:
    """Encodes content as a frame's body."""
    body: bytes = msgpack.packb(content, default=_array_to_map)
    _check_length(len(body))
    return body


def unpack(body: bytes) -> Any:
    _check_length(len(body))
    try:
        return msgpack.unpackb(body, object_hook=_map_to_array, ext_hook=_refuse_extension)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        raise ProtocolError(f"damaged frame: {error or type(error).__name__}") from None


def frame(content: object) -> bytes:
    body = pack(content)
    return _LENGTH.pack(len(body)) + body


def read_frames(stream: IO[bytes]) -> Iterator[Any]:
    """Each whole frame's content. The stream is left at the start of an incomplete one."""
    while True:
        start, prefix = stream.tell(), stream.read(_LENGTH.size)
        if len(prefix) == _LENGTH.size:
            [length] = _LENGTH.unpack(prefix)
            _check_length(length)
            body = stream.read(length)
            # After a power cut, a file can end in zeros.
            if len(body) == length > 0:
                yield unpack(body)
                continue
        stream.seek(start)
        return


def _check_length(length: int) -> None:
    if length > MAX_FRAME_BYTES:
        raise ProtocolError(f"a frame of {length} bytes is over the limit of {MAX_FRAME_BYTES}")


def _array_to_map(array: Array) -> dict[str, Any]:
    if array.dtype == np.bool_:
        dtype, data = "bit", np.packbits(array, bitorder="little")
    else:
        dtype, data = array.dtype.str[1:], array.astype(array.dtype.newbyteorder("<"))
    return {"dtype": dtype, "shape": array.shape, "data": data.tobytes()}


def _map_to_array(fields: dict[str, Any]) -> object:
    if fields.keys() != {"dtype", "shape", "data"}:
        return fields
    dtype, [length], data = fields["dtype"], fields["shape"], fields["data"]
    if not (isinstance(length, int) and length >= 0 and dtype in ("bit", *_DTYPES)):
        raise ValueError("an array of unknown dtype or shape")
    if len(data) != (-(-length // 8) if dtype == "bit" else length * int(dtype[1])):
        raise ValueError("an array's data does not match its shape")
    if dtype == "bit":
        bits = np.unpackbits(np.frombuffer(data, np.uint8), count=length, bitorder="little")
        return bits.astype(np.bool_)
    return np.frombuffer(data, "<" + dtype)


def _refuse_extension(code: int, data: bytes) -> None:
    raise ValueError(f"extension type {code}")
