"""The [primal] and [dual] tables of a configuration, for location with capacities."""

from dataclasses import dataclass

from coop.protocol.settings import Settings, setting


@dataclass(frozen=True)
class SiteSettings(Settings):
    tenure: int = setting(5, 0, 10**6)
    patience: int = setting(60, 1, 10**12)


@dataclass(frozen=True)
class FlowSettings(Settings):
    root_iterations: int = setting(300, 1, 10**9)
    node_iterations: int = setting(30, 1, 10**9)
    root_bundle: int = setting(30, 2, 1000)
    node_bundle: int = setting(20, 2, 1000)
    polish: bool = True
