"""The registry of problem families."""

import importlib
from typing import Any

from coop.location.problem import FacilityLocation
from coop.protocol.errors import InputError
from coop.protocol.family import Family

# Each module has a FAMILY. It is imported on first use, since that loads numba.
_MODULES: dict[type, str] = {FacilityLocation: "coop.location.family"}


def default_family() -> Family[Any]:
    return _load(_MODULES[FacilityLocation])


def family_of(problem: object) -> Family[Any]:
    for problem_type, module in _MODULES.items():
        if isinstance(problem, problem_type):
            return _load(module)
    known = " or ".join(f"coop.{problem_type.__name__}" for problem_type in _MODULES)
    raise InputError(
        f"the problem must be a {known}, not a {type(problem).__name__}; coop.read opens a file"
    )


def _load(module: str) -> Family[Any]:
    family: Family[Any] = importlib.import_module(module).FAMILY
    return family
