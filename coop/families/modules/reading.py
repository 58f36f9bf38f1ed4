"""Module allocation from a CEDRIC file, from JSON, or from tables.

The tables are of modules, processors, links and perhaps execution costs.
"""

from pathlib import Path
from typing import Any

import numpy as np

from coop.families.modules import cedric
from coop.families.modules.generate import FORMAT, VERSION
from coop.families.modules.problem import ModuleAllocation, check_size
from coop.families.service.options import PROCESSOR, PROCESSORS, SIZE
from coop.families.service.resources import (
    Resource,
    measures_in,
    paired_resources,
    refuse_second_header,
    resource_by_flags,
)
from coop.inputs.files import naming
from coop.inputs.json_text import arguments_in, looks_like_json
from coop.inputs.reader import Document, Loaded, Reader, Sureness, Tables
from coop.inputs.sheets.roles import ID, Role
from coop.inputs.sheets.sheet import Column, quoted, some, titles
from coop.inputs.tables.answers import named_in
from coop.inputs.tables.ids import first_repeat, folded
from coop.inputs.tables.members import amounts_in, keys_of, names_in
from coop.inputs.tables.pairs import claim_measure
from coop.inputs.tables.view import View, column_flag
from coop.protocol.contracts.family import Option
from coop.protocol.data.arrays import Floats
from coop.protocol.data.roster import Roster
from coop.protocol.errors import InputError
from coop.protocol.wording import counted

_ROLES = (
    Role("module", "own", (rf"(module|service|task|team|component|program|app)s?( ?{ID})?",)),
    PROCESSOR,
    SIZE,
    Role(
        "traffic",
        "own",
        (
            r"(communication|traffic|link)( costs?)?|costs?",
            r"weight|volume|calls|messages|flow|requests|bandwidth|count|number",
        ),
    ),
)

_CEDRIC = "CEDRIC module allocation"
_OPTIONS = (
    PROCESSORS,
    Option("links", Path, "TABLE", "For modules: the pairs that communicate, and their costs."),
    Option("execution_costs", Path, "TABLE", "For modules: the cost of each on each processor."),
)
_REQUIRED = ("communication_costs", "sizes", "capacities")
_OPTIONAL = ("execution_costs", "module_names", "processor_names")


def _read_allocation(
    view: View, own: View, links: View | None, execution: View | None
) -> tuple[ModuleAllocation, list[str]]:
    """The problem in the tables, and notes on how they were read. `own` is the processors'."""
    for table in filter(None, (view, own, links)):
        refuse_second_header(table)
    modules, processors = names_in(view, "module"), names_in(own, PROCESSOR.name)
    if len(view.sheet.columns) == 1:
        _refuse_doubtful_header(view)
    with naming(view.sheet.name):
        check_size(modules.count, processors.count)
    costs = None
    if execution:
        costs = _execution_costs(execution, modules, processors)
    elif _columns_for(view, processors):
        costs = _cells(view, processors)
    resource = _resource(view, own)
    sizes = resource.sizes_in(view)
    capacities = amounts_in(own, resource.capacity, unlimited=True)
    traffic = _traffic(links, modules)
    with naming(view.sheet.name):
        problem = ModuleAllocation(
            costs, traffic, sizes, capacities, modules.names, processors.names
        )
    inline = " with execution costs" * (costs is not None and not execution)
    unsized = "; each counts 1" * (resource.size is None)
    notes = [view.note(f"{modules}{inline}{unsized}"), own.note(str(processors))]
    if links:
        unweighted = "; each row costs 1" * ("traffic" not in links.roles)
        notes.append(links.note(counted(len(problem.links.costs), "link") + unweighted))
    return problem, notes + ([execution.note("execution costs")] if execution else [])


def _refuse_doubtful_header(view: View) -> None:
    """Stop at a single column whose header may be a title or the first module."""
    [column] = view.sheet.columns
    # "Services" may also be a title, above "name" or "service".
    first = folded(column.cell(0))
    is_title = first in ("name", "id", folded(column.name).removesuffix("s"))
    if not view.flagged("module") and (
        is_title or not view.words.has_role(column.name, "module", "id")
    ):
        view.sheet.fail_in_header(
            column,
            f"{quoted(column.name)} may be a module, a title or the header: start the list with "
            "the one word 'module', and put only modules below it",
        )


def _resource(view: View, own: View) -> Resource:
    """The one resource that limits what a processor takes."""
    flagged = resource_by_flags(view, own)
    resource, *others = [flagged] if flagged else paired_resources(view, own)
    if others:
        found = [resource, *others]
        flags = " or ".join(
            column_flag("size", each.size) if each.size else "--column size=" for each in found
        )
        view.sheet.fail(
            "a processor has one capacity, but both tables have "
            f"{some([each.title for each in found])}: give {flags} for the one that counts; "
            "a plan may then exceed the others"
        )
    own.roles["capacity"] = resource.capacity
    if resource.size:
        view.roles["size"] = resource.size
    return resource


def _traffic(view: View | None, modules: Roster) -> Any:
    """The sparse matrix of traffic. All the rows of a pair add up, in either direction."""
    from scipy import sparse

    if view is None:
        return sparse.csr_array((modules.count, modules.count))
    weight, ends = view.claim("traffic"), _link_ends(view, modules)
    if not weight and (left := measures_in(view)) and not view.is_declined("traffic"):
        weight = left[0] if len(left) == 1 else view.ask("traffic", left, optional=True)
        view.roles["traffic"] = weight
        flag = column_flag("traffic", weight)
        view.sheet.warn(
            f"{titles([weight])} is taken for the traffic; {flag} confirms that, and "
            "--column traffic= makes each row cost 1"
        )
    costs = amounts_in(view, weight) if weight else np.ones(len(view.sheet))
    rows = tuple(named_in(view, column, modules) for column in ends)
    one_way = sparse.csr_array((costs, rows), shape=(modules.count, modules.count))
    return one_way + one_way.T


def _link_ends(view: View, modules: Roster) -> list[Column]:
    """The columns of a link's two ends: by name, or else the two that are left or hold modules."""
    named = [view.candidates(role) for role in ("from", "to")]
    ends = [column for each in named for column in each]
    if list(map(len, named)) != [1, 1]:
        ends = [column for column in view.spare if column.name or not column.is_numeric]
        keys = keys_of(modules)
        if len(headed := [column for column in ends if folded(column.name) in keys]) > 1:
            advice = "links need a header such as from,to,traffic, and then a row for each pair"
            view.sheet.fail_in_header(headed[0], f"this is a module, but {advice}")
    if len(ends) > 2:
        ends = [column for column in ends if _share_named(view, column, modules) > 0.5]
    if len(ends) != 2:
        view.sheet.fail(
            f"a link needs two columns of modules, but {view.listing()}: "
            "give --column from=NAME --column to=NAME"
        )
    view.roles["from"], view.roles["to"] = ends
    return ends


def _execution_costs(view: View, modules: Roster, processors: Roster) -> Floats:
    """The cost of each module on each processor, from a matrix either way round or a long table."""
    costs = np.full((modules.count, processors.count), np.nan)
    if down := _members_in_rows(view, modules, processors):
        cells = _cells(view, processors if down is modules else modules)
        rows = named_in(view, column := _column_of(view, down), down)
        if repeat := first_repeat(np.array(rows)):
            view.sheet.fail_at(repeat[1], column, f"{down.one(rows[repeat[1]])} has two rows")
        (costs if down is modules else costs.T)[rows] = cells
    else:
        module, place = (
            np.array(named_in(view, _column_of(view, each), each)) for each in (modules, processors)
        )
        if repeat := first_repeat(module * processors.count + place):
            cause = f"this pair is also in {view.sheet.row_noun} {view.sheet.rows[repeat[0]]}"
            view.sheet.fail_at(repeat[1], view.roles["module"], cause)
        costs[module, place] = view.costs(claim_measure(view, "cost"))
    if np.isnan(costs).any() and not view.reading.forbid_blanks:
        one, other = np.argwhere(np.isnan(costs))[0].tolist()
        view.sheet.fail(
            f"there is no cost for {modules.one(one)} on {processors.one(other)}: "
            "add it, or give --forbid-blanks to forbid what is missing"
        )
    return np.where(np.isnan(costs), np.inf, costs)


def _members_in_rows(view: View, modules: Roster, processors: Roster) -> Roster | None:
    """The members in the rows of a matrix; None if the table is no matrix.

    Where both kinds are numbered, its shape or its corner must tell.
    """
    scores = []
    for down, across in ((modules, processors), (processors, modules)):
        headed = len(_columns_for(view, across))
        scores.append((headed, headed == across.count, bool(view.candidates(down.noun))))
    if not max(scores)[0]:
        return None
    if scores[0] == scores[1]:
        view.sheet.fail(
            "nothing shows whether its rows are modules or processors: "
            "name its first column 'module' or 'processor'"
        )
    return modules if scores[0] > scores[1] else processors


def _columns_for(view: View, members: Roster) -> dict[int, Column]:
    """The columns that are named after members, by the members' positions."""
    names = list(map(str, members.labels()))
    positions = {folded(name): place for place, name in enumerate(names)}
    exact, found = {name: place for place, name in enumerate(names)}, dict[int, Column]()
    for column in view.spare:
        place = exact.get(column.name, positions.get(folded(column.name)))
        if place is not None and found.setdefault(place, column) is not column:
            view.sheet.fail_in_header(column, f"{members.one(place)} has two columns")
    return found


def _cells(view: View, across: Roster) -> Floats:
    columns = _columns_for(view, across)
    if (missing := np.setdiff1d(np.arange(across.count), list(columns))).size:
        view.sheet.fail(f"there is no column of execution costs for {across.listing(missing)}")
    view.body.update(columns.values())
    return np.column_stack([view.costs(columns[place]) for place in range(across.count)])


def _column_of(view: View, members: Roster) -> Column:
    """The column of these members: by its name, or else the one that holds the most of them."""
    if not view.claim(members.noun):
        shares = {column: _share_named(view, column, members) for column in view.spare}
        likely = [c for c in shares if shares[c] == max(shares.values()) > 0]
        view.roles[members.noun] = (
            likely[0] if len(likely) == 1 else view.ask(members.noun, view.spare)
        )
    return view.roles[members.noun]


def _share_named(view: View, column: Column, members: Roster) -> float:
    """The share of a column's ids that name these members."""
    keys = view.ids(column).keys
    return len(keys & keys_of(members)) / len(keys)


def _recognise(document: Document) -> Sureness:
    """How surely a file is of modules. CEDRIC's header is like others', so its length must tell."""
    if document.has_keys(FORMAT, "communication_costs"):
        return Sureness.OWN
    if document.is_zip or document.numbers is None:
        return Sureness.NO
    if not cedric.fits(document.numbers):
        return Sureness.NO
    if cedric.has_usual_lines(document.text):
        return Sureness.SURE
    # With up to three sites, location's files can have the same length.
    return Sureness.POSSIBLE if document.numbers[0] > 3 else Sureness.NO


def _read(document: Document) -> Loaded:
    if document.reading.format == "cedric" or not (
        document.reading.format or looks_like_json(document.text)
    ):
        return Loaded(cedric.read_cedric(document.text), document.name, _CEDRIC)
    unlimited = "capacities", "execution_costs"
    arguments = arguments_in(document.text, (FORMAT, VERSION), _REQUIRED, _OPTIONAL, unlimited)
    arguments.setdefault("execution_costs", None)
    return Loaded(ModuleAllocation(**arguments), document.name, "JSON")


def _recognise_tables(tables: Tables) -> Sureness:
    return Sureness.OWN if tables.sides.keys() & {"links", "execution_costs"} else Sureness.NO


def _read_tables(tables: Tables) -> Loaded:
    own, links, execution = map(tables.sides.get, ("processors", "links", "execution_costs"))
    if not own or not (links or execution):
        missing = "the links too: give --links" if own else "the capacities too: give --processors"
        raise InputError(f"{tables.name}: module allocation needs {missing} TABLE")
    problem, notes = _read_allocation(tables.views[0], own, links, execution)
    return Loaded(problem, tables.name, "modules, processors and links", notes, tables.warnings)


READER = Reader(
    options=_OPTIONS,
    formats={"cedric": _CEDRIC, "modules": "JSON of module allocation"},
    recognise=_recognise,
    read=_read,
    json_keys=("communication_costs",),
    roles=_ROLES,
    recognise_tables=_recognise_tables,
    read_tables=_read_tables,
    totals_need_labels=True,
)
