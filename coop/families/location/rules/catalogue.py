"""The rules that have a flag."""

from coop.families.location.model.rule import Rule, SiteColumn
from coop.families.location.rules.budget import Budget
from coop.inputs.reading import Reading

RULES: tuple[type[Rule], ...] = (Budget,)


def rules_asked(reading: Reading, column: SiteColumn) -> list[Rule]:
    """A rule for each use of such a flag."""
    return [
        kind.from_flag(value, column)
        for kind in RULES
        if (given := reading[kind.option.name]) is not None
        for value in (given if isinstance(given, list | tuple) else [given])
    ]
