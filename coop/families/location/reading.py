"""From a file, or from tables, to the question that the options ask."""

from collections.abc import Callable, Sequence
from pathlib import Path

from coop.families.location.formats import uflp_fields, uflp_text
from coop.families.location.formats.pmed import read_pmed
from coop.families.location.formats.tsplib import looks_like_tsplib, read_tsplib
from coop.families.location.problem import FacilityLocation, with_opening_cost
from coop.families.location.question import PRICED, WEIGHTED, Question
from coop.families.location.questions.standard import standard_form
from coop.families.location.service_costs import DISTANCES
from coop.families.location.tables.places import Places, read_places
from coop.families.location.tables.roles import ROLES
from coop.families.location.tables.shape import shape_of
from coop.families.service.plausibility import all_warnings
from coop.inputs.files import ZIP_MAGIC, naming
from coop.inputs.json_text import looks_like_json
from coop.inputs.reader import Document, Loaded, Reader, Sureness, Tables
from coop.inputs.reading import TABLE_FORMATS, Reading
from coop.inputs.recognition import opens_with_numbers
from coop.inputs.words import Words
from coop.protocol.errors import InputError
from coop.protocol.family import Option

_FORMATS = {
    "simple": "UflLib simple",
    "cap": "OR-Library cap, ignoring capacities and demands",
    "json": "JSON",
    "npz": "numpy .npz",
    "pmed": "OR-Library p-median graph",
    "tsplib": "TSPLIB",
}
_TEXT_READERS: dict[str, Callable[[str], FacilityLocation]] = {
    "simple": uflp_text.read_simple,
    "cap": uflp_text.read_cap,
    "json": uflp_fields.read_json,
    "pmed": read_pmed,
}
_OPENING_COST = Option("opening_cost", float, "COST", "Of every site.")
_DISTANCE = Option(
    "distance", str, "NAME", f"Between points: {', '.join(DISTANCES)}.", choices=DISTANCES
)
_ROWS = Option(
    "rows", str, "customers|sites", "What a matrix's rows are.", choices=("customers", "sites")
)
_OPTIONS = (
    Option("p", int, "N", "Open exactly N sites. For solve, 2..8 or 2,4,6 is a sweep.", ("-p",)),
    Option("radius", float, "R", "Nobody is served from farther.", ("--radius", "--max-distance")),
    Option("penalty", float, "COST", "Lets a customer go unserved, at this per unit of weight."),
    _OPENING_COST,
    Option("unit_cost", float, "COST", "Per unit of weight and of distance."),
    Option("customers", Path, "TABLE", "Their ids, weights and coordinates.", replaces_file=True),
    Option("sites", Path, "TABLE", "Their ids, opening costs, status and coordinates."),
    _DISTANCE,
    _ROWS,
)


def _passes_for_table(head: str) -> bool:
    if looks_like_tsplib(head) and "DIMENSION" in head.upper():
        return True
    return opens_with_numbers(uflp_text.without_title(head), or_words=["capacity"])


def _format_of(document: Document) -> str | None:
    if document.start.startswith(ZIP_MAGIC):
        return "npz"
    if looks_like_json(text := document.text):
        return "json"
    return uflp_text.recognise(text) or ("tsplib" if looks_like_tsplib(text) else None)


def _recognise(document: Document) -> Sureness:
    """Other families' files open with two numbers too."""
    if (format := _format_of(document)) is None:
        return Sureness.NO
    if format in ("npz", "json", "tsplib") or uflp_text.has_title(document.text):
        return Sureness.SURE
    if format != "cap":
        three = len(Words(document.text).first_line()) == 3
        return Sureness.LIKELY if three else Sureness.MAYBE
    numbers = document.numbers
    fits = (
        numbers is not None
        and len(numbers) > 1
        and len(numbers) == uflp_text.cap_length(*numbers[:2])
    )
    return Sureness.LIKELY if fits else Sureness.MAYBE


def _read(document: Document) -> Loaded:
    reading = document.reading
    format = reading.format or _format_of(document) or "cap"
    reading.refuse([_ROWS], f"is for tables, but this is read as {format}")
    if format == "tsplib":
        location = read_tsplib(document.text, reading["distance"])
    else:
        reading.refuse([_DISTANCE], f"is for points, but this is read as {format}")
        if format == "npz":
            location = uflp_fields.read_npz(document.content())
        else:
            location = _TEXT_READERS[format](document.text)
    places = Places(location, format not in ("pmed", "tsplib"), None, [])
    return Loaded(_asked(places, reading), document.name, _FORMATS[format])


def _read_tables(tables: Tables) -> Loaded:
    reading, sites, customers = (
        tables.reading,
        tables.sides.get("sites"),
        tables.sides.get("customers"),
    )
    shape = (reading.format or shape_of(tables.main, sites, customers)) if tables.main else "points"
    if shape != "wide":
        with naming(tables.name):
            reading.refuse([_ROWS], "is for a matrix, and this is not read as one")
    places = read_places(tables.views[0], shape, sites, customers)
    warnings = all_warnings(tables)
    with naming(tables.name):
        problem = _asked(places, reading, warnings)
    return Loaded(problem, tables.name, TABLE_FORMATS[shape], places.notes, warnings)


def _asked(
    places: Places, reading: Reading, warnings: Sequence[str] = ()
) -> FacilityLocation | Question:
    """A plain question of a benchmark file is a FacilityLocation. Adds to the places' notes."""
    location, from_tables = places.location, bool(places.notes)
    kind = _kind(places, reading)
    if kind != "uflp":
        reading.refuse([_OPENING_COST], f"is for uflp: {kind} has no opening costs")
    elif reading["opening_cost"] is not None:
        location = with_opening_cost(location, reading["opening_cost"])
    if from_tables:
        places.notes.extend(_ignored(places, kind, reading))
    options = {name: reading[name] for name in ("radius", "penalty", "unit_cost")}
    notes = [*places.notes, *warnings]
    question = Question(
        location, kind, p=reading["p"], **options, _layout=places.layout, _notes=notes
    )
    plain = kind in PRICED and set(options.values()) == {None} and not from_tables
    return standard_form(question) if plain else question


def _kind(places: Places, reading: Reading) -> str:
    priced = places.has_opening_costs or reading["opening_cost"] is not None
    if reading.problem not in (None, "uflp") or priced:
        return reading.problem or "uflp"
    if reading.problem is None and (reading["p"] is not None or not places.notes):
        return "p-median"
    raise InputError(
        "there are no opening costs: give --opening-cost or a column of them, "
        "or the number of sites to open, with --problem p-median -p N"
    )


def _ignored(places: Places, kind: str, reading: Reading) -> list[str]:
    notes = []
    if places.has_opening_costs and kind != "uflp":
        notes.append(f"{kind} ignores the opening costs")
    elif places.has_opening_costs and reading["opening_cost"] is not None:
        notes.append("--opening-cost replaces the table's opening costs")
    if kind not in WEIGHTED and (places.location.weights != 1).any():
        notes.append(f"{kind} ignores the weights: every customer counts")
    return notes


READER = Reader(
    options=_OPTIONS,
    formats=_FORMATS,
    passes_for_table=_passes_for_table,
    recognise=_recognise,
    read=_read,
    json_keys=("opening_costs", "capacities"),
    roles=ROLES,
    recognise_tables=lambda tables: Sureness.MAYBE,
    read_tables=_read_tables,
)
