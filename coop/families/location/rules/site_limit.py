"""Any linear limit on the open sites."""

import math
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from coop.families.location.model.problem import FacilityLocation
from coop.families.location.model.rule import Dial, Feature, Rule, step_for
from coop.families.service.units import TOLERANCE, are_whole
from coop.protocol.answers.answer import Record
from coop.protocol.data import checks
from coop.protocol.data.arrays import Floats, Ints, read_only
from coop.protocol.data.linear_model import ModelBuilder
from coop.protocol.errors import InputError
from coop.protocol.wording import plainly, rounded


class SiteLimit(Rule):
    """The open sites' `amounts` add up to `at_least` or more, and to `at_most` or less.

    Forced sites count. Unless all the numbers are whole, the sum may miss by a relative 1e-9.
    """

    _name = "site limit"

    def __init__(
        self, amounts: ArrayLike, at_least: float | None = None, at_most: float | None = None
    ) -> None:
        self.amounts: Floats | None = checked_amounts(amounts)
        self.at_least, self.at_most = _side("at_least", at_least), _side("at_most", at_most)
        if at_least is None and at_most is None:
            raise InputError("a SiteLimit needs at_least or at_most")
        if self._sides[0] > self._sides[1]:
            raise InputError(f"at_least is {at_least}, above at_most, {at_most}")

    @property
    def phrase(self) -> str:
        sides = (("at least", self.at_least), ("at most", self.at_most))
        said = (f"{word} {plainly(side)}" for word, side in sides if side is not None)
        return f"a {self._name} of {' and '.join(said)}"

    @property
    def limits_count(self) -> bool:
        return self.at_most is not None or (self.amounts is not None and self.amounts.min() < 0)

    def check_suits(self, places: FacilityLocation) -> None:
        if (shape := self._amounts(places).shape) != (places.n_sites,):
            raise InputError(f"amounts has shape {shape}, but there are {places.n_sites} sites")

    def feature(self, places: FacilityLocation) -> Hashable:
        is_ceiling = self.at_least is None and self._amounts(places).min() >= 0
        return Feature.CEILING if is_ceiling else Feature.SITE_ROWS

    def formulate(self, places: FacilityLocation, model: ModelBuilder, opened: Ints) -> None:
        least, most = self._sides
        model.rows([self._name], (0, opened, self._amounts(places)), lower=least, upper=most)

    def violations(self, places: FacilityLocation, chosen: Sequence[int]) -> Iterator[str]:
        taken = self._amounts(places)[list(chosen)].tolist()
        used = sum(map(Fraction, taken))
        for sign, side in ((-1, self.at_least), (1, self.at_most)):
            if side is not None:
                whole = all(number.is_integer() for number in [side, *taken])
                leeway = 0 if whole else TOLERANCE * max(map(abs, [side, *taken]))
                if sign * (used - Fraction(side)) > leeway:
                    figures = f"{float(used):.15g}, but the {self._name} is {side:.15g}"
                    yield f"the open sites take {figures}"

    def account(self, places: FacilityLocation, chosen: Sequence[int]) -> Record:
        used = math.fsum(self._amounts(places)[list(chosen)].tolist())
        limit = self.at_least if self.at_most is None else self.at_most
        return {"rule": self._name, "limit": limit, "used": used, "text": self._text(used)}

    def dial(self, places: FacilityLocation) -> Dial | None:
        if self.at_least is not None and self.at_most is not None:
            return None
        amounts, sign = self._amounts(places), -1 if self.at_most is None else 1
        loosest = float(amounts[sign * amounts > 0].sum())
        step = 1 if are_whole(amounts) else step_for(np.abs(amounts).max())
        return Dial("at_most" if sign > 0 else "at_least", loosest, step)

    @property
    def _sides(self) -> tuple[float, float]:
        least, most = self.at_least, self.at_most
        return -math.inf if least is None else least, math.inf if most is None else most

    def _amounts(self, places: FacilityLocation) -> Floats:
        return places.opening_costs if self.amounts is None else self.amounts

    def _text(self, used: float) -> str:
        return f"The open sites add up to {rounded(used)}, under {self.phrase}."


def checked_amounts(given: ArrayLike) -> Floats:
    amounts = checks.real_array("amounts", given)
    checks.check_range("amounts", amounts, np.zeros(amounts.shape, np.bool_))
    return read_only(amounts)


def _side(what: str, given: float | None) -> float | None:
    if given is None:
        return None
    side = checks.real_array(what, given)
    if side.ndim or isinstance(given, bool):
        raise InputError(f"{what} must be one number")
    checks.check_range(what, side, np.zeros((), np.bool_))
    return float(side)
