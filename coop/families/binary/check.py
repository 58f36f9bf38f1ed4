"""An independent check of a solution, in plain Python and exact arithmetic.

Whole numbers count exactly. Any other number in a row may give way by TOLERANCE of its size.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from coop.families.binary.problem import BinaryProgram, constraints_of, rows_of, sides_text
from coop.protocol.contracts.statement import Claim, Verdict, verdict_on

TOLERANCE = Fraction(1, 10**9)


@dataclass(frozen=True)
class Valuation(Claim):
    """A claimed solution: the variables that are 1."""

    ones: list[int]  # by position
    faults: Mapping[str, str] = field(default_factory=dict)  # of other values, by name


def check(problem: BinaryProgram, claim: Valuation) -> Verdict:
    ones, violations = set(claim.ones), list(claim.faults.values())
    starts, columns, values, lower, upper = (part.tolist() for part in rows_of(problem))
    for row in range(problem.n_rows):
        terms = [values[k] for k in range(starts[row], starts[row + 1]) if columns[k] in ones]
        if _exceeds(terms, upper[row]) or _exceeds([-term for term in terms], -lower[row]):
            who, sides = constraints_of(problem).one(row), sides_text(problem, row)
            violations.append(f"{who} comes to {math.fsum(terms):.15g}, but must be {sides}")
    costs = [problem.constant, *problem.costs[sorted(ones)].tolist()]
    return verdict_on(claim, violations, float(sum(map(Fraction, costs))))


def _exceeds(terms: list[float], limit: float) -> bool:
    return limit < math.inf and sum(map(_at_least, [*terms, -limit])) > 0


def _at_least(number: float) -> int | Fraction:
    """The least that a number may count as."""
    return (
        int(number) if number.is_integer() else Fraction(number) - TOLERANCE * abs(Fraction(number))
    )
