"""Which of the formats a file has, and the problem in it."""

from collections.abc import Callable

from coop.families.location.model.problem import FacilityLocation
from coop.families.location.reading.formats import library_text, uflp_fields, uflp_text
from coop.families.location.reading.formats.tsplib import looks_like_tsplib, read_tsplib
from coop.families.location.reading.formats.two_stage import looks_like_two_stage, read_two_stage
from coop.inputs.json_text import looks_like_json
from coop.inputs.reader import Document, Sureness
from coop.inputs.sources.opening import opens_with_numbers
from coop.inputs.words import Words

FORMATS = {
    "simple": "UflLib simple",
    "cap": "OR-Library cap",
    "json": "JSON",
    "npz": "numpy .npz",
    "pmed": "OR-Library p-median graph",
    "tsplib": "TSPLIB",
    "pmedcap": "OR-Library capacitated p-median",
    "coursera": "Coursera facility location",
    "scp": "OR-Library set covering",
    "two-stage": "two-stage location",
}
WITHOUT_OPENING_COSTS = ("pmed", "tsplib", "pmedcap")
_TEXT_READERS: dict[str, Callable[[str], FacilityLocation]] = {
    "simple": uflp_text.read_simple,
    "json": uflp_fields.read_json,
    "pmed": library_text.read_pmed,
    "coursera": library_text.read_coursera,
    "scp": library_text.read_scp,
    "two-stage": read_two_stage,
}


def passes_for_table(head: str) -> bool:
    if looks_like_json(head):  # Its "distances" could be a router's.
        return any(f'"{key}"' in head for key in ("opening_costs", "service_costs", "coop-uflp"))
    if looks_like_tsplib(head) and "DIMENSION" in head.upper():
        return True
    return opens_with_numbers(uflp_text.without_title(head), or_words=["capacity"])


def format_of(document: Document) -> str | None:
    if document.is_zip:
        return "npz"
    if looks_like_json(text := document.text):
        return "json"
    if looks_like_two_stage(document):
        return "two-stage"
    if with_demands := library_text.recognise_by_lines(document):
        return with_demands
    if (format := uflp_text.recognise(text)) != "cap":
        return format or ("tsplib" if looks_like_tsplib(text) else None)
    return (
        "scp"
        if not _is_as_long_as_cap(document) and library_text.fits_scp(document.numbers)
        else "cap"
    )


def recognise(document: Document) -> Sureness:
    """How surely a file is location's. Other families' files open with two numbers too."""
    if (format := format_of(document)) is None:
        return Sureness.NO
    if format in ("npz", "json", "tsplib") or uflp_text.has_title(document.text):
        return Sureness.SURE
    if format == "cap":
        return Sureness.LIKELY if _is_as_long_as_cap(document) else Sureness.MAYBE
    if format in ("simple", "pmed") and len(Words(document.text).first_line()) != 3:
        return Sureness.MAYBE
    return Sureness.LIKELY


def read_document(document: Document, format: str, with_capacities: bool) -> FacilityLocation:
    """The problem in a file of this format. Only cap has to be asked for its capacities."""
    reading = document.reading
    match format:
        case "npz":
            return uflp_fields.read_npz(document.content())
        case "tsplib":
            return read_tsplib(document.text, reading["distance"])
        case "pmedcap":
            return library_text.read_pmedcap(document.text, reading["instance"])
        case "cap":
            return uflp_text.read_cap(document.text, with_capacities, reading["capacity"])
        case _:
            return _TEXT_READERS[format](document.text)


def _is_as_long_as_cap(document: Document) -> bool:
    numbers = document.numbers
    return (
        numbers is not None
        and len(numbers) > 1
        and len(numbers) == uflp_text.cap_length(*numbers[:2])
    )
