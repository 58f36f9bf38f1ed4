"""A budget: what the open sites may take in all."""

from typing import Any, Self

from numpy.typing import ArrayLike

from coop.families.location.model.rule import SiteColumns
from coop.families.location.rules.flags import flag, number_in, parts_of
from coop.families.location.rules.site_limit import SiteLimit, checked_amounts
from coop.protocol.contracts.family import Option
from coop.protocol.data import checks
from coop.protocol.wording import plainly, rounded


class Budget(SiteLimit):
    """The open sites' `amounts`, by default their opening costs, add up to `limit` at most.

    Forced sites count. Unless all the numbers are whole, the sum may pass it by a relative 1e-9.
    """

    options = (
        flag(
            "budget",
            "[COLUMN=]B",
            "The open sites' opening costs, or that column, add up to B at most.",
        ),
    )

    def __init__(self, limit: float, amounts: ArrayLike | None = None, *, _of: str = "") -> None:
        self.at_least, self.at_most = None, checks.amount("a budget's limit", limit)
        self.amounts = None if amounts is None else checked_amounts(amounts)
        self._name = f"{_of} budget".lstrip()

    @classmethod
    def from_flag(cls, option: Option, value: Any, columns: SiteColumns) -> Self:
        name, limit = parts_of(option, value, "=")
        return cls(number_in(option, limit), columns.numbers(name or None), _of=name)

    @property
    def limit(self) -> float:
        return self._sides[1]

    @property
    def term(self) -> tuple[str, float]:
        return self._name, self.limit

    @property
    def phrase(self) -> str:
        return f"the {self._name} of {plainly(self.limit)}"

    def _text(self, used: float) -> str:
        return f"The open sites take {rounded(used)} of {self.phrase}."
