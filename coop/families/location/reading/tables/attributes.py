"""What tables say of sites and customers beside the costs between them."""

import numpy as np

from coop.families.location.reading.tables.roles import THROUGHPUT_ROLES
from coop.inputs.reading import Reading
from coop.inputs.sheets.roles import words_in
from coop.inputs.sheets.sheet import Column, is_blank, quoted
from coop.inputs.tables.ids import folded
from coop.inputs.tables.members import Listing, Members
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Floats

_YES = {"yes", "y", "true", "t", "1", "1.0", "x"}
_NO = {"no", "n", "false", "f", "0", "0.0"}
_STATES = {
    **dict.fromkeys(["open", "must open", "must be open", "existing", "required", "fixed"], OPEN),
    **dict.fromkeys(["closed", "close", "must close", "must be closed", "excluded"], CLOSED),
    **dict.fromkeys(
        ["candidate", "free", "optional", "new", "potential", "proposed", "either"], FREE
    ),
}
_FACILITY_TYPES = {"": 0, "candidate": 0, "required": 1, "competitor": 2, "chosen": 3}


def weights(customers: Members, own: View | None) -> Floats | None:
    """The customers' weights, if a column gives them.

    Numbers in their `own` table are not passed over in silence: they are taken or asked about.
    """
    if (named := customers.numbers("weight", least=0, summed=True)) is not None:
        return named
    if own is None or own.is_declined("weight"):
        return None
    left = _spare_numbers(own)
    if len(left) == 1 and len(own.sheet.columns) == 2 + (own.parted_by in own.roles):
        own.roles["weight"] = left[0]
    elif left:
        own.ask("weight", left, optional=True)
    return customers.numbers("weight", least=0, summed=True)


def opening_costs(sites: Members, own: View | None) -> Floats | None:
    """The sites' opening costs, if a column gives them. In their `own` table, "cost" does."""
    if own and not any(listing.view.candidates("opening-cost") for listing in sites.listings):
        own.claim("opening-cost", usual="cost")
        costly = [c for c in _spare_numbers(own) if "cost" in c.name.casefold()]
        costly = costly or _spare_numbers(own) * (len(own.sheet.columns) == 2)
        if costly and "opening-cost" not in own.roles and _needs_opening_costs(own):
            own.ask("opening-cost", costly, optional=True)
    return sites.numbers("opening-cost")


def forced(sites: Members) -> tuple[Bools, Bools]:
    """The sites that must be open, and those that must be closed."""
    must = {state: np.zeros(sites.count, np.bool_) for state in (OPEN, CLOSED)}
    typed = set()
    for listing in sites.listings:
        if not listing.view.is_declined("open") and (found := _facility_types(listing)):
            typed.add(listing.view.roles.setdefault("facility type", found[0]))
            must[OPEN] |= sites.gather(listing, *found) == OPEN
    for role, yes in (("open", OPEN), ("closed", CLOSED)):
        for listing, column in sites.columns(role):
            if column in typed:
                continue
            states = sites.gather(listing, column, _states(listing, column, yes))
            for state, mask in must.items():
                mask |= states == state
    return must[OPEN], must[CLOSED]


def counts_opening_costs(reading: Reading) -> bool:
    """Does the question use the opening costs that the tables give?"""
    return reading.problem in (None, "uflp", "cflp") and reading["opening_cost"] is None


def _needs_opening_costs(view: View) -> bool:
    return counts_opening_costs(view.reading) and not view.is_declined("opening-cost")


def _facility_types(listing: Listing) -> tuple[Column, Floats] | None:
    """ArcGIS's column FacilityType, and the state that it gives each row's site.

    Elsewhere a column of that name says "clinic" or "hospital", and is passed over.
    """
    view = listing.view
    for column in view.sheet.columns:
        named = "".join(words_in(column.name)) in ("facilitytype", "facilityty")
        if not named or view.flagged("open") not in (None, column):
            continue
        stated = column.name.startswith("FacilityTy") or column is view.flagged("open")
        if column.is_numeric:
            codes = view.numbers(column) if stated else view.readable_numbers(column)
        else:
            ids = view.ids(column)
            words = [_FACILITY_TYPES.get(folded(name), -1) for name in ids.names]
            codes = np.array(words, np.float64)[ids.codes]
            stated = stated and max(words) > 0
        codes = np.nan_to_num(-1 if codes is None else codes)
        if not (stated or np.isin(codes, (0, 1) if column.is_numeric else range(4)).all()):
            return None
        hint = "give --column open= to take every facility for a candidate"
        view.refuse(column, ~np.isin(codes, range(4)), f"is no type of ArcGIS's; {hint}")
        view.refuse(
            column, codes == 2, f"is a competitor, which is not modelled; delete it, or {hint}"
        )
        return column, np.where(codes == 1, float(OPEN), FREE)
    return None


def _spare_numbers(view: View) -> list[Column]:
    """The spare columns of numbers whose names say nothing of what they hold."""
    known: tuple[str, ...] = (
        "counter",
        "x",
        "y",
        "cost",
        "opening-cost",
        "capacity",
        "open",
        "closed",
        "fact",
    )
    known += THROUGHPUT_ROLES
    return [
        column
        for column in view.spare
        if column.has_numbers and not view.words.is_id_name(column.name)
        if not view.words.has_role(column.name, *known)
    ]


def _states(listing: Listing, column: Column, yes: int) -> Floats:
    """The state that a column gives each row's site, where a plain yes means `yes`."""
    ids, states = listing.view.ids(column), []
    for code, name in enumerate(ids.names):
        word = folded(name).replace("_", " ")
        if word in _YES or word in _NO or is_blank(word):
            states.append(yes if word in _YES else FREE)
        elif word in _STATES:
            states.append(_STATES[word])
        else:
            role = "open" if yes == OPEN else "closed"
            ids.fail_at(
                code,
                f"{quoted(name)} is not yes, no, open, closed or blank; "
                f"if this column forces nothing, give --column {role}=",
            )
    return np.array(states, np.float64)[ids.codes]
