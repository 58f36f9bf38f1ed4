"""A whole configuration, from a TOML file or a mapping of the same shape."""

import contextlib
import dataclasses
import os
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from coop.inputs.files import naming, read_text
from coop.protocol.contracts.family import Solver
from coop.protocol.contracts.settings import Settings, refuse_unknown
from coop.protocol.errors import InputError
from coop.runtime.settings import MessageSettings, RunSettings, SchedulerSettings, TreeSettings

ConfigSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | None


@dataclasses.dataclass(frozen=True)
class Config:
    run: RunSettings
    scheduler: SchedulerSettings
    tree: TreeSettings
    messages: MessageSettings
    primal: Settings
    dual: Settings
    agents: dict[str, dict[str, Any]]  # each plug-in's options, by its name

    def as_table(self) -> dict[str, Any]:
        """The settings in the shape of the TOML file."""
        groups = {name: vars(group) for name, group in vars(self).items() if name != "agents"}
        return dict(groups.pop("run")) | groups | {"agents": self.agents}


def load_config(source: ConfigSource, solver: Solver, **overrides: object) -> Config:
    """Read and check a configuration for this solver.

    `overrides` are top-level keys; those that are None leave the source's value.
    """
    with opened_config(source) as table:
        config = _from_table(table, solver)
    given: dict[str, Any] = {key: value for key, value in overrides.items() if value is not None}
    return dataclasses.replace(config, run=dataclasses.replace(config.run, **given))


def time_limit_of(source: ConfigSource, override: float | None) -> float:
    """The time limit, which is needed before the problem, and so the family, is known."""
    return _early_setting("time_limit", source, override).time_limit


def engine_of(source: ConfigSource, override: object) -> str:
    """The engine, which decides what the other settings mean."""
    return _early_setting("engine", source, override).engine


def _early_setting(name: str, source: ConfigSource, override: Any) -> RunSettings:
    if override is not None:
        return RunSettings(**{name: override})
    with opened_config(source) as table:
        return RunSettings(**{name: table[name]} if name in table else {})


@contextlib.contextmanager
def opened_config(source: ConfigSource) -> Iterator[Mapping[str, Any]]:
    """Give a configuration as a mapping, and put its file's name on errors inside the block."""
    if source is None or isinstance(source, Mapping):
        yield source or {}
        return
    with naming(source):
        try:
            table = tomllib.loads(read_text(source))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}") from None
        yield table


def _from_table(table: Mapping[str, Any], solver: Solver) -> Config:
    groups: dict[str, Any] = {
        "scheduler": SchedulerSettings,
        "tree": TreeSettings,
        "messages": MessageSettings,
        "primal": solver.primal_settings,
        "dual": solver.dual_settings,
    }
    top_level = RunSettings.keys()
    refuse_unknown(table, [*top_level, *groups, "agents"])
    return Config(
        run=RunSettings(**{key: value for key, value in table.items() if key in top_level}),
        agents=_agent_tables(table.get("agents", {})),
        **{name: group.from_table(name, table.get(name, {})) for name, group in groups.items()},
    )


def _agent_tables(tables: object) -> dict[str, dict[str, Any]]:
    if not (isinstance(tables, Mapping) and all(isinstance(t, Mapping) for t in tables.values())):
        raise InputError("agents must hold a table for each plug-in: [agents.NAME]")
    for name, options in tables.items():
        if not isinstance(options.get("prover", False), bool):
            raise InputError(f"agents.{name}.prover must be true or false")
    return {name: dict(options) for name, options in tables.items()}
