"""From a file, or from tables, to the question that the options ask."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from coop.families.location.distances.tables import DISTANCES
from coop.families.location.model.problem import FacilityLocation, changed
from coop.families.location.model.question import PRICED, WEIGHTED, Question
from coop.families.location.model.standard import standard_form
from coop.families.location.reading.formats import documents
from coop.families.location.reading.formats.cap_layouts import doubts_about_cap
from coop.families.location.reading.tables.places import Places, read_places
from coop.families.location.reading.tables.roles import ROLES
from coop.families.location.reading.tables.rule_columns import NO_OPENING_COSTS, reserve_columns
from coop.families.location.reading.tables.shape import shape_of
from coop.families.location.rules.catalogue import RULES, columns_asked, rules_asked
from coop.families.service.options import EVERY_CAPACITY, INSTANCE, PENALTY, ROWS
from coop.families.service.plausibility import all_warnings
from coop.inputs.files import naming
from coop.inputs.reader import Document, Loaded, Reader, Sureness, Tables
from coop.inputs.reading import TABLE_FORMATS, Reading
from coop.protocol.answers.doubts import attach_doubts, doubts_among
from coop.protocol.contracts.family import Option
from coop.protocol.data.arrays import Floats
from coop.protocol.errors import InputError

_SINGLE_SOURCE = Option("single_source", bool, "", "With capacities: each customer has one site.")
_OPENING_COST = Option("opening_cost", float, "COST", "Of every site.")
_DISTANCE = Option(
    "distance", str, "NAME", f"Between points: {', '.join(DISTANCES)}.", choices=DISTANCES
)
_OPTIONS = (
    Option("p", int, "N", "Open exactly N sites. For solve, 2..8 or 2,4,6 is a sweep.", ("-p",)),
    Option("radius", float, "R", "Nobody is served from farther.", ("--radius", "--max-distance")),
    PENALTY,
    EVERY_CAPACITY,
    _SINGLE_SOURCE,
    _OPENING_COST,
    Option("unit_cost", float, "COST", "Per unit of weight and of distance."),
    Option("customers", Path, "TABLE", "Their ids, weights and coordinates.", replaces_file=True),
    Option("sites", Path, "TABLE", "Their ids, opening costs, capacities, status and coordinates."),
    *(rule.option for rule in RULES),
    _DISTANCE,
    ROWS,
    INSTANCE,
)


def _read(document: Document) -> Loaded:
    reading = document.reading
    format = reading.format or documents.format_of(document) or "cap"
    reading.refuse([ROWS], f"is for tables, but this is read as {format}")
    reading.refuse(
        [_DISTANCE] * (format != "tsplib"), f"is for points, but this is read as {format}"
    )
    reading.refuse(
        [INSTANCE] * (format != "pmedcap"), f"picks one of several, but {format} holds one"
    )
    doubts = doubts_about_cap(document.text) if format == "cap" and not reading.format else []
    location = documents.read_document(document, format, _asks_for_capacities(reading))
    described, notes = documents.FORMATS[format], []
    if format == "cap" and location.capacities is None:
        described += ", ignoring capacities and demands"
        notes = ["give --problem cflp to keep to the capacities"] * (reading.problem is None)
    elif location.capacities is not None and reading.problem == "uflp":
        location, notes = changed(location, capacities=None), ["uflp ignores the capacities"]
    priced = format not in documents.WITHOUT_OPENING_COSTS
    rules = rules_asked(reading, partial(_document_column, location, priced, reading))
    places = Places(location, priced, None, [], rules, bool(rules))
    warnings = [f"{document.name}: {doubt}" for doubt in doubts]
    return Loaded(_asked(places, reading, warnings), document.name, described, notes, warnings)


def _document_column(
    location: FacilityLocation, priced: bool, reading: Reading, name: str | None
) -> Floats:
    """The numbers that a rule asks of a file that is no table: it has only opening costs."""
    if name is not None:
        raise InputError(f"a rule names the column {name!r}, but this file is no table")
    if reading["opening_cost"] is not None:
        return np.full(location.n_sites, float(reading["opening_cost"]))
    if not priced:
        raise InputError(NO_OPENING_COSTS)
    return location.opening_costs


def _asks_for_capacities(reading: Reading) -> bool:
    return (
        reading.problem == "cflp"
        or reading["capacity"] is not None
        or bool(reading["single_source"])
    )


def _read_tables(tables: Tables) -> Loaded:
    reading = tables.reading
    sites = tables.sides.get("sites")
    customers = tables.sides.get("customers")
    reserve_columns(columns_asked(reading), [*filter(None, [sites, tables.views[0]])])
    shape = (reading.format or shape_of(tables.main, sites, customers)) if tables.main else "points"
    with naming(tables.name):
        reading.refuse([ROWS] * (shape != "wide"), "is for a matrix, and this is not read as one")
        reading.refuse([INSTANCE], "is for OR-Library files")
    places = read_places(tables.views[0], shape, sites, customers)
    warnings = all_warnings(tables)
    with naming(tables.name):
        problem = _asked(places, reading, warnings)
    return Loaded(problem, tables.name, TABLE_FORMATS[shape], places.notes, warnings)


def _asked(
    places: Places, reading: Reading, warnings: Sequence[str] = ()
) -> FacilityLocation | Question:
    """A plain question of a benchmark file is a FacilityLocation. Adds to the places' notes."""
    location, from_tables = _with_capacity_flags(places.location, reading), bool(places.notes)
    kind = _kind(places, reading)
    if kind != "uflp":
        unused = [_OPENING_COST] * (not places.rules_count_opening_costs)
        reading.refuse(unused, f"is for uflp: {kind} has no opening costs")
    elif reading["opening_cost"] is not None:
        location = changed(location, opening_costs=reading["opening_cost"])
    if from_tables:
        places.notes.extend(_ignored(places, kind, reading))
    options = {name: reading[name] for name in ("radius", "penalty", "unit_cost")}
    notes = [*places.notes, *warnings]
    attach_doubts(location, doubts_among(warnings))  # They hold for any question about it.
    question = Question(
        location,
        kind,
        p=reading["p"],
        **options,
        rules=places.rules,
        _layout=places.layout,
        _notes=notes,
    )
    plain = kind in PRICED and set(options.values()) == {None} and not (from_tables or places.rules)
    return standard_form(question) if plain else question


def _with_capacity_flags(location: FacilityLocation, reading: Reading) -> FacilityLocation:
    if reading.problem == "uflp":
        reading.refuse(
            [EVERY_CAPACITY, _SINGLE_SOURCE],
            "is not for uflp, which has no capacities: ask for cflp",
        )
    if not _asks_for_capacities(reading):
        return location
    capacities = location.capacities if reading["capacity"] is None else reading["capacity"]
    if capacities is None:
        raise InputError(
            "there are no capacities: give --capacity N, or their column as --column capacity=NAME"
        )
    return changed(
        location,
        capacities=capacities,
        single_source=bool(reading["single_source"]) or location.single_source,
    )


def _kind(places: Places, reading: Reading) -> str:
    """With capacities or without."""
    priced = places.has_opening_costs or reading["opening_cost"] is not None
    if reading.problem not in (None, "uflp", "cflp"):
        return reading.problem
    if priced:
        return "uflp"
    if reading.problem != "uflp" and (reading["p"] is not None or places.rules or not places.notes):
        return "p-median"
    raise InputError(
        "there are no opening costs: give --opening-cost or a column of them, "
        "or the number of sites to open, with --problem p-median -p N"
    )


def _ignored(places: Places, kind: str, reading: Reading) -> list[str]:
    notes = []
    if places.has_opening_costs and kind != "uflp":
        counted = places.rules_count_opening_costs
        how = (
            "counts the opening costs only in its rules" if counted else "ignores the opening costs"
        )
        notes.append(f"{kind} {how}")
    elif places.has_opening_costs and reading["opening_cost"] is not None:
        notes.append("--opening-cost replaces the table's opening costs")
    if kind not in WEIGHTED and (places.location.weights != 1).any():
        limited = places.location.capacities is not None or reading["capacity"] is not None
        how = (
            "only counts the weights against the capacities"
            if limited
            else "ignores the weights: every customer counts"
        )
        notes.append(f"{kind} {how}")
    return notes


READER = Reader(
    options=_OPTIONS,
    formats=documents.FORMATS,
    passes_for_table=documents.passes_for_table,
    recognise=documents.recognise,
    read=_read,
    json_keys=("opening_costs", "capacities"),
    roles=ROLES,
    recognise_tables=lambda tables: Sureness.MAYBE,
    read_tables=_read_tables,
)
