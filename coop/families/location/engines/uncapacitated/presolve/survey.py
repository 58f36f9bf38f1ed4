"""What must be known of all costs, listed or not: their divisor, and each customer's dearest."""

import numpy as np

from coop.families.location.distances.pricing import unpriced
from coop.families.location.distances.tables import Distances, geometry_of, longest_possible
from coop.families.location.engines.uncapacitated.presolve.ranking import weighted_rows
from coop.families.location.model.problem import FacilityLocation, table_of
from coop.protocol.data.arrays import Floats
from coop.search.cutoff import Divisor

_SAMPLED_CUSTOMERS = 16


class Survey:
    def __init__(self, opening: Floats) -> None:
        self.divisor = Divisor()
        self.dearest: list[Floats] = []
        self.divisor.note(opening)

    def note_rows(self, rows: Floats) -> None:
        dearest = rows.max(axis=1)
        if np.isinf(dearest).any():
            finite = rows < np.inf
            dearest, rows = rows.max(axis=1, where=finite, initial=-np.inf), rows[finite]
        self.dearest.append(dearest)
        self.divisor.note(rows)

    def note_map(self, problem: FacilityLocation) -> bool:
        """All at once, from how the costs come about. False if only the rows can tell."""
        distances, tariff = unpriced(table_of(problem))
        if not isinstance(distances, Distances):
            return False
        sample = sampled_rows(problem)
        self.divisor.note(sample[sample < np.inf])
        terms = np.array([tariff.rate, tariff.base, tariff.fallback or 0])
        stepwise = tariff.rate == 0 or geometry_of(distances).distance in ("floor", "round")
        whole = all(
            np.array_equal(factors, np.rint(factors)) for factors in (terms, problem.weights)
        )
        if self.divisor.exact and not (stepwise and whole):
            return False  # They may all be whole by chance, and then the proof has to be exact.
        if not stepwise:
            self.divisor.give_up()
        for term in terms[terms != 0]:
            self.divisor.note(term * problem.weights)
        farthest = tariff.of(np.array([min(longest_possible(distances), tariff.radius)]))[0]
        dearest = farthest if tariff.fallback is None else max(farthest, tariff.fallback)
        self.dearest.append(dearest * problem.weights)
        return True


def sampled_rows(problem: FacilityLocation) -> Floats:
    sample = np.linspace(0, problem.n_customers - 1, _SAMPLED_CUSTOMERS).astype(np.int64)
    return weighted_rows(problem, sample, ~problem.forced_closed)
