"""The table of `--usage`: a list with a number for each job, or a matrix like that of the costs."""

import numpy as np

from coop.families.assignment.grid import grid_of
from coop.families.assignment.nameless import Axis, is_nameless_list
from coop.families.assignment.problem import LARGEST_USAGE
from coop.inputs.sheets.sheet import Column, quoted, titles
from coop.inputs.tables.ids import folded
from coop.inputs.tables.lists import amounts_in
from coop.inputs.tables.members import id_column
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Bools, Floats


def is_usage_list(view: View, jobs: Axis, resources: Axis) -> bool:
    """A matrix has members in its header or, without names, several columns of numbers."""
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
    """Joined by id, or by position if either table has none."""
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


def usage_by_pair(
    view: View, jobs: Axis, resources: Axis, like_costs: bool, allowed: Bools
) -> tuple[Floats, Floats | None]:
    """By its ids, in whatever order and direction; and the capacities, if it has them."""
    grid = grid_of(view, _keys(jobs, resources))
    view.body = set(view.sheet.columns) if grid.view is not view else view.body
    if grid.labels and grid.view is view:
        view.roles["id"] = grid.labels
    upright = jobs.fit(grid.down) + resources.fit(grid.across)
    turned = grid.direction((upright, jobs.fit(grid.across) + resources.fit(grid.down)))
    turned = like_costs if turned is None else turned
    own_jobs, own_resources = grid.jobs_and_resources(turned)
    job_order, order = (
        jobs.places_in(own_jobs, "job"),
        resources.places_in(own_resources, "resource"),
    )
    cells = np.array([grid.view.limits(column)[grid.rows] for column in grid.body])
    usage = (cells if turned else cells.T)[np.ix_(job_order, order)]
    for job, resource in np.argwhere(~np.isfinite(usage) & allowed)[:1].tolist():
        row, column = (job_order[job], order[resource])[:: -1 if turned else 1]
        grid.view.sheet.fail_at(grid.rows[row], grid.body[column], "the cell needs a number")
    capacities = grid.margin("capacity", along_rows=turned)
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
