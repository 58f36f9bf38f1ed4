"""Reading and writing problem files."""

from collections.abc import Callable
from typing import TypedDict, Unpack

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
from coop.formats.pmed import read_pmed
from coop.formats.tsplib import looks_like_tsplib, read_tsplib
from coop.formats.words import Words
from coop.location.problem import FacilityLocation, with_count
from coop.location.tables import DISTANCES
from coop.location.validation import count
from coop.protocol.errors import InputError

FORMATS = {
    "simple": "UflLib simple",
    "cap": "OR-Library cap, ignoring capacities and demands",
    "json": "JSON",
    "npz": "numpy .npz",
    "pmed": "OR-Library p-median graph",
    "tsplib": "TSPLIB points",
}
PROBLEMS = ("uflp", "p-median")
_TEXT_READERS: dict[str, Callable[[str], FacilityLocation]] = {
    "simple": uflp_text.read_simple,
    "cap": uflp_text.read_cap,
    "json": uflp_fields.read_json,
    "pmed": read_pmed,
}


class Question(TypedDict, total=False):
    format: str | None
    problem: str | None
    p: int | None
    distance: str | None


def read(path: PathLike, **question: Unpack[Question]) -> FacilityLocation:
    """Read a problem from a file.

    format    simple, cap, json, npz, pmed or tsplib; by default recognised from the content
    problem   "uflp", or "p-median", which ignores opening costs; by default what the file states
    p         the number of sites to open
    distance  between TSPLIB points: "euclidean", "floor" or "round"; by default as the file states
    """
    return read_with_format(path, **question)[0]


def read_with_format(
    path: PathLike,
    *,
    format: str | None = None,
    problem: str | None = None,
    p: int | None = None,
    distance: str | None = None,
) -> tuple[FacilityLocation, str]:
    for name, value, known in (
        ("format", format, FORMATS),
        ("problem", problem, PROBLEMS),
        ("distance", distance, DISTANCES),
    ):
        if value is not None and value not in known:
            raise InputError(f"{name} must be one of {', '.join(known)}, not {value!r}")
    with naming(path):
        stated, format = _read_as_stated(path, format, distance)
        return _as_asked(stated, format, problem, p), format


def _read_as_stated(
    path: PathLike, format: str | None, distance: str | None
) -> tuple[FacilityLocation, str]:
    content, text = read_bytes(path), ""
    if format is None and content.startswith(uflp_fields.ZIP_MAGIC):
        format = "npz"
    if format != "npz":
        text, content = decode(content), b""
        format = format or _recognise(text)
    if format == "tsplib":
        return read_tsplib(text, distance), format
    if distance:
        raise InputError(f"--distance is for TSPLIB points, but this is read as {format}")
    return uflp_fields.read_npz(content) if format == "npz" else _TEXT_READERS[format](text), format


def _as_asked(
    stated: FacilityLocation, format: str, problem: str | None, p: int | None
) -> FacilityLocation:
    only_median = format in ("pmed", "tsplib")
    if only_median and problem == "uflp":
        raise InputError(f"a {format} file has no opening costs: use --problem p-median")
    median = only_median or problem == "p-median"
    if p is None and median:
        if stated.min_open != stated.max_open:
            raise InputError("a p-median problem needs the number of sites to open: -p N")
        p = stated.min_open
    return stated if p is None else with_count(stated, count("p", p, 0), median=median)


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
    if looks_like_tsplib(text):
        return "tsplib"
    words = Words(text)
    first = words.word("the first word")[:40]
    return words.fail(f"{first!r} starts no known format ({', '.join(FORMATS)})")
