"""`read`: opens a source, and hands it to the family that recognises it."""

import functools
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from coop.api.families import (
    Registered,
    families,
    family_named,
    problem_names,
)
from coop.inputs.files import naming
from coop.inputs.reader import Document, Loaded, Sureness, Tables
from coop.inputs.reading import STRICT, TABLE_FORMATS, TABLE_OPTIONS, Added, Reading
from coop.inputs.sheets.roles import COMMON, Vocabulary
from coop.inputs.sources.opening import Source, is_table, open_source, sheet_in
from coop.inputs.tables.remarks import leave_out_closing_remarks
from coop.inputs.tables.totals import leave_out_totals
from coop.inputs.tables.view import View
from coop.inputs.words import Words
from coop.protocol.answers.doubts import attach_doubts, doubts_among
from coop.protocol.contracts.family import Option
from coop.protocol.contracts.settings import refuse_unknown
from coop.protocol.errors import InputError


def read(source: Any = None, **options: Any) -> Any:
    """Read a problem from a path, an open file, or a pandas or polars frame.

    format         by default recognised from the content
    problem        uflp, cflp, p-median, p-center, max-cover, set-cover, gap, binary,
                   process-moves or module-allocation
    p, radius, penalty, unit_cost   as for Question; p="+2" adds two to the forced sites
    open, close    the sites that must be open, and closed
    budget, at_most, at_least, spacing, serve, backup   rules: as the flags, or lists of such
    min_load       of every open site
    plants, inbound, inbound_unit_cost   a table of plants, and their lanes' costs or a rate
    opening_cost   of every site
    capacity       of every site, or every resource
    single_source  each customer has one site
    distance       between points: euclidean, floor, round or haversine
    customers, sites   tables of them, joined to the source by id
    resources, usage   for gap: a table of their capacities, and a matrix of the usage
    instance       for gap: which one in a file of several, from 1
    maximise       for a table of profits, for gap, and for MPS that states no sense
    processors     for process moves and module allocation: a table of their capacities
    relabel        for process moves: identical processors may swap their final sets
    links, execution_costs   for module allocation: tables of them
    columns        names by role, such as {"site": "name"}; None for no such column
    forbid_blanks  a blank cost forbids its pair
    decimal        "point" or "comma", where the numbers do not show it
    encoding       of tables that are not Unicode
    no_data        a number or a text that forbids its pair; "none" if every number is a cost
    rows           what the rows of a matrix are: "customers", "sites", "jobs" or "resources"
    crs            the reference system of coordinates that state none, such as "EPSG:27700"
    strict         a doubt about the reading is an error, not a warning and one of `result.doubts`
    """
    loaded = load(source, reading_of(options))
    for warning in loaded.warnings:
        warnings.warn(warning, stacklevel=2)
    return loaded.problem


@functools.cache
def reading_options() -> Mapping[str, Option]:
    """The keywords of `read`, by name."""
    problems = tuple(problem_names())
    formats = (
        *(name for each in families() for name in each.reader.formats),
        *TABLE_FORMATS,
    )
    roles = ", ".join(_vocabulary().flaggable)
    columns, *others = TABLE_OPTIONS
    reading = [
        Option("format", str, "NAME", _one_of(formats, "recognised"), choices=formats),
        columns._replace(help=f"Name a column: {roles}."),
        *others,
        STRICT,
    ]
    options = [
        Option(
            "problem",
            str,
            "NAME",
            _one_of(problems, "as the file suggests"),
            choices=problems,
            heading="The question",
        ),
        *(
            option._replace(heading=option.heading or "For some problems and formats")
            for family in families()
            for option in family.reader.options
        ),
        *(option._replace(heading="Reading") for option in reading),
    ]
    return {option.name: option for option in options}


def table_options() -> list[Option]:
    """The options of `read` that give a further table."""
    return [option for option in reading_options().values() if option.is_table]


def reading_of(keywords: Mapping[str, Any]) -> Reading:
    options = reading_options()
    refuse_unknown(keywords, options)
    own = {name: value for name, value in keywords.items() if value is not None}
    if isinstance(p := own.get("p"), str) and re.fullmatch(r"\+\d{1,17}", p):
        own["p"] = Added(p)
    for name, value in own.items():
        options[name].check(value)
    common = {
        "format",
        "problem",
        "strict",
        *(option.name for option in TABLE_OPTIONS),
    } & own.keys()
    return Reading(**{name: own.pop(name) for name in common}, own=own, vocabulary=_vocabulary())


def stands_alone(reading: Reading) -> bool:
    """Do the options name a table that needs no main file?"""
    return any(each.replaces_file and reading[each.name] is not None for each in table_options())


def load(given: Any, reading: Reading) -> Loaded:
    loaded = _from_source(given, reading)
    doubts = doubts_among(loaded.warnings)
    if doubts and reading.strict:
        raise InputError(f"--strict allows no doubt about the reading: {'. '.join(doubts)}")
    attach_doubts(loaded.problem, doubts)
    return loaded


def _from_source(given: Any, reading: Reading) -> Loaded:
    if given is None:
        if not stands_alone(reading):
            flags = " or ".join(each.flags[0] for each in table_options() if each.replaces_file)
            raise InputError(f"give a FILE, or a table with coordinates as {flags}")
        return _from_tables(None, reading)
    source = open_source(given, "source")
    with naming(source.name):
        if reading.format not in TABLE_FORMATS and (
            reading.format or not _is_table(source, reading)
        ):
            return _from_document(Document(source, reading))
    return _from_tables(source, reading)


@functools.cache
def _vocabulary() -> Vocabulary:
    return COMMON.with_roles(role for family in families() for role in family.reader.roles)


def _one_of(names: tuple[str, ...], default: str) -> str:
    return f"{', '.join(names)}. By default, {default}."


def _is_table(source: Source, reading: Reading) -> bool:
    def is_document(head: str) -> bool:
        return any(family.reader.passes_for_table(head) for family in families())

    beside_tables = any(reading[option.name] is not None for option in table_options())
    return is_table(source, is_document, beside_tables)


def _from_document(document: Document) -> Loaded:
    reading = document.reading

    def sureness(family: Registered) -> Sureness:
        if reading.format:
            return Sureness.SURE if reading.format in family.reader.formats else Sureness.NO
        return family.reader.recognise(document)

    family = _choose(reading, sureness)
    if family is None or family.reader.read is None:
        if not document.text.strip():
            raise InputError("the file is empty")
        words, known = Words(document.text), ", ".join(reading_options()["format"].choices)
        words.fail(f"{words.word('the first word')[:40]!r} starts no known format ({known})")
    reading.refuse([*table_options(), *TABLE_OPTIONS], "is for tables, but this file is none")
    _refuse_others_options(family, reading)
    return family.reader.read(document)


def _from_tables(source: Source | None, reading: Reading) -> Loaded:
    def view_of(given: Any, role: str) -> View:
        view = View(sheet_in(open_source(given, role), reading, lone=bool(sides)), reading)
        leave_out_totals(view, need_labels)
        leave_out_closing_remarks(view)
        return view

    readers = (family.reader for family in families() if family.reader.totals_need_labels)
    own_tables = (option for reader in readers for option in reader.options if option.is_table)
    need_labels = any(reading[option.name] is not None for option in own_tables)
    sides = [option.name for option in table_options() if reading[option.name] is not None]
    main = view_of(source, "source") if source else None
    tables = Tables(main, {role: view_of(reading[role], role) for role in sides}, reading)
    first = tables.views[0]
    for role, name in reading.columns.items():
        in_reply = role == "cost" and first.sheet.routes
        if name and not in_reply and not any(view.flagged(role) for view in tables.views):
            first.sheet.fail(f"there is no column {name!r} for the {role}; {first.listing()}")
    claims = {family.subject: family.reader.recognise_tables(tables) for family in families()}
    with naming(tables.name):
        family = _choose(reading, lambda family: claims[family.subject])
        if family is None or family.reader.read_tables is None:
            raise InputError(f"a table holds no {reading.problem} problem")
        _refuse_others_options(family, reading)
    return family.reader.read_tables(tables)


def _choose(reading: Reading, sureness: Callable[[Registered], Sureness]) -> Registered | None:
    """The family that --problem names, or else the one that is surest of the input."""
    claims = [(sureness(family), family) for family in families()]
    best = max(claim for claim, _ in claims)
    surest = [family for claim, family in claims if claim == best > Sureness.NO]
    if reading.problem:
        asked = family_named(reading.problem)
        if best >= Sureness.SURE and asked not in surest:
            raise InputError(f"this format holds no {reading.problem} problem")
        return asked
    if len(surest) > 1:
        flags = " or ".join(f"--problem {family.problems[0]}" for family in surest)
        raise InputError(
            f"this fits {'two' if len(surest) == 2 else 'several'} formats: give {flags}"
        )
    return surest[0] if surest else None


def _refuse_others_options(family: Registered, reading: Reading) -> None:
    own = {option.name for option in family.reader.options}
    for other in families():
        foreign = [option for option in other.reader.options if option.name not in own]
        hint = f"give --problem {other.problems[0]} if that is wrong"
        reading.refuse(
            foreign, f"is for {other.subject}, but this is read as {family.subject}: {hint}"
        )
