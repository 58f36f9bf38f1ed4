"""Limits on the number of open sites in each group, such as a region."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from coop.families.location.model.problem import FacilityLocation
from coop.families.location.model.rule import Dial, Feature, Rule, SiteColumns
from coop.families.location.rules.flags import count_in, flag, misshapen, parts_of
from coop.protocol.answers.answer import Record
from coop.protocol.contracts.family import Option
from coop.protocol.data import checks
from coop.protocol.data.arrays import Ints
from coop.protocol.data.linear_model import Indexed, ModelBuilder
from coop.protocol.errors import InputError
from coop.protocol.wording import counted, enumerated


class Groups(Rule):
    """Of the sites with each label, `at_least` open and `at_most`.

    A site whose label is None, NaN or empty is in no group.
    """

    options = (
        flag("at_most", "COLUMN=N", "At most N sites open for each value of the column."),
        flag("at_least", "COLUMN=N", "At least N sites open for each value of the column."),
    )

    def __init__(
        self,
        labels: Iterable[object],
        at_least: int = 0,
        at_most: int | None = None,
        *,
        _of: str = "group",
    ) -> None:
        self.labels = tuple(map(_label, checks.as_list("labels", labels)))
        self.at_least = checks.count("at_least", at_least, 0)
        self.at_most = None if at_most is None else checks.count("at_most", at_most, 0)
        if self.at_most is not None and self.at_least > self.at_most:
            raise InputError(f"at_least is {at_least}, above at_most, {at_most}")
        self._noun = _of
        self._groups = list(dict.fromkeys(each for each in self.labels if each is not None))

    @classmethod
    def from_flag(cls, option: Option, value: Any, columns: SiteColumns) -> Self:
        name, count = parts_of(option, value, "=")
        if not name:
            raise misshapen(option, value)
        limit = {option.name: count_in(option, count)}
        return cls(columns.labels(name), **limit, _of=name)

    @property
    def phrase(self) -> str:
        sides = [("at least", self.at_least or None), ("at most", self.at_most)]
        said = [f"{word} {_sites(count)}" for word, count in sides if count is not None]
        return f"{enumerated(said or ['any number of sites'])} per {self._noun}"

    @property
    def limits_count(self) -> bool:
        return self.at_most is not None

    def check_suits(self, places: FacilityLocation) -> None:
        if len(self.labels) != places.n_sites:
            raise InputError(f"labels has {len(self.labels)} entries, for {places.n_sites} sites")
        if not self._groups:
            raise InputError(f"no site is in any {self._noun}: all their labels are blank")

    def feature(self, places: FacilityLocation) -> Hashable:
        return Feature.SITE_ROWS if self.at_least else Feature.CEILING

    def formulate(self, places: FacilityLocation, model: ModelBuilder, opened: Ints) -> None:
        numbers = {label: number for number, label in enumerate(self._groups)}
        rows = np.array([numbers.get(label, -1) for label in self.labels])
        model.rows(
            Indexed(self._noun, self._groups),
            (rows[rows >= 0], opened[rows >= 0], 1),
            lower=self.at_least,
            upper=np.inf if self.at_most is None else self.at_most,
        )

    def violations(self, places: FacilityLocation, chosen: Sequence[int]) -> Iterator[str]:
        for label, count in self._counts(chosen).items():
            if count < self.at_least or (self.at_most is not None and count > self.at_most):
                yield self._violation(label, count)

    def account(self, places: FacilityLocation, chosen: Sequence[int]) -> Record:
        counts = self._counts(chosen).values()
        fewest, most = min(counts), max(counts)
        span = f"{fewest} to " * (fewest < most) + counted(most, "open site")
        text = f"Each {self._noun} has {span}, where the rule is {self.phrase}."
        limit, used = (self.at_least, fewest) if self.at_most is None else (self.at_most, most)
        return {"rule": f"sites per {self._noun}", "limit": limit, "used": used, "text": text}

    def dial(self, places: FacilityLocation) -> Dial | None:
        if self.at_most is None:
            return Dial("at_least", 0, 1)
        return None if self.at_least else Dial("at_most", places.n_sites, 1)

    def _counts(self, chosen: Sequence[int]) -> dict[Hashable, int]:
        counts = Counter(self.labels[site] for site in chosen)
        return {label: counts[label] for label in self._groups}

    def _violation(self, label: Hashable, count: int) -> str:
        has = f"{self._noun} {label!r} has {counted(count, 'open site')}"
        return f"{has}, but the rule is {self.phrase}"


def _label(given: Any) -> Hashable:
    label = given.item() if isinstance(given, np.generic) else given
    if not isinstance(label, Hashable):
        raise InputError(f"a label must be a text or a number, not a {type(label).__name__}")
    # NaN and pandas's NA are not equal to themselves.
    return None if (label == label) is not True or not str(label).strip() else label


def _sites(count: float) -> str:
    return "one site" if count == 1 else counted(int(count), "site")
