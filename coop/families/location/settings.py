"""The [primal] and [dual] tables for facility location. docs/reference.md explains each key."""

from dataclasses import dataclass

from coop.protocol.contracts.settings import Settings, choice, setting
from coop.protocol.errors import InputError


@dataclass(frozen=True)
class TabuSettings(Settings):
    """The [primal] table where there are no capacities."""

    min_tenure: int = setting(2, 0, 10**6)
    max_tenure: int = setting(10, 0, 10**6)
    patience: int = setting(250, 1, 10**12)
    cores: float = setting(1.0, 0, 1000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_tenure > self.max_tenure:
            raise InputError(f"min_tenure is {self.min_tenure}, above max_tenure {self.max_tenure}")


@dataclass(frozen=True)
class DualSettings(Settings):
    """The [dual] table where there are no capacities."""

    method: str = choice("branch-and-bound", "resolution")
    branching: str = choice("fractional", "reduced-cost")
    root_iterations: int = setting(1000, 1, 10**9)
    node_iterations: int = setting(50, 1, 10**9)
    care: float = setting(0.25, 0, 100)
    leave_early: bool = True
    root_bundle: int = setting(20, 2, 1000)
    node_bundle: int = setting(7, 2, 1000)
    cache: int = setting(32, 0, 65535)
    cache_recall: int = setting(4, 0, 1000)
    count_survey: bool = False
    count_tightening: bool = False
    polish: bool = True
    reduce: bool = True
    split: bool = True
    partial_interval: int = setting(250, 1, 10**12)
    nogoods: int = setting(1000, 0, 10**9)


@dataclass(frozen=True)
class SiteSettings(Settings):
    """The [primal] table where there are capacities."""

    tenure: int = setting(5, 0, 10**6)
    patience: int = setting(60, 1, 10**12)


@dataclass(frozen=True)
class FlowSettings(Settings):
    """The [dual] table where there are capacities."""

    root_iterations: int = setting(300, 1, 10**9)
    node_iterations: int = setting(30, 1, 10**9)
    root_bundle: int = setting(30, 2, 1000)
    node_bundle: int = setting(20, 2, 1000)
    polish: bool = True


@dataclass(frozen=True)
class RuledSettings(Settings):
    """The [dual] table where there are rules."""

    root_iterations: int = setting(300, 1, 10**9)
    node_iterations: int = setting(200, 1, 10**9)
    root_bundle: int = setting(30, 2, 1000)
    node_bundle: int = setting(15, 2, 1000)
