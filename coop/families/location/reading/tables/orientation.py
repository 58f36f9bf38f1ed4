"""Whether the rows of a matrix are the customers or the sites."""

import re
from collections.abc import Iterator

import numpy as np

from coop.families.location.reading.tables.outline import Outline
from coop.inputs.sheets.roles import names_length, words_in
from coop.inputs.sheets.sheet import quoted
from coop.inputs.tables.ids import Ids, folded
from coop.inputs.tables.members import affinity, id_column
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats
from coop.protocol.wording import counted

# How much speaks for customers in rows, and how much for sites.
Scores = tuple[float, float]

_FLAGS = "give --rows customers or --rows sites"
_OUTLET = re.compile(r"(store|shop|outlet|school|hospital|clinic|market|retailer)s?")
_SUPPLIER = re.compile(
    r"(depot|warehouse|dc|hub|plant|supplier|mill|works)s?|(factor|refiner|quarr)(y|ies)"
)
# Words for places that may as well be sites as customers.
_EITHER_END = {"town", "city", "origin", "source", "from", "to", "node", "point"}
_ACROSS = re.compile(r"(?i)(→|->|\b(columns?|across)\b)\W*$")
_DOWN = re.compile(r"(?i)↓|\b(rows?|down)\b\W*$")
_DIRECTION = re.compile(r"(?i)\b(from|to)\b")
_NAMES_SAMPLED = 20  # for a word that they share


def has_sites_as_rows(
    view: View, outline: Outline, down: Ids, across: Ids, sites: View | None, customers: View | None
) -> bool | None:
    """Are the matrix's rows the sites? None if nothing shows it."""
    if view.reading["rows"] in ("jobs", "resources"):
        view.sheet.fail(f"it is read as sites and customers: {_FLAGS}, or --problem gap")
    if view.reading["rows"]:
        return bool(view.reading["rows"] == "sites")
    if view.sheet.routes:
        return False
    if view.flagged("customer") or view.flagged("site"):
        return not view.flagged("customer")
    for upright, turned in _evidence(view, outline, down, across, sites, customers):
        if upright != turned:
            return turned > upright
    return None


def question_direction(
    view: View, corner: str, down: Ids, across: Ids, costs: Floats, sites: View | None
) -> None:
    """Warn or stop where the rows are taken for customers only because nothing says otherwise.

    Where every place is both, only the costs show that it matters.
    """
    if down.keys != across.keys:
        named = (name for name in (corner, _shared_word(down)) if _last_word_is_site(view, name))
        if (name := next(named, "")) and not view.words.has_role(_shared_word(across), "site"):
            view.sheet.warn(
                f"the rows are taken for customers, although {quoted(name)} may well name sites: "
                f"{_FLAGS} to be sure"
            )
        elif len(down.names) < len(across.names) and not _are_named_upright(
            view, corner, down, across
        ):
            view.sheet.warn(
                f"the rows are taken for {counted(len(down.names), 'customer')} and the columns "
                f"for {counted(len(across.names), 'site')}, although sites are mostly the fewer: "
                f"{_FLAGS} to be sure"
            )
    if down.keys != across.keys or not len(down.keys) == len(down.names) == len(across.names):
        return
    square = costs[:, down.among(across, "place")]
    if np.allclose(square, square.T, rtol=1e-9, atol=0):
        return
    cause = "its rows and columns name the same places, but the costs differ by direction"
    if sites:
        view.sheet.fail(f"{cause}: {_FLAGS} to say what the rows are")
    view.sheet.warn(f"{cause}; the rows are taken for customers: {_FLAGS} to be sure")


def _evidence(
    view: View, outline: Outline, down: Ids, across: Ids, sites: View | None, customers: View | None
) -> Iterator[Scores]:
    """What speaks for each direction, the strongest first.

    That is the ids, then where the weights and opening costs are, and then the words used.
    """
    yield (
        affinity(down, customers, "customer") + affinity(across, sites, "site"),
        affinity(across, customers, "customer") + affinity(down, sites, "site"),
    )
    rows = outline.margins.values()
    yield (
        bool(view.candidates("weight")) + ("opening-cost" in rows),
        bool(view.candidates("opening-cost")) + ("weight" in rows),
    )
    corner = outline.labels.name if outline.labels else ""
    of_rows, of_columns = _halves(view, corner)
    of_columns = view.sheet.across or of_columns
    in_rows, in_columns = _shared_word(down), _shared_word(across)
    yield view.words.rank(in_rows, "customer") == 0, view.words.rank(in_columns, "customer") == 0
    kinds = in_rows or of_rows, in_columns or of_columns
    yield _is_supplied_by(*kinds), _is_supplied_by(*reversed(kinds))
    yield view.words.rank(of_rows, "customer") == 0, view.words.has_role(of_rows, "site")
    yield view.words.has_role(of_columns, "site"), view.words.rank(of_columns, "customer") == 0
    if corner and not (view.words.is_id_name(corner) and not _mentions_site(view, corner)):
        yield (
            _heads_ids(corner, customers, "customer", down),
            _heads_ids(corner, sites, "site", down),
        )
    # "Town" says nothing where the towns are the sites too.
    if down.keys == across.keys:
        yield (
            any(view.words.rank(word, "customer") == 0 for word in words_in(of_rows)),
            _mentions_site(view, of_rows),
        )
    else:
        surely = any(_last_word_is_site(view, name, surely=True) for name in (of_rows, in_rows))
        yield view.words.has_role(in_columns, "site"), surely
    yield "capacity" in rows, bool(view.candidates("capacity"))
    if of_rows and of_columns:
        yield _is_supplier(of_columns), _is_supplier(of_rows)


def _halves(view: View, corner: str) -> tuple[str, str]:
    """What a corner cell calls the rows and the columns, as "From plant / To market" does."""
    is_route = _mentions_site(view, corner.casefold().partition(" to ")[0])
    halves = [*re.split(r"(?i)[\\/|]" + "| to " * is_route, corner, maxsplit=1), ""][:2]
    if _ACROSS.search(halves[0]) or _DOWN.search(halves[1]):
        halves.reverse()
    first, second = (_DIRECTION.sub("", half) if all(halves) else half for half in halves)
    return first, second


def _are_named_upright(view: View, corner: str, down: Ids, across: Ids) -> bool:
    """Do the labels hint at customers in the rows, as "Ward" and "Postcode" do?"""
    words = {*words_in(corner), _shared_word(down)} - _EITHER_END
    in_rows = any(view.words.has_role(word, "customer", "zone") for word in words)
    return in_rows or view.words.has_role(_shared_word(across), "site")


def _shared_word(ids: Ids) -> str:
    """The word that all ids start or end with, as "depot" for Depot 1 and Depot 2; or nothing."""
    names = [words_in(re.sub(r"\d+", " ", name)) or [""] for name in ids.names[:_NAMES_SAMPLED]]
    ends = ({words[end] for words in names} for end in (0, -1))
    return next((min(words) for words in ends if len(words) == 1), "")


def _is_supplied_by(one: str, other: str) -> bool:
    """Is `one` an outlet of `other`? A store is a site to shoppers, but a customer to a depot."""
    is_outlet = any(map(_OUTLET.fullmatch, words_in(one)))
    return is_outlet and _is_supplier(other)


def _is_supplier(name: str) -> bool:
    return any(map(_SUPPLIER.fullmatch, words_in(name)))


def _last_word_is_site(view: View, name: str, surely: bool = False) -> bool:
    """Does the name end by naming sites?

    "From depot" and "Depot location" do, but not "School district" or "Time to depot".
    """
    words = [word for word in words_in(name) if not view.words.has_role(word, "id")]
    if (
        not words
        or "to" in words
        or names_length(name)
        or view.words.has_role(words[0], "customer")
    ):
        return False
    return view.words.rank(words[-1], "site") in ((0,) if surely else (0, 1))


def _mentions_site(view: View, name: str) -> bool:
    """Does any word of the name stand for a site, as in "Plant location"?"""
    words = [name, *words_in(name)]
    return any(view.words.has_role(word, "site") or _SUPPLIER.fullmatch(word) for word in words)


def _heads_ids(name: str, view: View | None, noun: str, ids: Ids) -> bool:
    """Is this the name of the column of ids in the members' own table?"""
    column = id_column(view, noun, ids) if view else None
    return column is not None and folded(column.name) == folded(name)
