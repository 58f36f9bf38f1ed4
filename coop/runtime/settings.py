"""The parts of a configuration that hold for every problem family."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from coop.protocol.contracts.settings import Settings, choice, setting


@dataclass(frozen=True)
class RunSettings(Settings):
    time_limit: float = setting(math.inf, 0, math.inf)
    gap: float = setting(0.0, 0, 1)
    seed: int = setting(0, 0, 2**63 - 1)
    engine: str = choice("auto", "highs")
    transport: str = choice("auto", "inline", "async", "process", "dask")
    workers: int = setting(0, 0, 256)  # 0 leaves it to the transport
    tabu: bool = True
    step_timeout: float = setting(10.0, 0.1, math.inf)
    checkpoint_interval: float = setting(5.0, 0, math.inf)


@dataclass(frozen=True)
class SchedulerSettings(Settings):
    policy: str = choice("earnings", "ratio")
    start_ratio: float = setting(100.0, 1e-9, 1e9)
    end_ratio: float = setting(0.01, 1e-9, 1e9)
    turn: int = setting(4000, 1, 10**12)
    dual_iteration: str = choice("evaluations", "nodes")

    @classmethod
    def from_table(cls, name: str, table: object) -> Self:
        """Whoever gives a ratio's terms wants them kept."""
        if isinstance(table, Mapping) and table:
            table = {"policy": "ratio", **table}
        return super().from_table(name, table)


@dataclass(frozen=True)
class TreeSettings(Settings):
    search: str = choice("plunge", "best-first", "depth-first")
    memory_mb: float = setting(1024.0, 0, math.inf)
    # For branch-and-cut:
    cut_pool: int = setting(4000, 0, 10**6)
    target_share: float = setting(0.5, 0, 1)
    target_margin: float = setting(0.0001, 0, math.inf)


@dataclass(frozen=True)
class MessageSettings(Settings):
    """Which of the method's messages reach the primal agents. Switched off for ablations."""

    incumbents: bool = True
    partial_solutions: bool = True
    guiding_solutions: bool = True
