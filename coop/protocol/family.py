"""What a problem family registers, so that the rest of coop can solve it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from coop.protocol.agent import Agent, Model
from coop.protocol.arrays import Array
from coop.protocol.settings import Settings

Problem = TypeVar("Problem")


@dataclass(frozen=True)
class Family(Generic[Problem]):
    name: str
    fingerprint: Callable[[Problem], str]
    cost: Callable[[Problem, Array], float]
    model: Callable[[Problem], Model]
    primal: Callable[..., Agent]
    primal_settings: type[Settings]
    dual: Callable[..., Agent]
    dual_settings: type[Settings]
    # Small problems that exercise every feature, for checking plug-ins.
    samples: Callable[[], list[Problem]]
    # Loads or compiles the kernels. Its optional argument is called if it has to compile.
    load_kernels: Callable[..., None]
    # Why there is no solution: where that is plain at once, and where the search has shown it.
    evident_conflict: Callable[[Problem], str | None]
    proved_conflict: Callable[[Problem], str]
    # Between solutions in users' terms and in messages.
    read_start: Callable[[Problem, Any], Array]
    describe: Callable[[Problem, Array], Mapping[str, Any]]
