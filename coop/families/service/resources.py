"""Matches the sizes in one table with the capacities in another, by the names of their columns."""

import re
from typing import NamedTuple, NoReturn

import numpy as np

from coop.inputs.sheets.roles import phrase_of, words_in
from coop.inputs.sheets.sheet import Column, is_blank, looks_numeric, quoted, titles
from coop.inputs.tables.members import amounts_in
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats

_FILLERS = re.compile(
    r"capacity|cap|total|max|maximum|allocatable|requests?|requested|usage|demand|size|in|of"
)
_SYNONYMS = {"cpu": r"v? ?cpus?( cores)?|v?cores?", "memory": "mem|ram", "disk": "storage|disks"}
_GENERAL = re.compile(r"(weight|load|limit|need|requirement|room|space|amount|unit)s?|")
_AMOUNT = re.compile(r"\d[\d.,' ]*[a-zA-Z/%]*")
_WORDS = re.compile(r"(?i)(?!(inf|infinity|unlimited|no limit)$)[^\W\d_].*")
_UNIT = re.compile(r"[kmgt]i?b|[kmgt]i|[kmg]hz|[kmg]bps|bytes|millicores|m")
_MEMBERS = (
    r"(count|pod|vm|container|guest|process|shard|partition|replica|workload|instance"
    r"|module|service|task|team|component|program|app|job)(e?s)?"
)
_MOST = r"max|maximum|limit|capacity|allocatable|allowed"
# "max pods" limits their number. A bare "pods" may as well say how many there are today.
_STATED_COUNT = re.compile(
    rf"(?=.*\b({_MOST})\b)(({_MOST}|{_MEMBERS}|number|num|no|of|per \w+) ?)+"
)
_NAMES_MEMBERS = re.compile(rf"\b{_MEMBERS}\b")
_ROOM = re.compile(r"slots?|seats?|places?|capacity|cap|limit|max|maximum")


class Resource(NamedTuple):
    """A column of the members' sizes, and the column of the capacities that they count against."""

    size: Column | None  # None if each member counts 1
    capacity: Column

    @property
    def name(self) -> str:
        return (self.size or self.capacity).name

    @property
    def title(self) -> str:
        return titles([self.size or self.capacity]) + " (each counts 1)" * (self.size is None)

    def sizes_in(self, view: View) -> Floats:
        return amounts_in(view, self.size) if self.size else np.ones(len(view.sheet))


def paired_resources(view: View, own: View) -> list[Resource]:
    """All the resources in two tables, of which none may be overlooked.

    A resource is a column of numbers that both tables have, or a limit on the members' number.
    """
    pairs = _pairs_by_name(view, own)
    found = [Resource(size, limit) for size, limit in pairs]
    # A size that is left over, such as "replicas", may be what counts against such a limit.
    counts = [] if measures_in(view) else _counting_limits(own, alone=not pairs)
    own.body.update(counts)
    # Beside other resources, a limit that has room for everyone changes nothing.
    found += [Resource(None, c) for c in counts if not (pairs and _fits_all(view, own, c))]
    sizes, limits = measures_in(view), measures_in(own)
    if not found or (sizes and limits):
        _refuse_unpaired(view, own)
    for table, left in ((view, sizes), (own, limits)):
        table.sheet.warn(
            *(f"{titles([c])} is not in the other table, so it limits nothing" for c in left)
        )
    return found


def resource_by_flags(view: View, own: View) -> Resource | None:
    """The resource that --column size= or capacity= picks, if either is given."""
    size, capacity = view.flagged("size"), own.flagged("capacity")
    if size:
        capacity = capacity or _partner(size, own, "capacity")
    elif view.is_declined("size"):
        counts = _counting_limits(own, alone=True)
        if not (capacity or len(counts) == 1):
            own.ask("capacity", counts or measures_in(own))
        capacity = capacity or counts[0]
    elif not capacity:
        return None
    elif sizes := measures_in(view):
        alike = any(_meaning(each)[0] == _meaning(capacity)[0] for each in sizes)
        if alike or not _states_count(capacity):
            size = sizes[0] if len(sizes) == 1 else _partner(capacity, view, "size")
    if size:
        _refuse_other_unit(view, size, own, capacity)
    return Resource(size, capacity)


def _pairs_by_name(view: View, own: View) -> list[tuple[Column, Column]]:
    sizes, limits = measures_in(view), measures_in(own)
    pairs = [
        (size, limit)
        for size in sizes
        for limit in limits
        if _meaning(size)[0] == _meaning(limit)[0]
    ]
    if not pairs and len(sizes) == len(limits) == 1 and any(map(_is_general, sizes + limits)):
        pairs = [(sizes[0], limits[0])]
    for side, table in enumerate((view, own)):
        for partner in dict.fromkeys(pair[1 - side] for pair in pairs):
            if len(rivals := [pair[side] for pair in pairs if pair[1 - side] is partner]) > 1:
                table.sheet.fail(
                    f"{titles(rivals)} name one resource: remove the one that does not count"
                )
        table.body.update(pair[side] for pair in pairs)
    for size, limit in pairs:
        _refuse_other_unit(view, size, own, limit)
    return pairs


def _partner(column: Column, other: View, role: str) -> Column:
    """The column of the other table that measures the same."""
    measures = measures_in(other)
    alike = [each for each in measures if _meaning(each)[0] == _meaning(column)[0]]
    measures = [each for each in measures if _is_general(column) or not _states_count(each)]
    alike = alike or [each for each in measures if _is_general(each) or _is_general(column)]
    return alike[0] if len(alike) == 1 else other.ask(role, measures)


def _counting_limits(own: View, alone: bool) -> list[Column]:
    """The columns that limit the number of members. Without sizes, `alone`, "slots" is one too."""
    limits = measures_in(own)
    stated = list(filter(_states_count, limits))
    rooms = [c for c in limits if _ROOM.fullmatch(phrase_of(c.name)) and not _meaning(c)[1]]
    return stated or (rooms if alone and len(rooms) == 1 and not rooms[0].has_fractions else [])


def _states_count(column: Column) -> bool:
    name = phrase_of(column.name.replace("VMs", "Vms"))
    return bool(_STATED_COUNT.fullmatch(name) and _NAMES_MEMBERS.search(name))


def _fits_all(view: View, own: View, limit: Column) -> bool:
    return not (own.limits(limit) < len(view.sheet)).any()


def _refuse_unpaired(view: View, own: View) -> NoReturn:
    sizes, limits = measures_in(view), measures_in(own)
    _refuse_missing_header(view, *sizes)
    _refuse_missing_header(own, *limits)
    if sizes and limits:
        advice = "give one name to those that measure the same, and remove any that limits nothing"
    elif limits:
        advice = "add the sizes or, if that is how many a processor takes, name it 'max count'"
    else:
        advice = "add the capacities"
    view.sheet.fail(
        f"a resource needs a column of the same name in {own.sheet.name}, but this table has "
        f"{titles(sizes) or 'none'} and that one {titles(limits) or 'none'}: {advice}"
    )


def measures_in(view: View) -> list[Column]:
    """The spare columns of amounts. One such as 4Gi counts, to be refused and not passed over."""
    named = (c for c in view.spare if c.name and not view.words.has_role(c.name, "counter", "id"))
    return [column for column in named if column.sample and _holds_amounts(column)]


def _holds_amounts(column: Column) -> bool:
    amounts = sum(bool(_AMOUNT.fullmatch(cell.strip())) for cell in column.sample)
    return (
        column.is_numeric or 2 * amounts >= len(column.sample) or _meaning(column)[0] in _SYNONYMS
    )


def _is_general(column: Column) -> bool:
    """Does the column's name speak of no resource in particular, as "size" and "capacity" do?"""
    return bool(_GENERAL.fullmatch(_meaning(column)[0]))


def refuse_second_header(view: View) -> None:
    """Stop at a header under a row of group names: a first row of words above the numbers."""
    measures = [column for column in view.sheet.columns if column.has_numbers]
    cells = [column.cell(0).strip() for column in measures]
    if cells and all(_WORDS.fullmatch(cell) and not is_blank(cell) for cell in cells):
        advice = "if this row is the header, remove the one above"
        view.sheet.fail_at(0, measures[0], f"{quoted(cells[0])} is not a number; {advice}")


def _refuse_missing_header(view: View, *measures: Column) -> None:
    for column in measures:
        if looks_numeric(column.name):
            view.sheet.fail_in_header(column, "this is a number, but the table needs a header")


def _refuse_other_unit(view: View, size: Column, own: View, limit: Column) -> None:
    _refuse_missing_header(view, size)
    _refuse_missing_header(own, limit)
    if len({_meaning(size)[1], _meaning(limit)[1]} - {""}) > 1:
        view.sheet.fail(
            f"{titles([size])} has another unit than {titles([limit])} in {own.sheet.name}"
        )


def _meaning(column: Column) -> tuple[str, str]:
    """The resource that a column's name speaks of, and its unit if the name gives one."""
    name = re.sub(r"(?i)([kmgt])(i?b)\b", lambda unit: unit[0].upper(), column.name)
    words = [word for word in words_in(name) if not _FILLERS.fullmatch(word)]
    bracketed = "".join(re.findall(r"[(\[](.*?)[)\]]", column.name)).casefold()
    unit = next(
        (word for word in words if _UNIT.fullmatch(word)),
        bracketed or column.unit.strip("()[] ").casefold(),
    )
    rest = " ".join(word for word in words if word != unit)
    usual = (usual for usual, others in _SYNONYMS.items() if re.fullmatch(others, rest))
    return next(usual, rest), unit
