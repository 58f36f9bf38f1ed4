"""Generalized assignment from a matrix of costs."""

from collections.abc import Collection

import numpy as np

from coop.families.assignment.grid import Grid, grid_of
from coop.families.assignment.labels import lacks_labels, likely_labels
from coop.families.assignment.nameless import Axis, is_nameless_list
from coop.families.assignment.parts import Parts
from coop.families.assignment.usage import is_usage_list, usage_by_job, usage_by_pair
from coop.families.service import plausibility
from coop.families.service.markers import matrix_costs
from coop.inputs.sheets.sheet import quoted, titles
from coop.inputs.tables.members import Listing, Members, affinity, id_column, joined
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats
from coop.protocol.wording import counted

_FLAGS = "give --rows jobs or --rows resources"


def is_matrix(view: View, usage: View | None, own: View | None) -> bool:
    """In a long table, jobs come again, and a second column names the resources."""
    if view.reading.format:
        return view.reading.format == "wide"
    if lacks_labels(view, _ids_in(usage, own)):
        return True
    columns, named = view.sheet.columns, view.candidates("job") and view.candidates("resource")
    few_texts = sum(not column.is_numeric for column in columns) <= min(2, len(columns) - 1)
    return few_texts and not (named or view.repeats(likely_labels(view)))


def read_matrices(view: View, usage: View | None, own: View | None) -> tuple[Parts, View]:
    """With the view that was read. `own` is the resources' own table."""
    grid = grid_of(view, _ids_in(usage, own))
    view = grid.view
    _refuse_other_layout(grid)
    turned = _has_resources_as_rows(grid, own)
    job_axis, resource_axis = grid.jobs_and_resources(turned)
    jobs, resources = _members("job", job_axis, None), _members("resource", resource_axis, own)
    in_rows, in_columns = (resources, jobs) if turned else (jobs, resources)
    if grid.labels:
        view.roles[in_rows.noun] = grid.labels
    cells = _costs(grid)
    if len(grid.body) > 1 and (turned or not own):  # One column of costs is a knapsack.
        plausibility.refuse_other_measures(view, grid.body, cells.T, in_columns.noun)
    view.sheet.warn(*plausibility.doubts_about_matrix(view, in_rows, in_columns, cells))
    costs = cells.T if turned else cells
    capacities = grid.margin("capacity", along_rows=turned)
    penalty = grid.margin("penalty", along_rows=not turned)
    if not usage:
        amounts = grid.margin("usage", along_rows=not turned)
    elif is_usage_list(usage, job_axis, resource_axis):
        amounts = usage_by_job(usage, job_axis)
    else:
        amounts, beside = usage_by_pair(usage, job_axis, resource_axis, turned, costs < np.inf)
        if not (capacities is None or beside is None or np.array_equal(capacities, beside)):
            usage.sheet.fail(f"its capacities differ from those in {view.sheet.name}")
        capacities = beside if capacities is None else capacities
    _warn_of_unused_margins(grid, usage is not None)
    down, across = (counted(each.count, each.noun) for each in (in_rows, in_columns))
    note = f"a matrix of {down} in rows by {across}"
    return Parts(resources, jobs, costs, amounts, penalty, capacities, note), view


def _warn_of_unused_margins(grid: Grid, has_usage_table: bool) -> None:
    """A flag replaces them, unless they are members such as "Capacity planning"."""
    view = grid.view
    flagged = {role for role in ("capacity", "penalty") if view.reading[role] is not None}
    names = {role: column.name for role, column in grid.margin_columns.items()}
    if grid.labels:
        names |= {role: grid.labels.cell(row) for role, row in grid.margin_rows.items()}
    for role, name in names.items():
        if (role in flagged or (role == "usage" and has_usage_table)) and not (
            view.flagged(role) or view.words.rank(name, role) == 0
        ):
            view.sheet.warn(
                f"{quoted(name)} is taken for the {role}, which --{role} replaces; if it is a job "
                "or a resource, rename it"
            )


def _ids_in(usage: View | None, own: View | None) -> Collection[str]:
    """Those of the members that the side tables list."""
    return {
        key
        for view, noun in ((usage, "job"), (own, "resource"))
        if view
        for column in view.sheet.columns
        if not column.is_numeric or view.words.is_sure_id_name(column.name, noun)
        for key in view.ids(column).keys
        if key and not view.words.has_role(key, "capacity", "usage", "penalty")
    }


def _refuse_other_layout(grid: Grid) -> None:
    """A long table whose first column happens not to repeat, or a mere list of jobs."""
    view, body = grid.view, grid.body
    if view.reading.format:
        return
    texts = [c for c in view.spare if c is not grid.labels and not c.is_numeric]
    costs = [c for c in body if view.words.has_role(c.name, "cost", "profit")]
    if texts and (costs or len(body) == 1):
        view.sheet.fail(
            f"give --format long if it has a row per pair, and {titles(texts[:1])} names a job or "
            f"a resource; or --format wide if {titles(costs[:1] or body)} is one"
        )
    optional = view.reading["penalty"] is not None or "penalty" in grid.margin_columns
    if costs == body and len(body) == 1 and not optional:
        view.sheet.fail(
            "there is nothing to choose: it needs a column of costs for each resource, or a row "
            f"for each pair; {view.listing()}"
        )


def _has_resources_as_rows(grid: Grid, own: View | None) -> bool:
    view = grid.view
    if said := view.reading["rows"]:
        if said not in ("jobs", "resources"):
            view.sheet.fail(f"generalized assignment has no {said}: {_FLAGS}")
        return bool(said == "resources")
    if (turned := grid.direction((_fit(grid.across, own), _fit(grid.down, own)))) is None:
        view.sheet.fail(f"nothing shows whether its rows are jobs or resources: {_FLAGS}")
    return turned


def _fit(axis: Axis, own: View | None) -> float:
    """To the resources' own table, from 0 to 1."""
    if own and not _joins_by_id(axis, own):
        return axis.size == len(own.sheet)
    return affinity(axis.ids, own, "resource") if axis.ids else 0


def _joins_by_id(axis: Axis, own: View) -> bool:
    return bool(axis.ids) and not is_nameless_list(own, "capacity")


def _members(noun: str, axis: Axis, own: View | None) -> Members:
    if own is None:
        return Members(noun, axis.size, axis.ids.names if axis.ids else None)
    if axis.ids and _joins_by_id(axis, own):
        return joined(noun, axis.ids, own)[0]
    column = None if is_nameless_list(own, "capacity") else id_column(own, noun)
    if ids := own.ids(column) if column else None:
        ids.refuse_repeats(noun)
    rows = axis.places_in(Axis(own.sheet, len(own.sheet), ids), noun)
    named = axis.ids or ids
    return Members(noun, axis.size, named.names if named else None, [Listing(own, rows)])


def _costs(grid: Grid) -> Floats:
    """As they are written."""
    view, kept = grid.view, np.isin(np.arange(len(grid.view.sheet)), grid.rows)
    for name in (grid.corner, grid.body[0].name * (len(grid.body) == 1)):
        if view.words.has_role(name, "profit") and not view.reading["maximise"]:
            hint = f"as {quoted(name)} suggests; else rename that"
            view.sheet.fail(f"give --maximise if its numbers are gains, {hint}")

    cells = np.array([view.costs(column, kept)[kept] for column in grid.body])
    return matrix_costs(view, cells, grid.body, grid.rows).T
