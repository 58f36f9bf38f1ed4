"""The [primal] and [dual] tables of a configuration, for 0-1 programs."""

from dataclasses import dataclass

from coop.protocol.contracts.settings import Settings, choice, setting


@dataclass(frozen=True)
class FlipSettings(Settings):
    tenure: int = setting(3, 0, 10**6)
    patience: int = setting(5000, 1, 10**12)


@dataclass(frozen=True)
class CutSettings(Settings):
    branching: str = choice("reliability", "costs")
    root_rounds: int = setting(50, 0, 10**6)
    node_rounds: int = setting(2, 0, 10**6)
    probing: bool = True
    covers: bool = True
    cliques: bool = True
    gomory: bool = True
    diving: bool = True
    polish: bool = True
