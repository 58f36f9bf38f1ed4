"""JSON with errors in coop's terms."""

import json
from collections.abc import Mapping
from typing import Any

from coop.protocol.errors import InputError


def looks_like_json(text: str) -> bool:
    return text[:4096].lstrip().startswith(("{", "["))


def parse_object(text: str) -> dict[str, Any]:
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats)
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
    if content.get("format", name) != name:
        raise InputError(f"format is {content['format']!r}, but a {name!r} is needed here")
    version = content.get("version", newest)
    if version not in range(1, newest + 1):
        raise InputError(f"format version {version!r} is unknown; this coop reads up to {newest}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {key!r} appears twice")
        content[key] = value
    return content
