"""From a file, or from tables, to the question that the options ask."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np

from coop.families.location.distances.tables import DISTANCES
from coop.families.location.model.flows import capacities_of
from coop.families.location.model.problem import (
    FacilityLocation,
    changed,
    counts_demand,
    is_costed_apart,
    sites_of,
    sizes_of,
)
from coop.families.location.model.question import PRICED, WEIGHTED, Question, has_rules
from coop.families.location.model.standard import standard_form
from coop.families.location.reading.forcing import as_forced, count_asked
from coop.families.location.reading.formats import documents
from coop.families.location.reading.formats.cap_layouts import doubts_about_cap
from coop.families.location.reading.tables.lanes import goes_by_distance
from coop.families.location.reading.tables.places import Places, read_places
from coop.families.location.reading.tables.roles import ROLES
from coop.families.location.reading.tables.rule_columns import NO_OPENING_COSTS, reserve_columns
from coop.families.location.reading.tables.shape import shape_of
from coop.families.location.rules.catalogue import RULES, columns_asked, rules_asked
from coop.families.location.rules.flags import flag
from coop.families.location.rules.sizes import with_size_rules
from coop.families.service.options import EVERY_CAPACITY, INSTANCE, PENALTY, ROWS
from coop.families.service.plausibility import all_warnings
from coop.inputs.files import naming
from coop.inputs.reader import Document, Loaded, Reader, Sureness, Tables
from coop.inputs.reading import MAXIMISE, TABLE_FORMATS, Added, Reading
from coop.protocol.answers.doubts import attach_doubts, doubts_among
from coop.protocol.contracts.family import Option
from coop.protocol.data.arrays import Floats
from coop.protocol.errors import InputError

_SINGLE_SOURCE = Option("single_source", bool, "", "Each customer has one site.")
_OPENING_COST = Option("opening_cost", float, "COST", "Of every site.")
_DISTANCE = Option(
    "distance", str, "NAME", f"Between points: {', '.join(DISTANCES)}.", choices=DISTANCES
)
_INBOUND_RATE = Option(
    "inbound_unit_cost", float, "COST", "From plants to sites, per unit of demand and of distance."
)
_QUESTION = (
    Option("p", int, "N", "Open exactly N sites, or +N more. 2..8 or 2,4,6 is a sweep.", ("-p",)),
    Option("radius", float, "R", "Nobody is served from farther.", ("--radius", "--max-distance")),
    _SINGLE_SOURCE,
)
_PLACES = (
    Option("customers", Path, "TABLE", "Their ids, weights and coordinates.", replaces_file=True),
    Option("sites", Path, "TABLE", "Their ids, costs, capacities, sizes, status and coordinates."),
    Option("plants", Path, "TABLE", "Their ids, costs, capacities and coordinates."),
    Option("inbound", Path, "TABLE", "The cost of a unit from each plant to each site."),
    _INBOUND_RATE,
    _OPENING_COST,
    Option("unit_cost", float, "COST", "Per unit of weight and of distance."),
    _DISTANCE,
)
_OPTIONS = (
    *(option._replace(heading="The question") for option in _QUESTION),
    PENALTY,
    MAXIMISE,
    flag("open", "SITE", "This site must be open."),
    flag("close", "SITE", "This site must be closed."),
    *(option for rule in RULES for option in rule.options),
    Option("min_load", float, "N", "Every open site serves at least N.", heading="Rules"),
    *(option._replace(heading="Sites, customers and plants") for option in _PLACES),
    EVERY_CAPACITY,
    ROWS,
    INSTANCE,
)


def _read(document: Document) -> Loaded:
    reading = document.reading
    format = reading.format or documents.format_of(document) or "cap"
    reading.refuse([ROWS, MAXIMISE, _INBOUND_RATE], f"is for tables, but this is read as {format}")
    reading.refuse(
        [_DISTANCE] * (format != "tsplib"), f"is for points, but this is read as {format}"
    )
    reading.refuse(
        [INSTANCE] * (format != "pmedcap"), f"picks one of several, but {format} holds one"
    )
    doubts = doubts_about_cap(document.text) if format == "cap" and not reading.format else []
    limited, loaded = _asks_for_capacities(reading), reading["min_load"] is not None
    location = documents.read_document(document, format, limited or loaded)
    described, notes = documents.FORMATS[format], []
    if format == "cap" and not limited:
        location = changed(location, capacities=None) if loaded else location
        described += ", ignoring capacities" + " and demands" * (not loaded)
        notes = ["give --problem cflp to keep to the capacities"] * (reading.problem is None)
    elif location.capacities is not None and reading.problem == "uflp":
        location, notes = changed(location, capacities=None), ["uflp ignores the capacities"]
    priced = format not in documents.WITHOUT_OPENING_COSTS
    rules = rules_asked(reading, _DocumentColumns(location, priced, reading))
    places = Places(location, priced, None, [], rules, bool(rules))
    warnings = [f"{document.name}: {doubt}" for doubt in doubts]
    return Loaded(_asked(places, reading, warnings), document.name, described, notes, warnings)


class _DocumentColumns(NamedTuple):
    """The SiteColumns of a file that is no table: it has only opening costs."""

    location: FacilityLocation
    priced: bool
    reading: Reading

    def numbers(self, name: str | None) -> Floats:
        if name is not None:
            self.labels(name)
        if self.reading["opening_cost"] is not None:
            return np.full(self.location.n_sites, float(self.reading["opening_cost"]))
        if not self.priced:
            raise InputError(NO_OPENING_COSTS)
        return self.location.opening_costs

    def labels(self, name: str) -> NoReturn:
        raise InputError(f"a rule names the column {name!r}, but this file is no table")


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
        reading.refuse(
            [MAXIMISE] * (shape == "points"), "is for a table of profits, not for points"
        )
    _check_supply_flags(reading)
    places = read_places(tables.views[0], shape, tables.sides)
    warnings = all_warnings(tables)
    with naming(tables.name):
        problem = _asked(places, reading, warnings)
    return Loaded(problem, tables.name, TABLE_FORMATS[shape], places.notes, warnings)


def _check_supply_flags(reading: Reading) -> None:
    if reading["inbound"] is not None:
        reading.refuse([_INBOUND_RATE], "is for coordinates, but --inbound gives the costs")
    elif reading["plants"] is None:
        reading.refuse([_INBOUND_RATE], "needs the plants and their coordinates, as --plants")
    elif reading["inbound_unit_cost"] is None:
        raise InputError(
            "--plants needs the costs from plants to sites: a table as --inbound, "
            "or a rate for their distances as --inbound-unit-cost"
        )


def _asked(
    places: Places, reading: Reading, warnings: Sequence[str] = ()
) -> FacilityLocation | Question:
    """A plain question of a benchmark file is a FacilityLocation. Adds to the places' notes."""
    location, from_tables = _with_load_flags(places.location, reading), bool(places.notes)
    location, kind = as_forced(location, reading), _kind(places, reading)
    if kind not in PRICED:
        reading.refuse([MAXIMISE], f"is for uflp and p-median: {kind} adds up no profits")
    if location.distances is None and goes_by_distance(reading):
        reading.refuse([MAXIMISE], "leaves no distances to go by: give their column, or --distance")
    if kind != "uflp":
        unused = [_OPENING_COST] * (not places.rules_count_opening_costs)
        reading.refuse(unused, f"is for uflp: {kind} has no opening costs")
    elif reading["opening_cost"] is not None:
        location = changed(location, opening_costs=reading["opening_cost"])
    if from_tables:
        places.notes.extend([*_forced(location), *_ignored(places, location, kind, reading)])
    p, location = count_asked(location, reading["p"]), with_size_rules(location)
    options = {name: reading[name] for name in ("radius", "penalty", "unit_cost")}
    notes = [*places.notes, *warnings]
    attach_doubts(location, doubts_among(warnings))  # They hold for any question about it.
    question = Question(
        location,
        kind,
        p=p,
        **options,
        rules=places.rules,
        _layout=places.layout,
        _notes=notes,
        _maximise=bool(reading["maximise"]),
    )
    is_study = has_rules(question) or is_costed_apart(location) or isinstance(reading["p"], Added)
    plain = kind in PRICED and set(options.values()) == {None} and not (from_tables or is_study)
    return standard_form(question) if plain else question


def _with_load_flags(location: FacilityLocation, reading: Reading) -> FacilityLocation:
    flags = {"capacities": reading["capacity"], "min_loads": reading["min_load"]}
    given = {name: value for name, value in flags.items() if value is not None}
    given |= {"single_source": True} if reading["single_source"] else {}
    if sizes_of(location) and "min_loads" in given and "capacities" not in given:
        given |= _without_small_sizes(location, given["min_loads"])
    asked = changed(location, **given) if given else location
    may_split = asked.min_loads is not None or asked.plants or reading.each("serve")
    if reading.problem == "uflp":
        idle = [EVERY_CAPACITY] if may_split else [EVERY_CAPACITY, _SINGLE_SOURCE]
        reading.refuse(idle, "is not for uflp, which has no capacities: ask for cflp")
    needed = reading.problem == "cflp" or (reading["single_source"] and not may_split)
    if needed and asked.capacities is None:
        raise InputError(
            "there are no capacities: give --capacity N, or their column as --column capacity=NAME"
        )
    return asked


def _without_small_sizes(location: FacilityLocation, least: float) -> dict[str, Any]:
    """Close the sizes that cannot hold a minimum load, of the sites that have one that can."""
    names, fits = np.array(location.site_names), capacities_of(location) >= least
    small = ~fits & np.isin(names, names[fits])
    opened = location.forced_open & ~(small & np.isin(names, names[location.forced_open & fits]))
    return {
        "min_loads": least * ~small,
        "forced_closed": location.forced_closed | small,
        "forced_open": opened,
    }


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


def _forced(location: FacilityLocation) -> list[str]:
    masks = {"open": location.forced_open, "closed": location.forced_closed}
    sites = sites_of(location)
    return [
        f"must be {state}: {sites.listing(np.flatnonzero(mask))}"
        for state, mask in masks.items()
        if mask.any()
    ]


def _ignored(places: Places, location: FacilityLocation, kind: str, reading: Reading) -> list[str]:
    notes = []
    if places.has_opening_costs and kind != "uflp":
        counted = places.rules_count_opening_costs
        how = (
            "counts the opening costs only in its rules" if counted else "ignores the opening costs"
        )
        notes.append(f"{kind} {how}")
    elif places.has_opening_costs and reading["opening_cost"] is not None:
        notes.append("--opening-cost replaces the table's opening costs")
    if kind != "uflp" and location.plants and location.plants.opening_costs.any():
        notes.append(f"{kind} ignores the plants' opening costs")
    if kind not in PRICED and (location.plants or is_costed_apart(location)):
        notes.append(f"{kind} goes by distance, and ignores all costs")
    if kind not in WEIGHTED and (location.weights != 1).any() and not reading.each("serve"):
        limited = counts_demand(location)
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
