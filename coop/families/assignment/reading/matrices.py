"""Generalized assignment from a matrix of costs, and from the table of `--usage`.

That table is a list with a number for each job, or a matrix like that of the costs.
"""

from collections.abc import Collection

import numpy as np

from coop.families.assignment.problem import LARGEST_USAGE
from coop.families.assignment.reading.nameless import Axis, is_nameless_list
from coop.families.assignment.reading.outline import (
    Outline,
    lacks_labels,
    likely_labels,
    outline_of,
)
from coop.families.assignment.reading.parts import Parts
from coop.families.service import plausibility
from coop.families.service.markers import matrix_costs
from coop.inputs.sheets.sheet import Column, quoted, titles
from coop.inputs.tables.ids import folded
from coop.inputs.tables.members import Listing, Members, affinity, amounts_in, id_column, joined
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Bools, Floats
from coop.protocol.wording import counted

_FLAGS = "give --rows jobs or --rows resources"


def is_matrix(view: View, usage: View | None, own: View | None) -> bool:
    """Is the main table a matrix? In a long one jobs come again, and a column names resources."""
    if view.reading.format:
        return view.reading.format == "wide"
    if lacks_labels(view, _ids_in(usage, own)):
        return True
    columns, named = view.sheet.columns, view.candidates("job") and view.candidates("resource")
    few_texts = sum(not column.is_numeric for column in columns) <= min(2, len(columns) - 1)
    return few_texts and not (named or view.repeats(likely_labels(view)))


def read_matrices(view: View, usage: View | None, own: View | None) -> tuple[Parts, View]:
    """What a matrix and its side tables give, and the view that was read.

    `own` is the resources' own table.
    """
    outline = outline_of(view, _ids_in(usage, own))
    view = outline.view
    _refuse_other_layout(outline)
    turned = _has_resources_as_rows(outline, own)
    job_axis, resource_axis = outline.jobs_and_resources(turned)
    jobs, resources = _members("job", job_axis, None), _members("resource", resource_axis, own)
    in_rows, in_columns = (resources, jobs) if turned else (jobs, resources)
    if outline.labels:
        view.roles[in_rows.noun] = outline.labels
    cells = _costs(outline)
    if len(outline.body) > 1 and (turned or not own):  # One column of costs is a knapsack.
        plausibility.refuse_other_measures(view, outline.body, cells.T, in_columns.noun)
    view.sheet.warn(*plausibility.doubts_about_matrix(view, in_rows, in_columns, cells))
    costs = cells.T if turned else cells
    capacities = outline.margin("capacity", along_rows=turned)
    penalty = outline.margin("penalty", along_rows=not turned)
    if not usage:
        amounts = outline.margin("usage", along_rows=not turned)
    elif is_usage_list(usage, job_axis, resource_axis):
        amounts = usage_by_job(usage, job_axis)
    else:
        amounts, beside = _usage_by_pair(usage, job_axis, resource_axis, turned, costs < np.inf)
        if not (capacities is None or beside is None or np.array_equal(capacities, beside)):
            usage.sheet.fail(f"its capacities differ from those in {view.sheet.name}")
        capacities = beside if capacities is None else capacities
    _warn_of_unused_margins(outline, usage is not None)
    down, across = (counted(each.count, each.noun) for each in (in_rows, in_columns))
    note = f"a matrix of {down} in rows by {across}"
    return Parts(resources, jobs, costs, amounts, penalty, capacities, note), view


def is_usage_list(view: View, jobs: Axis, resources: Axis) -> bool:
    """Is the table of usage a list by job, rather than a matrix?

    A matrix has members in its header or, without names, several columns of numbers.
    """
    columns, known = view.sheet.columns, _keys(jobs, resources)
    if any(folded(column.name) in known for column in columns):
        return False
    if view.candidates("usage") or len(_measures(view, columns[0])) < 2:
        return len(columns) == 1 or bool(columns[1].name)
    if jobs.ids and resources.ids and columns[1].name:
        view.sheet.fail(
            f"its header names no resource of {jobs.sheet.name}, such as "
            f"{quoted(resources.ids.names[0])}: use those names or, if one column has what each "
            "job takes on any resource, give --column usage=NAME"
        )
    return False


def usage_by_job(view: View, jobs: Axis) -> Floats:
    """Each job's usage from a list, joined by id, or by position if either table has none."""
    labels = None if is_nameless_list(view, "usage") else _job_column(view, jobs)
    ids = view.ids(labels) if labels else None
    if not (column := view.claim("usage")):
        left = _measures(view, labels)
        column = view.roles["usage"] = left[0] if len(left) == 1 else view.ask("usage", left)
        if view.words.has_role(column.name, "capacity", "penalty", "profit"):
            view.sheet.fail(f"{titles([column])} is no usage; if it is, name it so")
    amounts = amounts_in(view, column)
    view.refuse(column, amounts > LARGEST_USAGE, f"is not from 0 to {LARGEST_USAGE:g}")
    return amounts[jobs.places_in(Axis(view.sheet, len(view.sheet), ids), "job")]


def _warn_of_unused_margins(outline: Outline, has_usage_table: bool) -> None:
    """Warn of margins that a flag replaces: they may be members, as "Capacity planning" is."""
    view = outline.view
    flagged = {role for role in ("capacity", "penalty") if view.reading[role] is not None}
    names = {role: column.name for role, column in outline.margin_columns.items()}
    if outline.labels:
        names |= {role: outline.labels.cell(row) for role, row in outline.margin_rows.items()}
    for role, name in names.items():
        if (role in flagged or (role == "usage" and has_usage_table)) and not (
            view.flagged(role) or view.words.rank(name, role) == 0
        ):
            view.sheet.warn(
                f"{quoted(name)} is taken for the {role}, which --{role} replaces; if it is a job "
                "or a resource, rename it"
            )


def _ids_in(usage: View | None, own: View | None) -> Collection[str]:
    """The folded ids of the members that the side tables list."""
    return {
        key
        for view, noun in ((usage, "job"), (own, "resource"))
        if view
        for column in view.sheet.columns
        if not column.is_numeric or view.words.is_sure_id_name(column.name, noun)
        for key in view.ids(column).keys
        if key and not view.words.has_role(key, "capacity", "usage", "penalty")
    }


def _refuse_other_layout(outline: Outline) -> None:
    """Stop at a long table whose first column happens not to repeat, or a mere list of jobs."""
    view, body = outline.view, outline.body
    if view.reading.format:
        return
    texts = [c for c in view.spare if c is not outline.labels and not c.is_numeric]
    costs = [c for c in body if view.words.has_role(c.name, "cost", "profit")]
    if texts and (costs or len(body) == 1):
        view.sheet.fail(
            f"give --format long if it has a row per pair, and {titles(texts[:1])} names a job or "
            f"a resource; or --format wide if {titles(costs[:1] or body)} is one"
        )
    optional = view.reading["penalty"] is not None or "penalty" in outline.margin_columns
    if costs == body and len(body) == 1 and not optional:
        view.sheet.fail(
            "there is nothing to choose: it needs a column of costs for each resource, or a row "
            f"for each pair; {view.listing()}"
        )


def _has_resources_as_rows(outline: Outline, own: View | None) -> bool:
    view = outline.view
    if said := view.reading["rows"]:
        if said not in ("jobs", "resources"):
            view.sheet.fail(f"generalized assignment has no {said}: {_FLAGS}")
        return bool(said == "resources")
    if (turned := outline.direction((_fit(outline.across, own), _fit(outline.down, own)))) is None:
        view.sheet.fail(f"nothing shows whether its rows are jobs or resources: {_FLAGS}")
    return turned


def _fit(axis: Axis, own: View | None) -> float:
    """How well an axis fits the resources' own table, from 0 to 1."""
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


def _costs(outline: Outline) -> Floats:
    """The matrix's costs, in the direction in which they are written."""
    view, kept = outline.view, np.isin(np.arange(len(outline.view.sheet)), outline.rows)
    for name in (outline.corner, outline.body[0].name * (len(outline.body) == 1)):
        if view.words.has_role(name, "profit") and not view.reading["maximise"]:
            hint = f"as {quoted(name)} suggests; else rename that"
            view.sheet.fail(f"give --maximise if its numbers are gains, {hint}")

    cells = np.array([view.costs(column, kept)[kept] for column in outline.body])
    return matrix_costs(view, cells, outline.body, outline.rows).T


def _usage_by_pair(
    view: View, jobs: Axis, resources: Axis, like_costs: bool, allowed: Bools
) -> tuple[Floats, Floats | None]:
    """Each pair's usage from a matrix, and the capacities if it has them.

    It is joined by its ids, in whatever order and direction.
    """
    outline = outline_of(view, _keys(jobs, resources))
    view.body = set(view.sheet.columns) if outline.view is not view else view.body
    if outline.labels and outline.view is view:
        view.roles["id"] = outline.labels
    upright = jobs.fit(outline.down) + resources.fit(outline.across)
    turned = outline.direction((upright, jobs.fit(outline.across) + resources.fit(outline.down)))
    turned = like_costs if turned is None else turned
    own_jobs, own_resources = outline.jobs_and_resources(turned)
    job_order, order = (
        jobs.places_in(own_jobs, "job"),
        resources.places_in(own_resources, "resource"),
    )
    cells = np.array([outline.view.limits(column)[outline.rows] for column in outline.body])
    usage = (cells if turned else cells.T)[np.ix_(job_order, order)]
    for job, resource in np.argwhere(~np.isfinite(usage) & allowed)[:1].tolist():
        row, column = (job_order[job], order[resource])[:: -1 if turned else 1]
        outline.view.sheet.fail_at(
            outline.rows[row], outline.body[column], "the cell needs a number"
        )
    capacities = outline.margin("capacity", along_rows=turned)
    return np.where(allowed, usage, 0), None if capacities is None else capacities[order]


def _job_column(view: View, jobs: Axis) -> Column | None:
    if not (labels := id_column(view, "job", jobs.ids)):
        if jobs.ids:
            view.sheet.fail(f"no column has the ids of the jobs; {view.listing()}")
        return None
    if view.repeats(labels) and view.candidates("resource"):
        view.sheet.fail(
            "--usage takes a row per job, or a matrix; a row per pair belongs in the main table, "
            "with the pair's cost"
        )
    view.ids(labels).refuse_repeats("job")
    return labels


def _keys(*axes: Axis) -> set[str]:
    return {key for axis in axes if axis.ids for key in axis.ids.keys}


def _measures(view: View, labels: Column | None) -> list[Column]:
    return [
        column
        for column in view.spare
        if column is not labels and column.has_numbers
        if not (column.name and view.words.has_role(column.name, "counter", "id"))
    ]
