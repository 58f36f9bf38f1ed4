"""Generalized assignment as a matrix of costs, and perhaps a second one of usage."""

import re
from typing import NamedTuple

import numpy as np

from coop.families.service import plausibility
from coop.families.service.markers import without_markers
from coop.inputs.files import naming
from coop.inputs.limits import check_table_fits
from coop.inputs.sheets.roles import words_in
from coop.inputs.sheets.sheet import Column, looks_numeric, quoted, titles
from coop.inputs.tables.ids import Ids
from coop.inputs.tables.members import Members, affinity, joined
from coop.inputs.tables.view import View
from coop.protocol.arrays import Bools, Floats, Ints
from coop.protocol.wording import counted

# What a row or a column may hold in place of one member's costs.
_MARGINS = ("usage", "penalty", "capacity")
# In a long table these may well be the cost. Beside a matrix of costs they are the usage.
_USAGE_BESIDE_COSTS = re.compile(r"(\w+ )?(hours|minutes|days|effort|time|duration|volume)( \w+)?")
_FLAGS = "give --rows jobs or --rows resources"


class Parts(NamedTuple):
    """What the main table gives, and the matrix of usage with it."""

    resources: Members
    jobs: Members
    costs: Floats  # [job, resource]
    usage: Floats | None
    penalty: Floats | None
    capacities: Floats | None  # unless they are in a column that lists the resources
    note: str


class _Grid(NamedTuple):
    """A matrix as it is written."""

    view: View
    down: Ids
    across: Ids
    rows: Ints  # that are members'
    body: list[Column]
    margin_rows: dict[str, int]  # by role
    margin_columns: dict[str, Column]


def is_matrix(view: View) -> bool:
    """In a long table, jobs come again, and a second column names the resources."""
    if view.reading.format:
        return view.reading.format == "wide"
    columns, named = view.sheet.columns, view.candidates("job") and view.candidates("resource")
    few_texts = sum(not column.is_numeric for column in columns) <= min(2, len(columns) - 1)
    return few_texts and not (named or view.repeats(_labels(view)))


def read_matrices(view: View, usage: View | None, own: View | None) -> Parts:
    """`own` is the resources' own table."""
    grid = _grid(view)
    turned = _has_resources_as_rows(grid, own)
    job_ids, resource_ids = _jobs_and_resources(grid, turned)
    jobs, resources = joined("job", job_ids, None)[0], joined("resource", resource_ids, own)[0]
    in_rows, in_columns = (resources, jobs) if turned else (jobs, resources)
    view.roles[in_rows.noun] = _labels(view)
    cells = _costs(grid)
    view.sheet.warn(*plausibility.doubts_about_matrix(view, in_rows, in_columns, cells))
    costs = cells.T if turned else cells
    capacities = _margin(grid, "capacity", along_rows=turned)
    penalty = _margin(grid, "penalty", along_rows=not turned)
    amounts = None if usage else _margin(grid, "usage", along_rows=not turned)
    if usage:
        amounts, beside = _usage(_grid(usage), job_ids, resource_ids, turned, costs < np.inf)
        if not (capacities is None or beside is None or np.array_equal(capacities, beside)):
            usage.sheet.fail(f"its capacities differ from those in {view.sheet.name}")
        capacities = beside if capacities is None else capacities
    for role, row in grid.margin_rows.items():
        if f"{role}: row {view.sheet.rows[row]}" not in view.sheet.remarks:
            view.sheet.warn(f"row {view.sheet.rows[row]} is no {in_rows.noun}'s, and is left out")
    down, across = (counted(each.count, each.noun) for each in (in_rows, in_columns))
    note = f"a matrix of {down} in rows by {across}"
    return Parts(resources, jobs, costs, amounts, penalty, capacities, note)


def _labels(view: View) -> Column:
    """The first column, or the last if only that one is text."""
    first, last = view.sheet.columns[0], view.sheet.columns[-1]
    named = view.words.is_id_name(last.name) and not view.words.is_id_name(first.name)
    return last if first.is_numeric and not last.is_numeric and named else first


def _grid(view: View) -> _Grid:
    sheet, labels = view.sheet, _labels(view)
    if looks_numeric(labels.name) or (labels.is_numeric and labels.has_fractions):
        sheet.fail(
            "a matrix needs a header row and a first column, with the jobs' and resources' names"
        )
    ids, last_rows = view.ids(labels), range(max(len(sheet) - len(_MARGINS), 1), len(sheet))
    rows = {_role_of(view, ids.names[ids.codes[row]]): row for row in last_rows}
    columns, body = dict[str, Column](), []
    for column in (each for each in sheet.columns if each is not labels):
        if role := _role_of(view, column.name):
            if columns.setdefault(role, column) is not column:
                view.ask(role, [columns[role], column])
        elif column.is_numeric or any(map(looks_numeric, column.sample)):
            body.append(column)
        else:
            sheet.warn(f"column {titles([column])} has no numbers, and is left out")
    if not body:
        sheet.fail(f"no column holds a resource's or a job's numbers; {view.listing()}")
    with naming(sheet.name):
        check_table_fits(len(body), len(sheet))
    rows.pop("", None)
    view.body, kept = set(body), np.setdiff1d(np.arange(len(sheet)), list(rows.values()))
    return _Grid(view, ids.only(kept), Ids.of_header(sheet, body), kept, body, rows, columns)


def _role_of(view: View, name: str) -> str:
    """Of a row or a column that is no member's; else nothing."""
    for role in _MARGINS:
        if flagged := view.flagged(role):
            if flagged.name == name:
                return role
        elif not view.is_declined(role):
            usual = role == "usage" and _USAGE_BESIDE_COSTS.fullmatch(" ".join(words_in(name)))
            if view.words.has_role(name, role) or (usual and not re.search(r"\d", name)):
                return role
    return ""


def _has_resources_as_rows(grid: _Grid, own: View | None) -> bool:
    view = grid.view
    if said := view.reading["rows"]:
        if said not in ("jobs", "resources"):
            view.sheet.fail(f"generalized assignment has no {said}: {_FLAGS}")
        return bool(said == "resources")
    ids = affinity(grid.across, own, "resource"), affinity(grid.down, own, "resource")
    if (turned := _direction(grid, ids)) is None:
        view.sheet.fail(f"nothing shows whether its rows are jobs or resources: {_FLAGS}")
    return turned


def _direction(grid: _Grid, by_ids: tuple[float, float]) -> bool | None:
    """Are the resources in its rows? Each pair weighs what speaks against that and for it."""
    words, corner = grid.view.words, _labels(grid.view).name
    evidence = [
        by_ids,
        ("capacity" in grid.margin_rows, "capacity" in grid.margin_columns),
        ("usage" in grid.margin_columns, "usage" in grid.margin_rows),
        (words.has_role(corner, "job"), words.has_role(corner, "resource")),
    ]
    return next((bool(turned > upright) for upright, turned in evidence if upright != turned), None)


def _jobs_and_resources(grid: _Grid, turned: bool) -> tuple[Ids, Ids]:
    jobs, resources = (grid.across, grid.down) if turned else (grid.down, grid.across)
    jobs.refuse_repeats("job")
    resources.refuse_repeats("resource")
    return jobs, resources


def _costs(grid: _Grid) -> Floats:
    """As they are written."""
    view, kept = grid.view, np.isin(np.arange(len(grid.view.sheet)), grid.rows)
    corner = _labels(view).name
    if view.words.has_role(corner, "profit") and not view.reading["maximise"]:
        hint = f"as {quoted(corner)} suggests; else rename that"
        view.sheet.fail(f"give --maximise if its numbers are gains, {hint}")

    def place(cell: int) -> str:
        column, row = divmod(cell, len(grid.rows))
        return view.sheet.place(grid.rows[row], grid.body[column])

    cells = np.array([view.costs(column, kept)[kept] for column in grid.body])
    return without_markers(view, cells, False, place).T


def _margin(grid: _Grid, role: str, along_rows: bool) -> Floats | None:
    """A number for each row, or else for each column. A blank capacity is no limit."""
    view = grid.view
    if along_rows and (column := grid.margin_columns.get(role)):
        view.roles[role] = column
        values, cells = view.limits(column)[grid.rows], [(row, column) for row in grid.rows]
    elif not along_rows and (row := grid.margin_rows.get(role)) is not None:
        view.sheet.remarks.append(f"{role}: row {view.sheet.rows[row]}")
        values = np.array([view.limits(column, row)[row] for column in grid.body])
        cells = [(row, column) for column in grid.body]
    else:
        return None
    for place in np.flatnonzero(~np.isfinite(values) & (role != "capacity"))[:1].tolist():
        view.sheet.fail_at(cells[place][0], cells[place][1], "the cell needs a number")
    return np.where(np.isnan(values), np.inf, values)


def _usage(
    grid: _Grid, jobs: Ids, resources: Ids, like_costs: bool, allowed: Bools
) -> tuple[Floats, Floats | None]:
    """By its ids, in whatever order and direction; and the capacities, if it has them."""
    view = grid.view
    view.roles["id"] = _labels(view)
    upright = jobs.overlap(grid.down) + resources.overlap(grid.across)
    turned = _direction(grid, (upright, jobs.overlap(grid.across) + resources.overlap(grid.down)))
    turned = like_costs if turned is None else turned
    own_jobs, own_resources = _jobs_and_resources(grid, turned)
    own_jobs.among(jobs, "job")
    own_resources.among(resources, "resource")
    job_order, order = jobs.among(own_jobs, "job"), resources.among(own_resources, "resource")
    cells = np.array([view.limits(column)[grid.rows] for column in grid.body])
    usage = (cells if turned else cells.T)[np.ix_(job_order, order)]
    for job, resource in np.argwhere(~np.isfinite(usage) & allowed)[:1].tolist():
        row, column = (job_order[job], order[resource])[:: -1 if turned else 1]
        view.sheet.fail_at(grid.rows[row], grid.body[column], "the cell needs a number")
    capacities = _margin(grid, "capacity", along_rows=turned)
    return np.where(allowed, usage, 0), None if capacities is None else capacities[order]
