"""A budget: what the open sites may take in all."""

import contextlib
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from coop.families.location.model.problem import FacilityLocation
from coop.families.location.model.rule import Feature, Rule, SiteColumn
from coop.families.service.units import TOLERANCE
from coop.protocol.answers.answer import Record
from coop.protocol.contracts.family import Option
from coop.protocol.data import checks
from coop.protocol.data.arrays import Floats, Ints, read_only
from coop.protocol.data.linear_model import ModelBuilder
from coop.protocol.errors import InputError
from coop.protocol.wording import rounded


class Budget(Rule):
    """The open sites' `amounts`, by default their opening costs, add up to `limit` at most.

    Forced sites count. Unless all the numbers are whole, the sum may pass it by a relative 1e-9.
    """

    option = Option(
        "budget",
        list[str],
        "[COLUMN=]B",
        "The open sites' opening costs, or that column, add up to B at most.",
    )

    def __init__(self, limit: float, amounts: ArrayLike | None = None, *, _of: str = "") -> None:
        self.limit = checks.amount("a budget's limit", limit)
        self.amounts = None if amounts is None else read_only(checks.real_array("amounts", amounts))
        if self.amounts is not None:
            checks.check_range("amounts", self.amounts, np.zeros(self.amounts.shape, np.bool_))
        self._name = f"{_of} budget".lstrip()

    def __repr__(self) -> str:
        return f"<Budget: {self.limit:.15g}>"

    @classmethod
    def from_flag(cls, value: Any, column: SiteColumn) -> Self:
        name, _, limit = value.rpartition("=") if isinstance(value, str) else ("", "", value)
        with contextlib.suppress(ValueError):  # What is no number is refused with the rest.
            limit = float(limit) if isinstance(limit, str) else limit
        limit, name = checks.amount("--budget", limit), name.strip()
        return cls(limit, column(name or None), _of=name)

    @property
    def term(self) -> tuple[str, float]:
        return self._name, self.limit

    def check_suits(self, places: FacilityLocation) -> None:
        if (shape := self._amounts(places).shape) != (places.n_sites,):
            raise InputError(f"amounts has shape {shape}, but there are {places.n_sites} sites")

    def feature(self, places: FacilityLocation) -> Hashable:
        return Feature.CEILING if self._amounts(places).min() >= 0 else Budget

    def formulate(self, places: FacilityLocation, model: ModelBuilder, opened: Ints) -> None:
        model.rows([self._name], (0, opened, self._amounts(places)), upper=self.limit)

    def violations(self, places: FacilityLocation, chosen: Sequence[int]) -> Iterator[str]:
        taken = self._amounts(places)[list(chosen)].tolist()
        whole = all(number.is_integer() for number in [self.limit, *taken])
        leeway = 0 if whole else TOLERANCE * max(map(abs, [self.limit, *taken]))
        if (used := sum(map(Fraction, taken))) - Fraction(self.limit) > leeway:
            figures = f"{float(used):.15g}, but the {self._name} is {self.limit:.15g}"
            yield f"the open sites take {figures}"

    def account(self, places: FacilityLocation, chosen: Sequence[int]) -> Record:
        used = float(sum(map(Fraction, self._amounts(places)[list(chosen)].tolist())))
        text = f"The open sites take {rounded(used)} of the {self._name} of {rounded(self.limit)}."
        return {"rule": self._name, "limit": self.limit, "used": used, "text": text}

    def _amounts(self, places: FacilityLocation) -> Floats:
        return places.opening_costs if self.amounts is None else self.amounts
