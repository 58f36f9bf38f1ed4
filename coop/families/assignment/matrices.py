"""Generalized assignment as a matrix of costs, and perhaps a second one of usage."""

from typing import NamedTuple

import numpy as np

from coop.families.service import plausibility
from coop.families.service.markers import without_markers
from coop.inputs.files import naming
from coop.inputs.limits import check_table_fits
from coop.inputs.sheets.sheet import Column, looks_numeric, titles
from coop.inputs.tables.ids import Ids
from coop.inputs.tables.members import Listing, Members, affinity, joined
from coop.inputs.tables.view import View
from coop.protocol.arrays import Bools, Floats, Ints

_MARGINS = ("usage", "capacity")
_FLAGS = "give --rows jobs or --rows resources"


class Grid(NamedTuple):
    """A matrix as it is written."""

    view: View
    down: Ids
    across: Ids
    rows: Ints  # that are members'
    body: list[Column]
    margins: dict[str, int]  # the rows that say something else of each column, by role


class Matrices(NamedTuple):
    resources: Members
    jobs: Members
    costs: Floats  # [job, resource]
    usage: Floats | None
    capacities: Floats | None  # from the matrix's last rows
    turned: bool  # Its rows are the resources.


def is_matrix(view: View) -> bool:
    """In a long table, jobs come again, and a second column names the resources."""
    if view.reading.format:
        return view.reading.format == "wide"
    named = view.candidates("job") and view.candidates("resource")
    texts = [column for column in view.sheet.columns if not column.is_numeric]
    return not (named or view.repeats(_labels(view))) and len(texts) <= min(
        2, len(view.sheet.columns) - 1
    )


def _labels(view: View) -> Column:
    """The first column, or the last if only that one is text."""
    first, last = view.sheet.columns[0], view.sheet.columns[-1]
    named = view.words.is_id_name(last.name) and not view.words.is_id_name(first.name)
    return last if first.is_numeric and not last.is_numeric and named else first


def read_matrices(view: View, usage: View | None, own: View | None) -> Matrices:
    """`own` is the resources' own table."""
    grid = _grid(view)
    turned = _has_resources_as_rows(grid, own)
    job_ids, resource_ids = (grid.across, grid.down) if turned else (grid.down, grid.across)
    job_ids.refuse_repeats("job")
    resource_ids.refuse_repeats("resource")
    jobs, resources = joined("job", job_ids, None)[0], joined("resource", resource_ids, own)[0]
    in_rows, in_columns = (resources, jobs) if turned else (jobs, resources)
    view.roles[in_rows.noun] = _labels(view)
    members = np.full(len(view.sheet), -1)
    members[grid.rows] = np.arange(len(grid.rows))
    in_rows.listings.append(Listing(view, members))

    kept = members >= 0
    cells = np.array([view.costs(column, kept)[kept] for column in grid.body])

    def place(cell: int) -> str:
        return view.sheet.place(grid.rows[cell % len(grid.rows)], grid.body[cell // len(grid.rows)])

    cells = without_markers(view, cells, False, place)
    view.sheet.warn(*plausibility.doubts_about_matrix(view, in_rows, in_columns, cells.T))
    costs, capacities = cells if turned else cells.T, None if turned else _margin(grid, "capacity")
    amounts: Floats | None
    if usage:
        amounts = _usage_matrix(_grid(usage), job_ids, resource_ids, turned, costs < np.inf)
    else:
        amounts = _margin(grid, "usage") if turned else jobs.numbers("usage", least=0)
    for role, row in grid.margins.items():
        if role != ("usage" if turned else "capacity") or (usage and turned):
            view.sheet.warn(
                f"row {view.sheet.rows[row]} is no {in_rows.noun}'s costs, and is left out"
            )
    return Matrices(resources, jobs, costs, amounts, capacities, turned)


def _grid(view: View) -> Grid:
    labels = _labels(view)
    ids, margins = view.ids(labels), dict[str, int]()
    for row in range(max(len(view.sheet) - len(_MARGINS), 1), len(view.sheet)):
        name = ids.names[ids.codes[row]]
        margins |= {
            role: row
            for role in _MARGINS
            if view.words.has_role(name, role) and not view.is_declined(role)
        }
    apart = [column for role in _MARGINS for column in view.candidates(role)]
    body = [column for column in view.sheet.columns if column not in (labels, *apart)]
    for column in [
        each for each in body if not (each.is_numeric or any(map(looks_numeric, each.sample)))
    ]:
        view.sheet.warn(f"column {titles([column])} has no numbers, and is left out")
        body.remove(column)
    if not body:
        view.sheet.fail(f"no column holds a resource's or a job's numbers; {view.listing()}")
    with naming(view.sheet.name):
        check_table_fits(len(body), len(view.sheet))
    view.body, rows = set(body), np.setdiff1d(np.arange(len(view.sheet)), list(margins.values()))
    return Grid(view, ids.only(rows), Ids.of_header(view.sheet, body), rows, body, margins)


def _has_resources_as_rows(grid: Grid, own: View | None) -> bool:
    view, corner = grid.view, _labels(grid.view).name
    if said := view.reading["rows"]:
        if said not in ("jobs", "resources"):
            view.sheet.fail(f"generalized assignment has no {said}: {_FLAGS}")
        return bool(said == "resources")
    evidence = [
        (affinity(grid.across, own, "resource"), affinity(grid.down, own, "resource")),
        ("capacity" in grid.margins, bool(view.candidates("capacity"))),
        (bool(view.candidates("usage")), "usage" in grid.margins),
        (view.words.has_role(corner, "job"), view.words.has_role(corner, "resource")),
    ]
    for upright, turned in evidence:
        if upright != turned:
            return bool(turned > upright)
    return view.sheet.fail(f"nothing shows whether its rows are jobs or resources: {_FLAGS}")


def _margin(grid: Grid, role: str) -> Floats | None:
    """A blank capacity is no limit."""
    if (row := grid.margins.get(role)) is None:
        return None
    values = np.array([grid.view.limits(column, row) for column in grid.body])[:, row]
    for place in np.flatnonzero(~np.isfinite(values) & (role == "usage"))[:1].tolist():
        grid.view.sheet.fail_at(row, grid.body[place], "the cell needs a number")
    grid.view.sheet.remarks.append(f"{role}: row {grid.view.sheet.rows[row]}")
    return np.where(np.isnan(values), np.inf, values)


def _usage_matrix(grid: Grid, jobs: Ids, resources: Ids, turned: bool, allowed: Bools) -> Floats:
    """By its ids, in whatever order and direction. Where they do not tell, as the costs are."""
    view = grid.view
    view.roles["id"] = _labels(view)
    if (upright := jobs.overlap(grid.down) + resources.overlap(grid.across)) != (
        other := jobs.overlap(grid.across) + resources.overlap(grid.down)
    ):
        turned = other > upright
    own_jobs, own_resources = (grid.across, grid.down) if turned else (grid.down, grid.across)
    for own, known, noun in ((own_jobs, jobs, "job"), (own_resources, resources, "resource")):
        own.refuse_repeats(noun)
        own.among(known, noun)
    cells = np.array([view.limits(column)[grid.rows] for column in grid.body])
    places = np.ix_(jobs.among(own_jobs, "job"), resources.among(own_resources, "resource"))
    usage = (cells if turned else cells.T)[places]
    for job, resource in np.argwhere(~np.isfinite(usage) & allowed)[:1].tolist():
        column, row = places[0][job, 0], places[1][0, resource]
        row, column = (row, column) if turned else (column, row)
        view.sheet.fail_at(grid.rows[row], grid.body[column], "the cell needs a number")
    return np.where(allowed, usage, 0)
