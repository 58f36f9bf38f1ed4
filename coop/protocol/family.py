"""What solves one kind of problem: the coordinator's model of it, and its agents."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from coop.protocol.agent import Agent, Model
from coop.protocol.settings import Settings


@dataclass(frozen=True)
class Family:
    name: str
    model: Callable[[Any], Model]  # of a statement's `standard_form`
    primal: Callable[..., Agent]
    primal_settings: type[Settings]
    dual: Callable[..., Agent]
    dual_settings: type[Settings]
    # Loads or compiles the kernels. Its optional argument is called if it has to compile.
    load_kernels: Callable[..., None]
