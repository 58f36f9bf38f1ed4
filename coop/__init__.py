"""An exact solver for location and assignment, in which a heuristic and a prover cooperate."""

from typing import TYPE_CHECKING

from coop.api.contract import check_agent
from coop.api.result import Progress, Result
from coop.api.solve import solve, solve_async
from coop.api.storage import read_log
from coop.api.sweep import sweep
from coop.api.writing import write
from coop.assignment.problem import Assignment
from coop.formats.instances import read
from coop.location.problem import FacilityLocation
from coop.location.tables import Distances
from coop.planning.question import Question
from coop.protocol.errors import AgentError, CoopError, InputError
from coop.protocol.messages import (
    Bound,
    GuideRequest,
    GuidingSolution,
    Incumbent,
    PartialSolution,
    Stop,
)
from coop.search.resolution import resolution_search
from coop.version import __version__

if TYPE_CHECKING:
    from coop.location.evaluator import MoveEvaluator

__all__ = [
    "AgentError",
    "Assignment",
    "Bound",
    "CoopError",
    "Distances",
    "FacilityLocation",
    "GuideRequest",
    "GuidingSolution",
    "Incumbent",
    "InputError",
    "MoveEvaluator",
    "PartialSolution",
    "Progress",
    "Question",
    "Result",
    "Stop",
    "__version__",
    "check_agent",
    "read",
    "read_log",
    "resolution_search",
    "solve",
    "solve_async",
    "sweep",
    "write",
]


def __getattr__(name: str) -> object:
    if name == "MoveEvaluator":  # On first use, since it loads numba.
        from coop.location.evaluator import MoveEvaluator

        return MoveEvaluator
    raise AttributeError(f"module 'coop' has no attribute {name!r}")
