"""Reading and writing problem files."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from coop.assignment.problem import Assignment
from coop.formats import gap_text, uflp_fields, uflp_text
from coop.formats.encodings import decode
from coop.formats.files import PathLike, content_suffix, naming, write_file
from coop.formats.pmed import read_pmed
from coop.formats.questions import asked
from coop.formats.reading import FORMATS, SIDE_TABLES, TABLE_FORMATS, Reading
from coop.formats.recognition import is_table, text_format
from coop.formats.sources import Source, open_source, sheet_in
from coop.formats.tables.assignment import read_assignment
from coop.formats.tables.location import Places, read_places
from coop.formats.tables.plausibility import doubts_about_columns
from coop.formats.tables.shape import shape_of
from coop.formats.tables.totals import without_totals
from coop.formats.tables.view import View
from coop.formats.tsplib import read_tsplib
from coop.location.problem import FacilityLocation
from coop.protocol.errors import InputError

_TEXT_READERS: dict[str, Callable[[str], FacilityLocation]] = {
    "simple": uflp_text.read_simple,
    "cap": uflp_text.read_cap,
    "json": uflp_fields.read_json,
    "pmed": read_pmed,
}
_FOR_SITES = (
    "p",
    "radius",
    "penalty",
    "opening_cost",
    "unit_cost",
    "distance",
    "customers",
    "sites",
)
_FOR_GAP = ("resources", "instance", "maximise")
_FOR_TABLES = (
    *SIDE_TABLES,
    *("columns", "forbid_blanks", "decimal", "encoding", "no_data", "rows", "crs"),
)


class Loaded(NamedTuple):
    problem: Any
    name: str  # of its main file
    format: str  # in words
    notes: list[str]  # how it was read
    warnings: list[str]


def read(source: Any = None, **options: Any) -> Any:
    """Read a problem from a path, an open file, or a pandas or polars frame.

    format         by default recognised from the content
    problem        uflp, p-median, p-center, max-cover, set-cover or gap
    p, radius, penalty, unit_cost   as for Question
    opening_cost   of every site
    distance       between points: euclidean, floor, round or haversine
    customers, sites   tables of them, joined to the source by id
    resources      for gap, a table of their capacities
    instance, maximise   for gap: which one in a file of several, from 1; and its sense
    columns        names by role, such as {"site": "name"}; None for no such column
    forbid_blanks  a blank cost forbids its pair
    decimal        "point" or "comma", where the numbers do not show it
    encoding       of tables that are not Unicode
    no_data        a number or a text that forbids its pair; "none" if every number is a cost
    rows           "customers" or "sites": what the rows of a matrix are
    crs            the reference system of coordinates that state none, such as "EPSG:27700"
    """
    loaded = load(source, Reading.of(options))
    for warning in loaded.warnings:
        warnings.warn(warning, stacklevel=2)
    return loaded.problem


def load(given: Any, reading: Reading) -> Loaded:
    if given is None:
        if reading.customers is None:
            raise InputError("give a FILE, or tables with coordinates as --customers and --sites")
        return _from_tables(None, reading)
    source = open_source(given, "source")
    with naming(source.name):
        if not (reading.format in TABLE_FORMATS if reading.format else is_table(source)):
            return _from_instance(source, reading)
    return _from_tables(source, reading)


def write(path: PathLike, problem: FacilityLocation | Assignment, title: str) -> None:
    """Write the costs as .json, as .npz, or under any other name as text."""
    match content_suffix(path):
        case ".npz" | ".json" if isinstance(problem, Assignment):
            raise InputError(f"{path}: generalized assignment is written as OR-Library text only")
        case ".npz" if isinstance(problem, FacilityLocation):
            content = uflp_fields.write_npz(problem)
        case ".json" if isinstance(problem, FacilityLocation):
            content = uflp_fields.write_json(problem).encode()
        case _:
            content = as_text(problem, title).encode()
    write_file(path, content)


def as_text(problem: FacilityLocation | Assignment, title: str) -> str:
    if isinstance(problem, Assignment):
        return gap_text.write_gap(problem)
    return uflp_text.write_simple(problem, title)


def _refuse_other_family(reading: Reading, is_gap: bool) -> None:
    if reading.problem and (reading.problem == "gap") != is_gap:
        raise InputError(f"this format holds no {reading.problem} problem")
    if is_gap:
        reading.refuse(*_FOR_SITES, because="is for sites and customers, but this is read as gap")
    else:
        reading.refuse(*_FOR_GAP, because="is for generalized assignment: give --problem gap")


def _from_instance(source: Source, reading: Reading) -> Loaded:
    format, text = reading.format, ""
    if format is None and source.content.startswith(uflp_fields.ZIP_MAGIC):
        format = "npz"
    if format != "npz":
        text = decode(source.take())
        format = format or text_format(text, reading.problem)
    reading.refuse(*_FOR_TABLES, because=f"is for tables, but this is read as {format}")
    _refuse_other_family(reading, is_gap=format == "gap")
    if format == "gap":
        problem = gap_text.read_gap(text, reading.instance, reading.maximise)
        sense = "maximised" if reading.maximise else "minimised"
        return Loaded(problem, source.name, f"{FORMATS[format]}, {sense}", [], [])
    if format == "tsplib":
        location = read_tsplib(text, reading.distance)
    elif reading.distance:
        raise InputError(f"--distance is for points, but this is read as {format}")
    elif format == "npz":
        location = uflp_fields.read_npz(source.take())
    else:
        location = _TEXT_READERS[format](text)
    places = Places(location, format not in ("pmed", "tsplib"), None, [])
    return Loaded(asked(places, reading), source.name, FORMATS[format], places.notes, [])


def _from_tables(source: Source | None, reading: Reading) -> Loaded:
    def view_of(given: Any, role: str) -> View | None:
        if given is None:
            return None
        return without_totals(View(sheet_in(open_source(given, role), reading), reading))

    main = view_of(source, "source")
    sides = {role: view_of(getattr(reading, role), role) for role in SIDE_TABLES}
    views = [view for view in (main, *sides.values()) if view]
    for role, name in reading.columns.items():
        in_reply = role == "cost" and views[0].sheet.routes
        if name and not in_reply and not any(view.flagged(role) for view in views):
            views[0].sheet.fail(f"there is no column {name!r} for the {role}; {views[0].listing()}")
    shape = _shape(main, sides["sites"], sides["customers"], reading)
    with naming(name := views[0].sheet.name):
        _refuse_other_family(reading, is_gap=shape == "gap")
        reading.refuse("instance", because="is for OR-Library files")
        if shape != "wide":
            reading.refuse("rows", because="is for a matrix, and this is not read as one")
    if shape == "gap":
        assignment, notes = read_assignment(views[0], sides["resources"])
        return Loaded(assignment, name, FORMATS["long"], notes, _warnings(views))
    places = read_places(views[0], shape, sides["sites"], sides["customers"])
    cautions = _warnings(views)
    with naming(name):
        problem = asked(places, reading, cautions)
    return Loaded(problem, name, FORMATS[shape], places.notes, cautions)


def _warnings(views: list[View]) -> list[str]:
    own = [warning for view in views for warning in view.sheet.warnings]
    return list(dict.fromkeys([*own, *doubts_about_columns(views)]))


def _shape(main: View | None, sites: View | None, customers: View | None, reading: Reading) -> str:
    if main is None:
        return "points"
    if reading.problem == "gap" or reading.resources is not None:
        return "gap"
    shape = reading.format or shape_of(main, sites, customers)
    return "long" if shape == "gap" and reading.problem else shape
