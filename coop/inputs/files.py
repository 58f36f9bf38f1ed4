"""Bytes and text in and out of files: compression, encodings, atomic writes, named errors."""

import bz2
import contextlib
import errno
import functools
import gzip
import io
import lzma
import os
import secrets
import shutil
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

from coop.inputs.encodings import decode
from coop.inputs.limits import largest_file, size_text
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError, StorageError

PathLike: TypeAlias = str | os.PathLike[str]

ZIP_MAGIC = b"PK\x03\x04"
_COMPRESSIONS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    ".gz": (b"\x1f\x8b", gzip.open),
    ".bz2": (b"BZh", bz2.open),
    ".xz": (b"\xfd7zXZ\x00", lzma.open),
}
_CHUNK = 1 << 21  # bytes between checks of the deadline and the size
_AT_ONCE = 1 << 29  # Up to here one read spares a copy, though it cannot be stopped half way.
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EIO, errno.EROFS, errno.EFBIG)


@contextlib.contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Turn what goes wrong with a file into one InputError that starts with its name."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from None
    except OSError as error:
        kind = StorageError if error.errno in _DISK_FAULTS else InputError
        raise kind(f"{os.fspath(path)}: {error.strerror or error}") from None


def read_bytes(path: PathLike) -> bytes:
    """A file's content, unpacked if it is compressed."""
    with Path(path).open("rb") as file:
        _check_size(size := os.fstat(file.fileno()).st_size)
        return _unpacked(file.read()) if 0 < size <= _AT_ONCE else read_stream(file)


def read_stream(stream: IO[Any]) -> bytes:
    return _unpacked(_read_capped(stream))


def _unpacked(content: bytes) -> bytes:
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


def content_suffix(path: PathLike) -> str:
    """The suffix that names the format: ".json" for "a.json.gz"."""
    path = Path(path)
    return (path.with_suffix("") if path.suffix.lower() in _COMPRESSIONS else path).suffix.lower()


def check_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written: before a long solve, and not after it."""
    target = Path(path)
    with naming(path):
        if target.is_dir():
            raise InputError("is a folder, not a file")
        if not target.parent.is_dir():
            raise InputError(f"there is no folder {target.parent}")
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise InputError("no permission to write here")


def check_distinct(**files: PathLike | None) -> None:
    """Refuse a file that plays two roles, since one would overwrite the other."""
    roles: dict[str, str] = {}
    for role, path in files.items():
        if path is not None and (other := roles.setdefault(os.path.realpath(path), role)) != role:
            raise InputError(f"{os.fspath(path)}: the {role} would overwrite the {other}")


def write_file(path: PathLike, content: bytes) -> None:
    """Write a file atomically, compressed if it has a suffix such as .gz."""
    if compression := _COMPRESSIONS.get(Path(path).suffix.lower()):
        with compression[1](buffer := io.BytesIO(), "wb") as packed:
            packed.write(content)
        content = buffer.getvalue()
    write_atomically(path, [content])


def write_atomically(path: PathLike, chunks: Iterable[bytes]) -> None:
    """Write a file so that it ends up whole or as it was, and keeps its owner and permissions."""
    target = Path(path)
    with naming(path):
        if target.exists() and not target.is_file():  # A pipe or a device cannot be replaced.
            target.write_bytes(b"".join(chunks))
            return
        target = Path(os.path.realpath(target))
        draft = target.with_name(f".coop-{secrets.token_hex(6)}.tmp")
        try:
            with _opened_like(target, draft) as file:
                file.writelines(chunks)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextlib.contextmanager
def _opened_like(original: Path, draft: Path) -> Iterator[IO[bytes]]:
    """A new file, which is never open to more readers than the one that it is to replace."""
    status = original.stat() if original.exists() else None
    opener = functools.partial(os.open, mode=0o600 if status else 0o666)
    with open(draft, "xb", opener=opener) as file:
        if status and hasattr(os, "fchown"):
            # One at a time: only root may give a file away, but any member may keep its group.
            for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
                with contextlib.suppress(OSError):
                    os.fchown(file.fileno(), owner, group)
            with contextlib.suppress(OSError):  # Some file systems have no permissions.
                shutil.copystat(original, draft)  # Unlike copymode, it takes access lists too.
                os.utime(draft)
        yield file


def _read_capped(stream: IO[Any]) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        if content.tell():
            check_deadline()
        content.write(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
        _check_size(content.tell())
    return content.getvalue()


def _check_size(size: int) -> None:
    if size > largest_file():
        raise InputError(f"holds more than {size_text(largest_file())}, the limit for this memory")
