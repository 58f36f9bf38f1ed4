"""The rules that have flags."""

import numpy as np

from coop.families.location.model.rule import Rule, SiteColumns
from coop.families.location.rules.backup import Backup
from coop.families.location.rules.budget import Budget
from coop.families.location.rules.groups import Groups
from coop.families.location.rules.service_level import ServiceLevel
from coop.families.location.rules.spacing import Spacing
from coop.inputs.reading import Reading
from coop.protocol.data.arrays import Floats

RULES: tuple[type[Rule], ...] = (Budget, Groups, Spacing, ServiceLevel, Backup)


def rules_asked(reading: Reading, columns: SiteColumns) -> list[Rule]:
    """A rule for each use of such a flag."""
    return [
        kind.from_flag(option, value, columns)
        for kind in RULES
        for option in kind.options
        for value in reading.each(option.name)
    ]


def columns_asked(reading: Reading) -> list[str]:
    """The names of the sites' columns that those rules will ask for."""
    rules_asked(reading, names := _Names())
    return list(filter(None, names))


class _Names(list[str | None]):
    """Empty columns, which note the names that they are asked by."""

    def numbers(self, name: str | None) -> Floats:
        self.append(name)
        return np.zeros(0)

    def labels(self, name: str) -> list[str]:
        self.append(name)
        return []
