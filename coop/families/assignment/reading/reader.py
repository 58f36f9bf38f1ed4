"""From an OR-Library file, or from tables, to generalized assignment."""

from pathlib import Path

from coop.families.assignment.problem import Assignment
from coop.families.assignment.reading import or_library
from coop.families.assignment.reading.choices import ranked_columns
from coop.families.assignment.reading.tables import ROLES, read_assignment
from coop.families.service.options import EVERY_CAPACITY, INSTANCE, PENALTY, ROWS
from coop.families.service.plausibility import all_warnings
from coop.inputs.files import naming
from coop.inputs.reader import Document, Loaded, Reader, Sureness, Tables
from coop.inputs.reading import MAXIMISE
from coop.inputs.words import Words
from coop.protocol.contracts.family import Option

_FORMAT = "OR-Library generalized assignment"
_USAGE = Option(
    "usage", Path, "TABLE", "For gap: a list by job, or a matrix like that of the costs."
)
_OPTIONS = (
    Option("resources", Path, "TABLE", "For gap: their ids and capacities."),
    _USAGE,
    INSTANCE,
    PENALTY,
    EVERY_CAPACITY,
    ROWS,
    MAXIMISE,
)


def _recognise(document: Document) -> Sureness:
    """How surely a file is OR-Library's gap.

    Its header is like others', so its length must tell.
    """
    if document.is_zip or len(Words(document.text).first_line()) == 3:
        return Sureness.NO
    fits = document.numbers is not None and or_library.fits(document.numbers)
    return Sureness.LIKELY if fits else Sureness.NO


def _read(document: Document) -> Loaded:
    maximise = bool(document.reading["maximise"])
    document.reading.refuse(
        [ROWS, EVERY_CAPACITY], "is for tables: give --format wide if this is one"
    )
    problem = or_library.read_gap(document.text, document.reading["instance"], maximise)
    if (penalty := document.reading["penalty"]) is not None:
        problem = Assignment(
            problem.costs, problem.usage, problem.capacities, maximise=maximise, penalty=penalty
        )
    return Loaded(problem, document.name, f"{_FORMAT}, {'maximised' if maximise else 'minimised'}")


def _recognise_tables(tables: Tables) -> Sureness:
    main = tables.main
    if main and tables.sides.keys() & {"resources", "usage"}:
        return Sureness.SURE
    if not main or tables.reading.format:
        return Sureness.NO
    named = main.candidates("job") and main.candidates("resource")
    # Places have their coordinates or costs in further columns, or in other tables.
    alone = not tables.sides and sum(column.is_numeric for column in main.sheet.columns) < 2
    ranked = alone and any(not column.is_numeric for column in ranked_columns(main))
    return Sureness.LIKELY if named or ranked else Sureness.NO


def _read_tables(tables: Tables) -> Loaded:
    with naming(tables.name):
        tables.reading.refuse([INSTANCE], "is for OR-Library files")
    sides = tables.sides.get("usage"), tables.sides.get("resources")
    problem, layout, notes = read_assignment(tables.views[0], *sides)
    return Loaded(problem, tables.name, layout, notes, all_warnings(tables))


READER = Reader(
    options=_OPTIONS,
    formats={"gap": _FORMAT},
    recognise=_recognise,
    read=_read,
    roles=ROLES,
    recognise_tables=_recognise_tables,
    read_tables=_read_tables,
)
