"""Which part of a matrix is what: the ids, the numbers, and the rows and columns beside them."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from coop.families.assignment.reading.nameless import (
    Axis,
    counts_up,
    is_bare,
    is_member,
    stem,
    without_header,
    without_names,
)
from coop.inputs.sheets.roles import phrase_of
from coop.inputs.sheets.sheet import SAMPLE_ROWS, Column, looks_numeric, titles
from coop.inputs.tables.ids import Ids, folded
from coop.inputs.tables.totals import TOTAL_WORD, without_summaries
from coop.inputs.tables.view import View, column_flag
from coop.protocol.data.arrays import Floats, Ints

_ENDS_LIKE_ID = re.compile(r"(?i)(id|no|nr|number|code)\W*$")
_EXTREME = re.compile(r"\b(best|worst|cheapest|lowest|highest|(min|max)(imum)?|median)\b", re.I)


# What a row or a column may hold in place of one member's costs, and whose that is.
_MARGINS = {"usage": "job", "penalty": "job", "capacity": "resource"}
# In a long table these may well be the cost. Beside a matrix of costs they are the usage.
_USAGE_BESIDE_COSTS = re.compile(
    r"(\w+ )?(hours|minutes|days|effort|time|duration|volume|workload)( \w+)?"
)


class Outline(NamedTuple):
    """The parts of a matrix, as it is written."""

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
        """The axes of the jobs and of the resources, which are in the rows if it is `turned`."""
        jobs, resources = (self.across, self.down) if turned else (self.down, self.across)
        for axis, noun in ((jobs, "job"), (resources, "resource")):
            if axis.ids:
                axis.ids.refuse_repeats(noun)
        self._refuse_stray_margins(*(("resource", "job") if turned else ("job", "resource")))
        return jobs, resources

    def direction(self, by_ids: tuple[float, float]) -> bool | None:
        """Are the resources in the rows? None if nothing shows it.

        Each pair, as `by_ids`, weighs what speaks against that and for it.
        """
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
        """The numbers of a role, for each row or else each column. A blank capacity is no limit."""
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
        """Stop at a margin on the wrong side, such as a capacity for each job.

        It is something else, or the direction is wrong.
        """
        sheet = self.view.sheet
        strays = [
            (f"column {titles([column])}", role, in_rows, in_columns)
            for role, column in self.margin_columns.items()
        ] + [
            (f"row {sheet.rows[row]}", role, in_columns, in_rows)
            for role, row in self.margin_rows.items()
        ]
        for place, role, served, peer in strays:
            if _MARGINS[role] != served:
                sheet.fail(
                    f"{place} is named like a {_MARGINS[role]}'s {role}, but has a number for each "
                    f"{served}, since the rows are taken for {in_rows}s. If they are, rename it: "
                    f"{'usage' if served == 'job' else 'capacity'} if it holds that, or anything "
                    f"else if it is a {peer}. If they are not, give --rows {in_columns}s"
                )


def outline_of(view: View, known: Collection[str]) -> Outline:
    """Find the parts of a matrix. `known` are the folded ids that other tables have."""
    if is_bare(view):
        view = without_names(view)
    elif _lacks_header(view, known):
        view = without_header(view)
    sheet, labels = view.sheet, _label_column(view, known)
    rows = _margin_rows_in(view, labels, known) if labels else {}
    kept = np.setdiff1d(np.arange(len(sheet)), list(rows.values()))
    columns, body = _margins_and_body(view, labels, known)
    body = without_summaries(view, body, _suspects(view, body), kept)
    view.check_fits(len(body), len(sheet))
    view.body = set(body)
    down = Axis(sheet, len(kept), view.ids(labels).only(kept) if labels else None)
    named = any(column.name for column in body)
    across = Axis(sheet, len(body), Ids.of_header(sheet, body) if named else None)
    return Outline(view, labels, down, across, kept, body, rows, columns)


def likely_labels(view: View) -> Column:
    """The column that most likely holds the ids of the rows.

    That is the flagged one; else the first, unless that counts the rows or only the last has ids.
    """
    if flagged := view.flagged("job") or view.flagged("resource"):
        return flagged
    columns, words = view.sheet.columns, view.words
    first, second, last = columns[0], columns[:2][-1], columns[-1]
    counts_rows = first.is_numeric and view.is_counter(first)
    if counts_rows and _names_ids(view, second):
        return second
    named = words.is_id_name(last.name) and not words.is_id_name(first.name)
    named |= (first.has_fractions or not last.name) and not view.repeats(last)
    return last if first.is_numeric and not last.is_numeric and named else first


def lacks_labels(view: View, known: Collection[str]) -> bool:
    """Is it plain that the first column holds a member's numbers, and not ids?"""
    first, *others = view.sheet.columns
    if likely_labels(view) is not first or _is_flagged(view) or not first.is_numeric:
        return False
    peers = [c.name for c in others if c.is_numeric and not _margin_role(view, c.name, known)]
    declined = view.is_declined("job") or view.is_declined("resource")
    return declined or is_bare(view) or is_member(first.name, peers, known)


def _margins_and_body(
    view: View, labels: Column | None, known: Collection[str]
) -> tuple[dict[str, Column], list[Column]]:
    margins, body, apart = dict[str, Column](), [], _columns_apart(view, labels)
    for column in (each for each in view.sheet.columns if each is not labels):
        if role := _margin_role(view, column.name, known):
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
    """The columns of further ids, row numbers, coordinates and whatever a flag gives a role."""
    columns = view.sheet.columns
    apart = {column for role in view.reading.columns if (column := view.flagged(role))}
    # A resource may be called Machine, but hardly Machine No.
    apart |= {c for c in columns if _names_ids(view, c) and _ENDS_LIKE_ID.search(c.name)}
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
    """Are all the axis's members called by this noun, as "Job 1" and "Job 2" are jobs?"""
    names = axis.ids.names[:SAMPLE_ROWS] if axis.ids else []
    return bool(names) and all(
        view.words.has_role(stem(name).replace("#", " "), noun) for name in names
    )


def _is_flagged(view: View) -> bool:
    return bool(view.flagged("job") or view.flagged("resource"))


def _names_ids(view: View, column: Column) -> bool:
    return view.words.is_sure_id_name(column.name, "job", "resource") and not column.has_fractions


def _is_corner(view: View, name: str) -> bool:
    """Is this a usual name for the cell above the ids, such as "task", or "worker / task"?"""
    roles = ("counter", "zone", "cost", "profit", "job", "resource")
    parts = re.split(r"[/\\]", name)
    return any(view.words.is_id_name(part) or view.words.has_role(part, *roles) for part in parts)


def _lacks_header(view: View, known: Collection[str]) -> bool:
    """Is the first row a member's name and its numbers, rather than a corner and numeric ids?"""
    sheet, (first, *others) = view.sheet, view.sheet.columns
    names = [column.name for column in others if looks_numeric(column.name)]
    if 2 * len(names) <= len(others) or not sheet.header_row or _is_flagged(view):
        return False
    if not first.is_numeric and is_member(first.name, first.sample, known):
        return True
    if counts_up(names, 2) or {*names} <= {*known} or counts_up(first.sample):
        return False
    advice = "if it is the header, put 'job' or 'resource' in the corner for what the rows are"
    rising = all(map(str.isdecimal, names)) and names == sorted({*names}, key=int)
    if not (rising or _is_corner(view, first.name)):
        sheet.fail(
            f"row {sheet.header_row} looks like data: a matrix needs a header row, unless it has "
            f"nothing but numbers; {advice}"
        )
    # An empty corner above numbers may be a cost that is missing.
    if not _is_corner(view, first.name) or (first.is_numeric and not (first.name or rising)):
        sheet.warn(f"row {sheet.header_row} has numbers, and is taken for the header; {advice}")
    return False


def _label_column(view: View, known: Collection[str]) -> Column | None:
    """The column of ids. Numbers under an unknown name may be those, or a member's costs."""
    sheet, labels = view.sheet, likely_labels(view)
    if _is_flagged(view) or not labels.is_numeric:
        return labels
    if lacks_labels(view, known) or not any(column.name for column in sheet.columns):
        return None
    if labels.has_fractions or looks_numeric(labels.name):
        if labels.name and not (_is_corner(view, labels.name) or looks_numeric(labels.name)):
            return None
        sheet.fail(
            "a matrix needs a header row and a first column, with the jobs' and resources' names"
        )
    cells = [cell for cell in labels.sample if looks_numeric(cell)]
    padded = any(cell.startswith("0") and len(cell) > 1 for cell in cells)
    settled = padded or cells != labels.sample or counts_up(cells) or {*cells} <= {*known}
    if not (settled or _is_corner(view, labels.name)):
        flags = (
            f"give {column_flag('job', labels)} if it holds the rows' ids, or "
            "--column job= if it is part of the matrix"
        )
        if not _stands_out(view, labels):
            sheet.fail(f"column {titles([labels])} may hold ids or not: {flags}")
        sheet.warn(f"column {titles([labels])} is taken for ids; {flags}")
    return labels


def _stands_out(view: View, labels: Column) -> bool:
    """Do the column's numbers rise, or all lie above the others, as ids often do?"""
    own, *others = map(view.readable_numbers, view.sheet.columns)
    beside = np.concatenate(
        [[0], *(each[np.isfinite(each)] for each in others if each is not None)]
    )
    if own is None or view.repeats(labels):
        return False
    return bool((np.diff(own) > 0).all() or own.min() > beside.max())


def _margin_rows_in(view: View, labels: Column, known: Collection[str]) -> dict[str, int]:
    """The rows that are no member's, by role.

    They are among the last; or the first, if that has a role's surest name.
    """
    ids, count = view.ids(labels), len(view.sheet)
    rows = list(range(max(count - len(_MARGINS), 1), count))
    if rows and any(view.words.rank(ids.names[0], role) == 0 for role in _MARGINS):
        rows.insert(0, 0)
    roles = {_margin_role(view, ids.names[ids.codes[row]], known): row for row in rows}
    return {role: row for role, row in roles.items() if role}


def _margin_role(view: View, name: str, known: Collection[str]) -> str:
    """The role of a row or a column of this name; nothing if it is a member's."""
    for role in _MARGINS:
        if (flagged := view.flagged(role)) and flagged.name == name:
            return role
    for role in _MARGINS if folded(name) not in known else ():
        if not (view.flagged(role) or view.is_declined(role)):
            usual = role == "usage" and _USAGE_BESIDE_COSTS.fullmatch(phrase_of(name))
            if view.words.has_role(name, role) or (usual and not re.search(r"\d", name)):
                return role
    return ""
