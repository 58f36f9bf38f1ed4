"""Tables with one row for each member."""

import numpy as np

from coop.inputs.sheets.sheet import Column
from coop.inputs.tables.ids import folded
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats
from coop.protocol.data.checks import LARGEST
from coop.protocol.data.roster import Roster


def names_in(view: View, noun: str) -> Roster:
    """From the column of that role, or else one called an id, or else a first one of text."""
    first = [column for column in view.spare[:1] if not column.is_numeric]
    column = (
        view.claim(noun)
        or view.claim(noun, "id")
        or (first[0] if first else view.ask(noun, view.spare))
    )
    view.roles[noun] = column
    (ids := view.ids(column)).refuse_repeats(noun)
    return Roster(noun, len(ids.names), tuple(ids.names))


def keys_of(members: Roster) -> set[str]:
    """The members' labels in the form in which ids are compared."""
    return {folded(str(label)) for label in members.labels()}


def amounts_in(view: View, column: Column, unlimited: bool = False) -> Floats:
    """Numbers from 0, with inf among them if they may be `unlimited`."""
    amounts = view.limits(column)
    view.refuse(column, np.isnan(amounts), "is blank, but must be a number" + " or inf" * unlimited)
    view.refuse(column, (amounts > LARGEST) & ~(np.isinf(amounts) & unlimited), "is too large")
    return amounts
