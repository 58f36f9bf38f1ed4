"""`bounds`: the lower bounds that a family knows for a problem, side by side."""

import functools
import math
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from coop.api.families import families, family_of
from coop.api.job import Job
from coop.protocol.answers.result import Result
from coop.protocol.contracts.family import Allowance, LowerBound
from coop.protocol.data import checks
from coop.protocol.errors import InputError

DEFAULT_SECONDS = 60.0
_PLAN_SECONDS = 5.0  # The plan is only a yardstick for the bounds, and need not be proved.


class Computed(NamedTuple):
    name: str
    value: float  # inf if it shows that there is no solution
    seconds: float
    finished: bool


def bounds(
    problem: object, which: Iterable[str] | None = None, *, time_limit: float = DEFAULT_SECONDS
) -> dict[str, float]:
    """Lower bounds on a module allocation, by name: L1, L2, L3, S0, S1, S2, D0 and coop.

    `time_limit` is for each, and one that it stops is still valid. By default all are computed,
    with a warning for any that the problem is too large for, or that needs the extra `bounds`.
    """
    comparison = Comparison(
        problem, which, time_limit, functools.partial(warnings.warn, stacklevel=3)
    )
    return {each.name: each.value for each in comparison}


class Comparison:
    """Lower bounds on one problem, each computed and timed as the iteration reaches it."""

    def __init__(
        self,
        problem: object,
        which: Iterable[str] | None,
        seconds: float,
        warn: Callable[[str], None],
    ) -> None:
        family = family_of(problem)
        if not (known := family.bounds()):
            subjects = " and ".join(each.subject for each in families() if each.bounds())
            raise InputError(f"bounds are compared for {subjects}, but this is {family.subject}")
        self._problem, self._until = problem, math.inf
        self._seconds = seconds if seconds == math.inf else checks.amount("time_limit", seconds)
        self._allowance = Allowance(
            lambda: self._until - time.perf_counter(), _solve, lambda: self.plan
        )
        self._chosen = dict[str, LowerBound]()
        for name in known if which is None else _names(which, known):
            try:
                known[name].prepare(problem, self._allowance)
                self._chosen[name] = known[name]
            except InputError as error:
                if which is not None:
                    raise InputError(f"{name}: {error}") from None
                warn(f"{name} is left out: {error}")

    @functools.cached_property
    def plan(self) -> Result:
        """The best plan that a short solve finds."""
        return _solve(self._problem, time_limit=min(self._seconds, _PLAN_SECONDS), workers=1)

    def __iter__(self) -> Iterator[Computed]:
        for name, bound in self._chosen.items():
            began, best, finished = time.perf_counter(), -math.inf, True
            self._until = began + self._seconds
            for value in bound.values(self._problem, self._allowance):
                best = max(best, float(value))
                if best == math.inf or not (finished := self._allowance.seconds_left() > 0):
                    break
            yield Computed(name, best, time.perf_counter() - began, finished)


def _solve(problem: object, **options: Any) -> Result:
    """Solve without catching Ctrl-C, so that it ends the whole comparison."""
    return Job(problem, **options).run(threading.Event())


def _names(which: Iterable[str], known: Iterable[str]) -> list[str]:
    given = which.split(",") if isinstance(which, str) else checks.as_list("which", which)
    spellings = {name.casefold(): name for name in known}
    names = [spellings.get(str(name).strip().casefold(), name) for name in given]
    for name in names:
        checks.one_of("which", name, known)
    return names
