"""Bytes and text in and out of files: compression, encodings, atomic writes, named errors."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import os
import secrets
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from coop.formats.limits import largest_file, size_text
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

_COMPRESSIONS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    ".gz": (b"\x1f\x8b", gzip.open),
    ".bz2": (b"BZh", bz2.open),
    ".xz": (b"\xfd7zXZ\x00", lzma.open),
}
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 1 << 21


@contextlib.contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Turn what goes wrong with a file into one InputError that starts with its name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: {error.strerror or error}") from None


def read_bytes(path: PathLike) -> bytes:
    """The content, unpacked if it is compressed."""
    with Path(path).open("rb") as file:
        _check_size(os.fstat(file.fileno()).st_size)
        content = _read_capped(file)
    for suffix, (magic, opener) in _COMPRESSIONS.items():
        if content.startswith(magic):
            try:
                with opener(io.BytesIO(content)) as packed:
                    return _read_capped(packed)
            except EOFError:
                raise InputError(f"the {suffix} data is cut off at byte {len(content)}") from None
            except (OSError, lzma.LZMAError, zlib.error) as error:
                raise InputError(f"the {suffix} data is damaged: {error}") from None
    return content


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path))


def decode(content: bytes) -> str:
    """Unicode in any of its forms, else Windows-1252. Every line ends in a plain newline."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = encoding or _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"byte {error.start}: cut off or not valid {encoding}") from None
        text = content.decode("cp1252", errors="replace")
    if "\0" in text[:4096]:
        raise InputError("this is binary data, not text")
    # Ctrl-Z ends files from DOS.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def content_suffix(path: PathLike) -> str:
    """The suffix that names the format: ".json" for "a.json.gz"."""
    path = Path(path)
    return (path.with_suffix("") if path.suffix.lower() in _COMPRESSIONS else path).suffix.lower()


def check_writable(path: PathLike) -> None:
    """Fail before a long solve, not after it."""
    target = Path(path)
    with naming(path):
        if target.is_dir():
            raise InputError("is a folder, not a file")
        if not target.parent.is_dir():
            raise InputError(f"there is no folder {target.parent}")
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise InputError("no permission to write here")


def check_distinct(**files: PathLike | None) -> None:
    """No file may play two roles, or one would overwrite the other."""
    roles: dict[str, str] = {}
    for role, path in files.items():
        if path is not None and (other := roles.setdefault(os.path.realpath(path), role)) != role:
            raise InputError(f"{os.fspath(path)}: the {role} would overwrite the {other}")


def write_file(path: PathLike, content: bytes) -> None:
    """A suffix such as .gz compresses it."""
    if compression := _COMPRESSIONS.get(Path(path).suffix.lower()):
        with compression[1](buffer := io.BytesIO(), "wb") as packed:
            packed.write(content)
        content = buffer.getvalue()
    write_atomically(path, [content])


def write_atomically(path: PathLike, chunks: Iterable[bytes]) -> None:
    """The file ends up whole or as it was."""
    target = Path(path)
    with naming(path):
        if target.exists() and not target.is_file():  # A pipe or a device cannot be replaced.
            target.write_bytes(b"".join(chunks))
            return
        target = Path(os.path.realpath(target))
        draft = target.with_name(f".coop-{secrets.token_hex(6)}.tmp")
        try:
            with draft.open("xb") as file:
                file.writelines(chunks)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _wide_encoding(content: bytes) -> str | None:
    """Without a mark, UTF-16 and UTF-32 show in the zero bytes of the first characters."""
    zeros = tuple(byte == 0 for byte in content[:4])
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get(zeros)  # type: ignore[arg-type]


def _read_capped(stream: io.BufferedIOBase) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        if size:
            check_deadline()
        size += len(chunk)
        _check_size(size)
        chunks.append(chunk)
    return b"".join(chunks)


def _check_size(size: int) -> None:
    if size > largest_file():
        raise InputError(f"holds more than {size_text(largest_file())}, the limit for this memory")
