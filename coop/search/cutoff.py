"""What "optimal" promises, as a number."""

from coop.search.jit import routine

# The tree's part of the stated 1e-7: it does not search for smaller gains in a real objective.
_TOLERANCE = 9e-8


@routine
def cutoff_for(objective: float, granularity: float) -> float:
    """A node whose bound is above this holds nothing better than the objective."""
    return objective - (granularity if granularity > 0 else _TOLERANCE * abs(objective))
