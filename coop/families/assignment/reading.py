"""From an OR-Library file, or from a long table, to generalized assignment."""

from pathlib import Path

from coop.families.assignment import or_library
from coop.families.assignment.tables import ROLES, read_assignment
from coop.families.service.plausibility import all_warnings
from coop.inputs.files import ZIP_MAGIC, naming
from coop.inputs.reader import Document, Loaded, Reader, Sureness, Tables
from coop.inputs.reading import TABLE_FORMATS
from coop.inputs.words import Words
from coop.protocol.family import Option

_FORMAT = "OR-Library generalized assignment"
_INSTANCE = Option("instance", int, "N", "For gap: which one in a file of several, from 1.")
_OPTIONS = (
    Option("resources", Path, "TABLE", "For gap: their ids and capacities."),
    _INSTANCE,
    Option("maximise", bool, "", "For gap: the costs are profits.", ("--maximise", "--maximize")),
)


def _recognise(document: Document) -> Sureness:
    """Its header is like others', so it shows by its number of numbers."""
    if document.start.startswith(ZIP_MAGIC) or len(Words(document.text).first_line()) == 3:
        return Sureness.NO
    fits = document.numbers is not None and or_library.fits(document.numbers)
    return Sureness.LIKELY if fits else Sureness.NO


def _read(document: Document) -> Loaded:
    maximise = bool(document.reading["maximise"])
    problem = or_library.read_gap(document.text, document.reading["instance"], maximise)
    return Loaded(problem, document.name, f"{_FORMAT}, {'maximised' if maximise else 'minimised'}")


def _recognise_tables(tables: Tables) -> Sureness:
    main = tables.main
    if main and "resources" in tables.sides:
        return Sureness.SURE
    named = (
        main
        and not tables.reading.format
        and main.candidates("job")
        and main.candidates("resource")
    )
    return Sureness.LIKELY if named else Sureness.NO


def _read_tables(tables: Tables) -> Loaded:
    with naming(tables.name):
        tables.reading.refuse([_INSTANCE], "is for OR-Library files")
    problem, notes = read_assignment(tables.views[0], tables.sides.get("resources"))
    return Loaded(problem, tables.name, TABLE_FORMATS["long"], notes, all_warnings(tables))


READER = Reader(
    options=_OPTIONS,
    formats={"gap": _FORMAT},
    recognise=_recognise,
    read=_read,
    roles=ROLES,
    recognise_tables=_recognise_tables,
    read_tables=_read_tables,
)
