"""The [primal] and [dual] tables of a configuration, for generalized assignment."""

from dataclasses import dataclass

from coop.protocol.contracts.settings import Settings, choice, setting


@dataclass(frozen=True)
class ChainSettings(Settings):
    tenure: int = setting(3, 0, 10**6)
    chain_length: int = setting(15, 1, 100)
    patience: int = setting(2000, 1, 10**12)


@dataclass(frozen=True)
class RoundSettings(Settings):
    method: str = choice("branch-and-bound", "resolution")
    root_iterations: int = setting(700, 1, 10**9)
    node_iterations: int = setting(24, 1, 10**9)
    root_bundle: int = setting(30, 2, 1000)
    node_bundle: int = setting(30, 2, 1000)
    rising_target: bool = True
    fixing: bool = True
    polish: bool = True
    nogoods: int = setting(1000, 0, 10**9)
