"""An exact solver for location and assignment, in which a heuristic and a prover cooperate."""

# Names load on first use. The command passes through here before it can catch a Ctrl-C, so this
# file imports nothing, not even `typing`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from coop.api.certificates import verify
    from coop.api.comparison import bounds
    from coop.api.contract import check_agent
    from coop.api.loading import read
    from coop.api.ranking import alternatives
    from coop.api.result import Progress, Result
    from coop.api.solve import solve, solve_async
    from coop.api.storage import read_log
    from coop.api.sweep import sweep
    from coop.api.writing import write
    from coop.families.assignment.problem import Assignment
    from coop.families.binary.problem import BinaryProgram
    from coop.families.location.distances.tables import Distances
    from coop.families.location.heuristics.evaluator import MoveEvaluator
    from coop.families.location.model.plants import Plants
    from coop.families.location.model.problem import FacilityLocation
    from coop.families.location.model.question import Question
    from coop.families.location.rules.backup import Backup
    from coop.families.location.rules.budget import Budget
    from coop.families.location.rules.changes import Changes
    from coop.families.location.rules.groups import Groups
    from coop.families.location.rules.service_level import ServiceLevel
    from coop.families.location.rules.site_limit import SiteLimit
    from coop.families.location.rules.spacing import Spacing
    from coop.families.modules.problem import ModuleAllocation
    from coop.families.moves.problem import ProcessMoves
    from coop.protocol.errors import AgentError, CertificateError, CoopError, InputError
    from coop.protocol.wire.messages import (
        Bound,
        Cuts,
        GuideRequest,
        GuidingSolution,
        Incumbent,
        PartialSolution,
        Stop,
    )
    from coop.search.resolution.algorithm import resolution_search
    from coop.version import __version__

__all__ = [
    "AgentError",
    "Assignment",
    "Backup",
    "BinaryProgram",
    "Bound",
    "Budget",
    "CertificateError",
    "Changes",
    "CoopError",
    "Cuts",
    "Distances",
    "FacilityLocation",
    "Groups",
    "GuideRequest",
    "GuidingSolution",
    "Incumbent",
    "InputError",
    "ModuleAllocation",
    "MoveEvaluator",
    "PartialSolution",
    "Plants",
    "ProcessMoves",
    "Progress",
    "Question",
    "Result",
    "ServiceLevel",
    "SiteLimit",
    "Spacing",
    "Stop",
    "__version__",
    "alternatives",
    "bounds",
    "check_agent",
    "read",
    "read_log",
    "resolution_search",
    "solve",
    "solve_async",
    "sweep",
    "verify",
    "write",
]

_NAMES_BY_MODULE = {
    "coop.api.certificates": ["verify"],
    "coop.api.comparison": ["bounds"],
    "coop.api.contract": ["check_agent"],
    "coop.api.ranking": ["alternatives"],
    "coop.api.result": ["Progress", "Result"],
    "coop.api.solve": ["solve", "solve_async"],
    "coop.api.storage": ["read_log"],
    "coop.api.sweep": ["sweep"],
    "coop.api.writing": ["write"],
    "coop.families.assignment.problem": ["Assignment"],
    "coop.families.binary.problem": ["BinaryProgram"],
    "coop.api.loading": ["read"],
    "coop.families.location.heuristics.evaluator": ["MoveEvaluator"],
    "coop.families.location.model.problem": ["FacilityLocation"],
    "coop.families.location.distances.tables": ["Distances"],
    "coop.families.location.model.question": ["Question"],
    "coop.families.location.rules.budget": ["Budget"],
    "coop.families.location.rules.backup": ["Backup"],
    "coop.families.location.rules.changes": ["Changes"],
    "coop.families.location.rules.groups": ["Groups"],
    "coop.families.location.model.plants": ["Plants"],
    "coop.families.location.rules.service_level": ["ServiceLevel"],
    "coop.families.location.rules.site_limit": ["SiteLimit"],
    "coop.families.location.rules.spacing": ["Spacing"],
    "coop.families.modules.problem": ["ModuleAllocation"],
    "coop.families.moves.problem": ["ProcessMoves"],
    "coop.protocol.errors": ["AgentError", "CertificateError", "CoopError", "InputError"],
    "coop.protocol.wire.messages": [
        "Bound",
        "Cuts",
        "GuideRequest",
        "GuidingSolution",
        "Incumbent",
        "PartialSolution",
        "Stop",
    ],
    "coop.search.resolution.algorithm": ["resolution_search"],
    "coop.version": ["__version__"],
}


def __getattr__(name: str) -> object:
    from importlib import import_module

    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(module), name))
    raise AttributeError(f"module 'coop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
