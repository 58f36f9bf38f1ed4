"""Generalized assignment from a sign-up form: each job lists resources in order of preference."""

import re
from dataclasses import replace

import numpy as np

from coop.families.assignment.reading.nameless import counts_up
from coop.families.assignment.reading.parts import Parts
from coop.families.service import spellings
from coop.inputs.sheets.cells import packed
from coop.inputs.sheets.roles import LONGEST_NAME, Role, phrase_of
from coop.inputs.sheets.sheet import Column, is_blank, quoted, titles
from coop.inputs.tables.ids import Ids, folded
from coop.inputs.tables.members import Listing, Members, affinity, id_column, joined, listed
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Ints
from coop.protocol.wording import counted

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_WORD_FOR_CHOICE = (
    r"choice|preference|pref|pick|wish|option|rank|priority"
    r"|wahl|wunsch|choix|v(œ|oe)u|opci[oó]n|scelta|keuze"
)
_RANK = rf"(?P<rank>\d{{1,2}}|{'|'.join(_ORDINALS)})"
_ORDINAL_FIRST = re.compile(rf"\b{_RANK}(st|nd|rd|th|er|e|a)? ?(\w+ )?({_WORD_FOR_CHOICE})\b")
_NUMBER_LAST = re.compile(rf"\b({_WORD_FOR_CHOICE}) ?((no|nr|number) )?{_RANK}\b")
# It tells a header of choices from a row of them, where neither has a number.
CHOICE = Role("choice", "hint", (rf"(\w+ )*({_WORD_FOR_CHOICE}) ?\d*",))
_INDIFFERENT = re.compile(r"no (preference|choice)|any(thing)?|do ?n.?t (care|mind)")


def ranked_columns(view: View) -> list[Column]:
    """The columns of first, second and further choices, in order; none unless there are two."""
    ranks = {column: rank for column in view.sheet.columns if (rank := _rank_in(column.name))}
    return sorted(ranks, key=ranks.__getitem__) if len(ranks) > 1 else []


def holds_choices(view: View, own: View | None) -> bool:
    """Is the table one of ranked choices?

    Numbers under "Choice 1" may name resources, or be the costs of one that is called so.
    """
    columns = ranked_columns(view)
    if not columns or view.reading.format:
        return False
    if not all(column.is_numeric for column in columns):
        return True
    if own:
        return not affinity(Ids.of_header(view.sheet, columns), own, "resource")
    if _ORDINAL_FIRST.search(_phrase(columns[0].name)):
        return True
    rows = zip(*(column.cells() for column in columns), strict=True)
    picks = [[cell.strip() for cell in row if not is_blank(cell)] for row in rows]
    if not all(len(set(row)) == len(row) and all(map(str.isdecimal, row)) for row in picks):
        return False
    # A resource may well be called "Option 1", and its costs hardly run from 1 without a gap.
    numbers = sorted({cell for row in picks for cell in row}, key=int)
    if counts_up(numbers) or "option" not in _phrase(columns[0].name):
        view.sheet.fail(
            f"if the numbers under {titles(columns[:1])} name resources, list those in --resources "
            "TABLE; if they are its costs, give --format wide"
        )
    return False


def read_choices(view: View, own: View | None) -> Parts:
    """Read ranked choices: the first costs 1, the second 2, and what is not listed is forbidden."""
    sheet, columns = view.sheet, ranked_columns(view)
    if view.reading["maximise"]:
        sheet.fail("a first choice costs 1 and a second 2, so --maximise would give the worst")
    for rank, column in enumerate(columns, 1):
        if _rank_in(column.name) != rank:
            sheet.fail(f"it needs one column for each choice from the first, not {titles(columns)}")
    view.body = set(columns)
    jobs = _jobs(view, columns)
    cells, ids = _picks(view, columns)
    resources, picked = _resources(ids, own)
    view.check_fits(jobs.count, resources.count)
    costs = np.full((jobs.count, resources.count), np.inf)
    ranks, rows = np.divmod(cells, len(sheet))
    np.minimum.at(costs, (rows, picked), ranks + 1)  # A resource listed twice has its better rank.
    usage, penalty = jobs.numbers("usage", least=0), jobs.numbers("penalty", least=0)
    if penalty is None and view.reading["penalty"] is None:
        for row in np.flatnonzero(np.isinf(costs).all(axis=1))[:1].tolist():
            cause = "has no choice: fill one in, or give --penalty COST to let jobs go unassigned"
            sheet.fail_at(row, columns[0], f"{jobs.one(row)} {cause}")
    among = f"{counted(jobs.count, 'job')} among {counted(resources.count, 'resource')}"
    note = f"the choices of {among}, which cost 1 to {len(columns)}; all else is forbidden"
    return Parts(resources, jobs, costs, usage, penalty, None, note)


def _phrase(name: str) -> str:
    """A name's words, with those in brackets, where a form has the rank: "Topic [First choice]"."""
    return phrase_of(re.sub(r"[][()]", " ", name[-LONGEST_NAME:]))


def _rank_in(name: str) -> int:
    """The rank that a column's name states, from 1; 0 if it is no choice."""
    if not (match := _NUMBER_LAST.search(_phrase(name)) or _ORDINAL_FIRST.search(_phrase(name))):
        return 0
    return int(rank) if (rank := match["rank"]).isdecimal() else _ORDINALS.index(rank) + 1


def _jobs(view: View, choices: list[Column]) -> Members:
    """The jobs, one a row. A form's time stamp is no id: it would hide a second answer."""
    rest = [column for column in view.sheet.columns if column not in choices]
    rest = [c for c in rest if not re.search(r"(?i)time|date|zeit|horodat", c.name)]
    named = [c for c in rest if view.words.is_id_name(c.name) or c is view.flagged("job")]
    listing = View(replace(view.sheet, columns=named or rest[:1]), view.reading)
    jobs = (
        listed(listing, "job") if listing.sheet.columns else Members("job", len(view.sheet), None)
    )
    view.roles |= listing.roles
    return replace(jobs, listings=[Listing(view, np.arange(jobs.count))])


def _picks(view: View, columns: list[Column]) -> tuple[Ints, Ids]:
    """The cells that are filled in, counted down one column after the other; and their names."""
    sheet = view.sheet
    texts = [cell for column in columns for cell in column.cells()]
    cells = np.flatnonzero([not is_blank(text) for text in texts])
    if not len(cells):
        sheet.fail(f"nothing is filled in under {titles(columns)}")

    def place(pick: int) -> str:
        rank, row = divmod(int(cells[pick]), len(sheet))
        return sheet.place(row, columns[rank])

    stacked = Column("", 0, [packed([texts[cell] for cell in cells.tolist()])])
    return cells, replace(Ids.of(sheet, stacked), place=place).merged(folded)


def _resources(ids: Ids, own: View | None) -> tuple[Members, Ints]:
    """The resources, and the one of each pick. Their own table may have some that nobody chose."""
    if own and (column := id_column(own, "resource", ids)):
        (names := own.ids(column)).refuse_repeats("resource")
        everyone = [Listing(own, np.arange(len(own.sheet)))]
        resources = Members("resource", len(own.sheet), names.names, everyone)
        return resources, ids.among(names, "resource")[ids.codes]
    for code, name in enumerate(ids.names):
        if _INDIFFERENT.fullmatch(_phrase(name)):
            ids.fail_at(code, f"{quoted(name)} names no resource: name one, or leave it blank")
    resources, picked = joined("resource", ids, own)
    for doubt in spellings.twins(resources):  # Each would have a capacity of its own.
        ids.sheet.fail(f"{doubt}: spell them alike or, if they are two, list all in --resources")
    return resources, picked
