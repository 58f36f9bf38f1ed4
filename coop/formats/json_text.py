"""JSON with errors in coop's terms."""

import json
import re
from collections.abc import Mapping
from typing import Any

from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError

_LONG_TEXT = 1 << 20
_JSON_START = re.compile(r"\s*(\{|\[\s*[-\d\[\]{\"])")
_TABLE_START = re.compile(r"\[\s*\[")


def looks_like_json(text: str) -> bool:
    """Unlike a table's title, "[Draft] Travel times"."""
    return bool(_JSON_START.match(text))


def parse_object(text: str) -> dict[str, Any]:
    try:
        content = _Decoder().decode(text)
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
    """Both keys may be left out of a file written by hand."""
    format, version = content.get("format", name), content.get("version", newest)
    if not isinstance(format, str) or format != name:
        raise InputError(f"format is {format!r}, but a {name!r} is needed here")
    if not isinstance(version, int | float) or version not in range(1, newest + 1):
        raise InputError(f"format version {version!r} is unknown; this coop reads up to {newest}")


class _Decoder(json.JSONDecoder):
    """Takes a long table a row at a time, so that a time limit or Ctrl-C is noticed."""

    def __init__(self) -> None:
        super().__init__(object_pairs_hook=_without_repeats)
        self._whole: Any = vars(self)["scan_once"]
        self._parsers: Any = json.decoder
        vars(self)["scan_once"] = self._document

    def _document(self, text: str, start: int) -> Any:
        if len(text) < _LONG_TEXT or not text.startswith("{", start):
            return self._whole(text, start)
        return self._parsers.JSONObject(
            (text, start + 1), True, self._field, None, _without_repeats
        )

    def _field(self, text: str, start: int) -> Any:
        if not _TABLE_START.match(text, start):
            return self._whole(text, start)
        return self._parsers.JSONArray((text, start + 1), self._row)

    def _row(self, text: str, start: int) -> Any:
        check_deadline()
        return self._whole(text, start)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {key!r} appears twice")
        content[key] = value
    return content
