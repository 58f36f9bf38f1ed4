"""The [primal] and [dual] tables of a configuration, for module allocation."""

from dataclasses import dataclass

from coop.protocol.contracts.settings import Settings, setting


@dataclass(frozen=True)
class ShiftSettings(Settings):
    tenure: int = setting(5, 1, 10**6)
    patience: int = setting(10, 1, 10**9)


@dataclass(frozen=True)
class KnapsackSettings(Settings):
    knapsack_operations: int = setting(3_000_000_000, 0, 10**15)
    subsets: int = setting(400_000, 0, 10**8)
    polish: bool = True
