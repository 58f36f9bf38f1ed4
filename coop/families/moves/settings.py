"""The [primal] and [dual] tables of a configuration, for process moves."""

from dataclasses import dataclass

from coop.protocol.contracts.settings import Settings, choice, setting


@dataclass(frozen=True)
class AnnealingSettings(Settings):
    temperature: float = setting(0.2, 0, 1000)
    patience: int = setting(2000, 1, 10**12)


@dataclass(frozen=True)
class DeadlockSettings(Settings):
    method: str = choice("deadlocks", "ordering")
