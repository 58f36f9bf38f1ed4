"""The rules that have a flag."""

import numpy as np

from coop.families.location.model.rule import Rule, SiteColumn
from coop.families.location.rules.budget import Budget
from coop.inputs.reading import Reading
from coop.protocol.data.arrays import Floats

RULES: tuple[type[Rule], ...] = (Budget,)


def rules_asked(reading: Reading, column: SiteColumn) -> list[Rule]:
    """A rule for each use of such a flag."""
    return [
        kind.from_flag(value, column)
        for kind in RULES
        if (given := reading[kind.option.name]) is not None
        for value in (given if isinstance(given, list | tuple) else [given])
    ]


def columns_asked(reading: Reading) -> list[str]:
    """The names of the sites' columns that those rules will ask for."""
    names: list[str] = []

    def note(name: str | None) -> Floats:
        names.extend(filter(None, [name]))
        return np.zeros(0)

    rules_asked(reading, note)
    return names
