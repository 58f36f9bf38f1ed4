"""Process moves from JSON, or from two tables: of the processes, and of the processors."""

import numpy as np

from coop.families.moves.generate import FORMAT, VERSION
from coop.families.moves.problem import ProcessMoves
from coop.families.service.options import PROCESSOR, PROCESSORS
from coop.families.service.resources import paired_resources, refuse_second_header
from coop.inputs.files import naming
from coop.inputs.json_text import arguments_in
from coop.inputs.reader import Document, Loaded, Reader, Sureness, Tables
from coop.inputs.sheets.roles import ID, Role
from coop.inputs.sheets.sheet import Column, some
from coop.inputs.tables.answers import positions_in
from coop.inputs.tables.members import amounts_in, keys_of, names_in
from coop.inputs.tables.view import View
from coop.protocol.contracts.family import Option
from coop.protocol.data.roster import Roster
from coop.protocol.errors import InputError
from coop.protocol.wording import counted

_HOST = r"(host|node|processor|server|machine|hypervisor|broker|placement)"
_ROLES = (
    Role(
        "process",
        "own",
        (rf"(process|vm|pod|shard|container|guest|partition|replica|workload)(e?s)?( ?{ID})?",),
    ),
    Role(
        "from",
        "own",
        (
            rf"(from|source|src|origin|initial|current|old|before)( ?{_HOST})?( {ID})?",
            rf"{_HOST}( {ID})?",
        ),
    ),
    Role(
        "to",
        "own",
        (rf"(to|target|dst|dest|destination|final|new|desired|after)( ?{_HOST})?( {ID})?",),
    ),
    Role(
        "interruption",
        "hint",
        (r"((interruption|interrupt|downtime|restart|stop) )?(cost|penalty)s?|cost of \w+",),
    ),
)

_RELABEL = Option(
    "relabel", bool, "", "For process moves: identical processors may swap their final sets."
)
_REQUIRED = ("capacities", "sizes", "initial", "final")
_OPTIONAL = ("costs", "process_names", "processor_names", "resource_names")


def _read_moves(view: View, own: View) -> tuple[ProcessMoves, list[str]]:
    """The problem in the tables, and notes on how they were read. `own` is the processors'."""
    for table in (view, own):
        refuse_second_header(table)
    processors = names_in(own, PROCESSOR.name)
    ends = _ends(view, processors)
    cost = view.claim("cost", "interruption")
    processes = names_in(view, "process")
    resources = paired_resources(view, own)
    initial, final = (positions_in(view, column, processors, blanks=True) for column in ends)
    sizes = np.column_stack([each.sizes_in(view) for each in resources])
    capacities = np.column_stack(
        [amounts_in(own, each.capacity, unlimited=True) for each in resources]
    )
    costs = amounts_in(view, cost, unlimited=True) if cost else None
    names = [each.name for each in resources]
    with naming(view.sheet.name):
        problem = ProcessMoves(
            capacities,
            sizes,
            [None if place is None else processors.label(place) for place in initial],
            [None if place is None else processors.label(place) for place in final],
            costs,
            processes.names,
            processors.names,
            resource_names=names,
            relabel=bool(view.reading["relabel"]),
        )
    said = f"resources: {some([each.title for each in resources])}"
    usual = f"its {resources[0].title}" if resources[0].size else "1"
    said += f"; an interruption costs {usual}" * (cost is None)
    return problem, [
        view.note(f"{processes}; {said}"),
        own.note(counted(processors.count, "processor")),
    ]


def _ends(view: View, processors: Roster) -> list[Column]:
    """The columns of the first and the last placement. Only those with processors are offered."""
    found = {role: view.claim(role) for role in ("from", "to")}
    keys = keys_of(processors)
    return [
        column or view.ask(role, [c for c in view.spare if view.ids(c).keys & keys])
        for role, column in found.items()
    ]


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
    problem, notes = _read_moves(tables.main, tables.sides["processors"])
    return Loaded(problem, tables.name, "processes and processors", notes, tables.warnings)


READER = Reader(
    options=(PROCESSORS, _RELABEL),
    formats={"moves": "JSON of process moves"},
    recognise=_recognise,
    read=_read,
    json_keys=("initial",),
    roles=(*_ROLES, PROCESSOR),
    recognise_tables=_recognise_tables,
    read_tables=_read_tables,
    totals_need_labels=True,
)
