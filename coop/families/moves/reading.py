"""From JSON, or from tables, to process moves."""

from coop.families.moves.generate import FORMAT, VERSION
from coop.families.moves.problem import ProcessMoves
from coop.families.moves.tables import ROLES, read_moves
from coop.families.service.options import PROCESSOR, PROCESSORS
from coop.inputs.json_text import arguments_in
from coop.inputs.reader import Document, Loaded, Reader, Sureness, Tables
from coop.protocol.contracts.family import Option
from coop.protocol.errors import InputError

_RELABEL = Option(
    "relabel", bool, "", "For process moves: identical processors may swap their final sets."
)
_REQUIRED = ("capacities", "sizes", "initial", "final")
_OPTIONAL = ("costs", "process_names", "processor_names", "resource_names")


def _recognise(document: Document) -> Sureness:
    return Sureness.OWN if document.has_keys(FORMAT, "initial", "final") else Sureness.NO


def _read(document: Document) -> Loaded:
    arguments = arguments_in(
        document.text, (FORMAT, VERSION), _REQUIRED, _OPTIONAL, ("capacities", "costs")
    )
    return Loaded(
        ProcessMoves(**arguments, relabel=bool(document.reading["relabel"])), document.name, "JSON"
    )


def _recognise_tables(tables: Tables) -> Sureness:
    if not tables.main or "processors" not in tables.sides:
        return Sureness.NO
    return Sureness.SURE if tables.main.candidates("to") else Sureness.LIKELY


def _read_tables(tables: Tables) -> Loaded:
    if not tables.main or "processors" not in tables.sides:
        raise InputError(
            f"{tables.name}: process moves need the capacities too: give --processors TABLE"
        )
    problem, notes = read_moves(tables.main, tables.sides["processors"])
    return Loaded(problem, tables.name, "processes and processors", notes, tables.warnings)


READER = Reader(
    options=(PROCESSORS, _RELABEL),
    formats={"moves": "JSON of process moves"},
    recognise=_recognise,
    read=_read,
    json_keys=("initial",),
    roles=(*ROLES, PROCESSOR),
    recognise_tables=_recognise_tables,
    read_tables=_read_tables,
    totals_need_labels=True,
)
