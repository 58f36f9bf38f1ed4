"""Reading and writing problem files."""

from collections.abc import Callable

from coop.formats import uflp_fields, uflp_text
from coop.formats.files import (
    PathLike,
    content_suffix,
    decode,
    naming,
    read_bytes,
    write_file,
)
from coop.formats.json_text import looks_like_json
from coop.formats.words import Words
from coop.location.problem import FacilityLocation
from coop.protocol.errors import InputError

FORMATS = {
    "simple": "UflLib simple",
    "cap": "OR-Library cap, ignoring capacities and demands",
    "json": "JSON",
    "npz": "numpy .npz",
}
_TEXT_READERS: dict[str, Callable[[str], FacilityLocation]] = {
    "simple": uflp_text.read_simple,
    "cap": uflp_text.read_cap,
    "json": uflp_fields.read_json,
}


def read(path: PathLike, *, format: str | None = None) -> FacilityLocation:
    """Read a problem. The format (simple, cap, json or npz) is recognised from the content."""
    return read_with_format(path, format)[0]


def read_with_format(path: PathLike, format: str | None) -> tuple[FacilityLocation, str]:
    if format is not None and format not in FORMATS:
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    with naming(path):
        content = read_bytes(path)
        if format == "npz" or (format is None and content.startswith(uflp_fields.ZIP_MAGIC)):
            return uflp_fields.read_npz(content), "npz"
        text = decode(content)
        del content
        format = format or _recognise(text)
        return _TEXT_READERS[format](text), format


def write(path: PathLike, problem: FacilityLocation, title: str) -> None:
    """Write the costs as .json, as .npz, or under any other name as UflLib simple."""
    match content_suffix(path):
        case ".npz":
            content = uflp_fields.write_npz(problem)
        case ".json":
            content = uflp_fields.write_json(problem).encode()
        case _:
            content = uflp_text.write_simple(problem, title).encode()
    write_file(path, content)


def _recognise(text: str) -> str:
    if not text or text.isspace():
        raise InputError("the file is empty")
    if looks_like_json(text):
        return "json"
    if format := uflp_text.recognise(text):
        return format
    words = Words(text)
    first = words.word("the first word")[:40]
    return words.fail(f"{first!r} starts no known format ({', '.join(FORMATS)})")
