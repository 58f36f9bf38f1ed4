"""An exact solver for facility location, in which a heuristic and a prover cooperate."""

from coop.api.result import Progress, Result
from coop.api.solve import solve, solve_async
from coop.formats.instances import read
from coop.location.problem import FacilityLocation
from coop.protocol.errors import CoopError, InputError
from coop.version import __version__

__all__ = [
    "CoopError",
    "FacilityLocation",
    "InputError",
    "Progress",
    "Result",
    "__version__",
    "read",
    "solve",
    "solve_async",
]
