"""JSON with errors in coop's terms."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NoReturn

from coop.protocol.contracts.settings import refuse_unknown
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError

_LONG_TEXT = 1 << 20  # characters, from which the deadline is checked during parsing
_JSON_START = re.compile(r"\s*(\{|\[\s*[-\d\[\]{\"])")
_OBJECT_START = re.compile(r"[ \t\n\r]*\{")
_TABLE_START = re.compile(r"\s*\[\s*\[")
_BLANKS = re.compile(r"[ \t\n\r]+")


def looks_like_json(text: str) -> bool:
    """Does the text start as JSON does, unlike a table's title such as "[Draft] Travel times"?"""
    return bool(_JSON_START.match(text))


def parse_object(text: str) -> dict[str, Any]:
    try:
        if len(text) >= _LONG_TEXT and _OBJECT_START.match(text):
            return _LongDocument(text).parse()
        content = json.JSONDecoder(object_pairs_hook=_without_repeats).decode(text)
    except json.JSONDecodeError as error:
        cause = "the file ends early" if error.pos >= len(text.rstrip()) else error.msg
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {cause}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply or has an overlong number") from None
    if not isinstance(content, dict):
        raise InputError("the JSON must be one object, {...}")
    return content


def check_version(content: Mapping[str, Any], name: str, newest: int) -> None:
    """Refuse another format or a newer version. A file written by hand may leave out both keys."""
    format, version = content.get("format", name), content.get("version", newest)
    if not isinstance(format, str) or format != name:
        raise InputError(f"format is {format!r}, but a {name!r} is needed here")
    if not isinstance(version, int | float) or version not in range(1, newest + 1):
        raise InputError(f"format version {version!r} is unknown; this coop reads up to {newest}")


def arguments_in(
    text: str,
    format: tuple[str, int],
    required: Sequence[str],
    optional: Sequence[str],
    unlimited: Sequence[str],
) -> dict[str, Any]:
    """The arguments of a problem's class. In lists that are `unlimited`, null or "inf" is inf."""

    def with_infinities(value: Any, depth: int = 0) -> Any:
        if isinstance(value, list) and depth < 2:
            return [with_infinities(each, depth + 1) for each in value]
        return math.inf if depth and value in (None, "inf") else value

    content = parse_object(text)
    check_version(content, *format)
    refuse_unknown(content, [*required, *optional, "format", "version"])
    for key in (key for key in required if content.get(key) is None):
        raise InputError(f"the key {key!r} is missing")
    given = (key for key in (*required, *optional) if key in content)
    return {
        key: with_infinities(content[key]) if key in unlimited else content[key] for key in given
    }


class _LongDocument:
    """Parses an object's tables a row at a time, so that a time limit or Ctrl-C is noticed."""

    def __init__(self, text: str) -> None:
        self._text, self._place = text, 0
        self._decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)

    def parse(self) -> dict[str, Any]:
        content = _without_repeats([self._field() for _ in self._members("{", "}")])
        if self._peek():
            self._fail("Extra data")
        return content

    def _field(self) -> tuple[str, Any]:
        if self._peek() != '"':
            self._fail("Expecting property name enclosed in double quotes")
        key = self._value()
        self._expect(":")
        if _TABLE_START.match(self._text, self._place):
            return key, [self._row() for _ in self._members("[", "]")]
        return key, self._value()

    def _row(self) -> Any:
        check_deadline()
        return self._value()

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        """Step through a list or an object, pausing for the caller to read each member."""
        self._expect(opening)
        if self._peek() != closing:
            yield
        while self._peek() != closing:
            self._expect(",")
            yield
        self._expect(closing)

    def _value(self) -> Any:
        self._peek()
        value, self._place = self._decoder.raw_decode(self._text, self._place)
        return value

    def _expect(self, mark: str) -> None:
        if self._peek() != mark:
            self._fail(f"Expecting {mark!r} delimiter")
        self._place += 1

    def _peek(self) -> str:
        """Moves on to the next character that is not blank. It is empty at the end."""
        if blanks := _BLANKS.match(self._text, self._place):
            self._place = blanks.end()
        return self._text[self._place : self._place + 1]

    def _fail(self, cause: str) -> NoReturn:
        raise json.JSONDecodeError(cause, self._text, self._place)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {key!r} appears twice")
        content[key] = value
    return content
