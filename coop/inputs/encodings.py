"""From bytes to text: Unicode in any of its forms, else a legacy code page."""

import codecs
import re
from collections.abc import Iterable

from coop.protocol.errors import InputError

LEGACY = "cp1252"
LEGACY_REMARK = "taken for Windows-1252, as it is not Unicode (see --encoding)"
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Without a mark, UTF-16 and UTF-32 show in the zero bytes of the first characters.
_ZEROS: dict[tuple[bool, ...], str] = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_CHUNK = 1 << 20  # bytes that are tried at once, so that no copy of the whole text is made
_BINARY_HEAD = 4096  # characters, among which a zero shows binary data
_MOSTLY = 3  # times as many characters beyond ASCII as stray bytes


def _as_latin(error: UnicodeError) -> tuple[str, int]:
    """Decode as Latin-1 the few bytes that a code page leaves out, so that ids stay distinct."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error("coop-legacy", _as_latin)


def encoding_of(content: bytes, legacy: str | None = None) -> str:
    marked = _marked_encoding(content)
    if not marked and content.isascii():
        return "utf-8"
    decoder = codecs.getincrementaldecoder(marked or "utf-8")()
    for start in range(0, len(content), _CHUNK):
        try:
            decoder.decode(content[start : start + _CHUNK], final=start + _CHUNK >= len(content))
        except UnicodeDecodeError as error:
            if marked:
                raise InputError(
                    f"byte {start + error.start}: cut off or not valid {marked}"
                ) from None
            return legacy or ("utf-8" if _is_mostly_utf8(content) else LEGACY)
    return marked or "utf-8"


def encoding_of_cells(cells: Iterable[bytes]) -> str:
    """The encoding of some cells: UTF-8, or else the legacy code page."""
    return encoding_of(b" ".join([b"no mark", *cells]))


def decode(content: bytes) -> str:
    """A file's text, in which every line ends in a plain newline."""
    return _cleaned(content.decode(encoding_of(content), "coop-legacy"))


def text_of(content: bytes, encoding: str) -> str:
    """The text of one cell, in which a stray byte is kept."""
    return content.decode(encoding, "coop-legacy")


def head_of(content: bytes) -> str:
    """Enough of the text to tell its format by."""
    return _cleaned(content[:_CHUNK].decode(_marked_encoding(content) or "utf-8", "coop-legacy"))


def check_encoding(name: str) -> None:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, TypeError, ValueError):
        raise InputError(f"encoding {name!r} is unknown; try one such as cp1250") from None


def _is_mostly_utf8(content: bytes) -> bool:
    """Is it UTF-8 but for a stray byte, which must not garble all the rest?"""
    text = content[:_CHUNK].decode("utf-8", "replace")
    return len(_NOT_ASCII.findall(text)) > _MOSTLY * text.count("\ufffd")


def _marked_encoding(content: bytes) -> str | None:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    return marked or _ZEROS.get(tuple(byte == 0 for byte in content[:4]))


def _cleaned(text: str) -> str:
    if "\0" in text[:_BINARY_HEAD]:
        raise InputError("this is binary data, not text")
    # Ctrl-Z ends files from DOS.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
