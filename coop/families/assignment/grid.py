"""Which part of a matrix is what: the ids, the numbers, and the rows and columns beside them."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from coop.families.assignment.labels import label_column, lacks_header, names_ids
from coop.families.assignment.margins import MARGINS, margin_role, margin_rows_in
from coop.families.assignment.nameless import (
    Axis,
    is_bare,
    stem,
    without_header,
    without_names,
)
from coop.inputs.sheets.sheet import SAMPLE_ROWS, Column, looks_numeric, titles
from coop.inputs.tables.ids import Ids, folded
from coop.inputs.tables.totals import TOTAL_WORD, without_summaries
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats, Ints

_ENDS_LIKE_ID = re.compile(r"(?i)(id|no|nr|number|code)\W*$")
_EXTREME = re.compile(r"\b(best|worst|cheapest|lowest|highest|(min|max)(imum)?|median)\b", re.I)


class Grid(NamedTuple):
    """A matrix as it is written."""

    view: View
    labels: Column | None
    down: Axis
    across: Axis
    rows: Ints  # that are members'
    body: list[Column]
    margin_rows: dict[str, int]  # by role
    margin_columns: dict[str, Column]

    @property
    def corner(self) -> str:
        return self.labels.name if self.labels else ""

    def jobs_and_resources(self, turned: bool) -> tuple[Axis, Axis]:
        """`turned` says that the resources are in its rows."""
        jobs, resources = (self.across, self.down) if turned else (self.down, self.across)
        for axis, noun in ((jobs, "job"), (resources, "resource")):
            if axis.ids:
                axis.ids.refuse_repeats(noun)
        self._refuse_stray_margins(*(("resource", "job") if turned else ("job", "resource")))
        return jobs, resources

    def direction(self, by_ids: tuple[float, float]) -> bool | None:
        """Are the resources in its rows? Each pair weighs what speaks against that and for it."""
        words, rows, columns = self.view.words, self.margin_rows, self.margin_columns
        (jobs_down, resources_down), (jobs_across, resources_across) = (
            [_are_called(self.view, axis, noun) for noun in ("job", "resource")]
            for axis in (self.down, self.across)
        )
        evidence = [
            by_ids,
            ("capacity" in rows, "capacity" in columns),
            (jobs_down + resources_across, resources_down + jobs_across),
            # Hours may be what a job takes or what a worker has, so the corner must not disagree.
            (
                "usage" in columns or words.has_role(self.corner, "job"),
                "usage" in rows or words.has_role(self.corner, "resource"),
            ),
        ]
        return next((bool(pro > contra) for contra, pro in evidence if contra != pro), None)

    def margin(self, role: str, along_rows: bool) -> Floats | None:
        """A number for each row, or else for each column. A blank capacity is no limit."""
        view = self.view
        if along_rows and (column := self.margin_columns.get(role)):
            view.roles[role] = column
            values, cells = view.limits(column)[self.rows], [(row, column) for row in self.rows]
        elif not along_rows and (row := self.margin_rows.get(role)) is not None:
            view.sheet.remarks.append(f"{role}: row {view.sheet.rows[row]}")
            values = np.array([view.limits(column, row)[row] for column in self.body])
            cells = [(row, column) for column in self.body]
        else:
            return None
        for place in np.flatnonzero(~np.isfinite(values) & (role != "capacity"))[:1].tolist():
            view.sheet.fail_at(cells[place][0], cells[place][1], "the cell needs a number")
        return np.where(np.isnan(values), np.inf, values)

    def _refuse_stray_margins(self, in_rows: str, in_columns: str) -> None:
        """Such as a capacity for each job: it is something else, or the direction is wrong."""
        sheet = self.view.sheet
        strays = [
            (f"column {titles([column])}", role, in_rows, in_columns)
            for role, column in self.margin_columns.items()
        ] + [
            (f"row {sheet.rows[row]}", role, in_columns, in_rows)
            for role, row in self.margin_rows.items()
        ]
        for place, role, served, peer in strays:
            if MARGINS[role] != served:
                sheet.fail(
                    f"{place} is named like a {MARGINS[role]}'s {role}, but has a number for each "
                    f"{served}, since the rows are taken for {in_rows}s. If they are, rename it: "
                    f"{'usage' if served == 'job' else 'capacity'} if it holds that, or anything "
                    f"else if it is a {peer}. If they are not, give --rows {in_columns}s"
                )


def grid_of(view: View, known: Collection[str]) -> Grid:
    """`known` are the folded ids that other tables have."""
    if is_bare(view):
        view = without_names(view)
    elif lacks_header(view, known):
        view = without_header(view)
    sheet, labels = view.sheet, label_column(view, known)
    rows = margin_rows_in(view, labels, known) if labels else {}
    kept = np.setdiff1d(np.arange(len(sheet)), list(rows.values()))
    columns, body = _margins_and_body(view, labels, known)
    body = without_summaries(view, body, _suspects(view, body), kept)
    view.check_fits(len(body), len(sheet))
    view.body = set(body)
    down = Axis(sheet, len(kept), view.ids(labels).only(kept) if labels else None)
    named = any(column.name for column in body)
    across = Axis(sheet, len(body), Ids.of_header(sheet, body) if named else None)
    return Grid(view, labels, down, across, kept, body, rows, columns)


def _margins_and_body(
    view: View, labels: Column | None, known: Collection[str]
) -> tuple[dict[str, Column], list[Column]]:
    margins, body, apart = dict[str, Column](), [], _columns_apart(view, labels)
    for column in (each for each in view.sheet.columns if each is not labels):
        if role := margin_role(view, column.name, known):
            if margins.setdefault(role, column) is not column:
                view.sheet.fail(
                    f"{titles([margins[role], column])} both read as the {role}: remove one, or "
                    "rename it if it is a job or a resource"
                )
        elif column in apart and folded(column.name) not in known:
            continue
        elif column.is_numeric or any(map(looks_numeric, column.sample)):
            body.append(column)
        else:
            view.sheet.warn(f"column {titles([column])} has no numbers, and is left out", sure=True)
    if not body:
        view.sheet.fail(f"no column holds a resource's or a job's numbers; {view.listing()}")
    return margins, body


def _columns_apart(view: View, labels: Column | None) -> set[Column]:
    """Further ids, row numbers, coordinates, and whatever a flag gives another role."""
    columns = view.sheet.columns
    apart = {column for role in view.reading.columns if (column := view.flagged(role))}
    # A resource may be called Machine, but hardly Machine No.
    apart |= {c for c in columns if names_ids(view, c) and _ENDS_LIKE_ID.search(c.name)}
    if labels and labels is not columns[0] and view.is_counter(columns[0]):
        apart.add(columns[0])
    # Resources may be called X and Y.
    axes = [[c for c in view.candidates(axis) if len(c.name) > 1] for axis in "xy"]
    return apart | ({*axes[0], *axes[1]} if all(axes) else set())


def _suspects(view: View, body: list[Column]) -> list[Column]:
    """The columns that are named like summaries; none unless all of those can be read."""
    named = [c for c in body if TOTAL_WORD.search(c.name) or _EXTREME.search(c.name)]
    return named if all(view.readable_numbers(column) is not None for column in named) else []


def _are_called(view: View, axis: Axis, noun: str) -> bool:
    """As "Job 1" and "Job 2" are jobs."""
    names = axis.ids.names[:SAMPLE_ROWS] if axis.ids else []
    return bool(names) and all(
        view.words.has_role(stem(name).replace("#", " "), noun) for name in names
    )
