"""What the rules for each kind of region must provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from coop.protocol.data.arrays import Bools, Ints
from coop.protocol.errors import CertificateError
from coop.verifier.exact import require

Region = TypeVar("Region")
Prove = Callable[["Rules[Any]", Any], int]  # replays the next lemma, to bound this region


class Rules(ABC, Generic[Region]):
    """A *region* is a set of plans, and never changes. Bounds are amounts that none is below."""

    root: Region

    @abstractmethod
    def size(self, region: Region) -> int:
        """In bytes."""

    @abstractmethod
    def plain(self, region: Region) -> int:
        """A bound without multipliers. For a single plan, it is the cost."""

    @abstractmethod
    def bound(self, region: Region, numbers: Ints) -> tuple[int, Region, int]:
        """A bound; the region after the fixings; and a bound on the plans that those exclude."""

    @abstractmethod
    def split(self, region: Region, numbers: Ints) -> tuple[Region, Region]:
        """Two regions that hold all its plans."""

    @abstractmethod
    def conclude(self, bound: int) -> int:
        """What a bound on the root says about the objective."""

    def reduce(self, region: Region, threshold: int) -> int:
        """Forbids pairs from now on. Returns a bound on the plans that this excludes."""
        raise CertificateError("REDUCE does not apply here")

    def parts(self, region: Region, numbers: Ints, prove: Prove) -> tuple[int, Region]:
        """A bound from lemmas on parts of the region, and what is left of it."""
        raise CertificateError("PARTS does not apply here")


def members(numbers: Ints, count: int) -> Bools:
    require(((numbers >= 0) & (numbers < count)).all(), "a site or customer does not exist")
    return np.bincount(numbers, minlength=count) > 0
