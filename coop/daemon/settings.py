"""The daemon's configuration, and what of it a job may override."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from coop.api.config import opened_config
from coop.api.loading import reading_of, reading_options, table_options
from coop.api.plugins import load_class, name_of
from coop.api.writing import suffixes_for
from coop.inputs.limits import memory
from coop.protocol.contracts.settings import Settings, refuse_unknown, setting
from coop.protocol.errors import InputError
from coop.runtime.cpus import usable_cpus
from coop.runtime.settings import RunSettings

SIDE_TABLES = [option.name for option in table_options()]
FILE_KEYS = ("file", *SIDE_TABLES)
OUTPUTS = [suffix[1:] for suffix in suffixes_for(None) if suffix != ".opt"]  # It can fail late.
_TUNING = ("scheduler", "tree", "messages", "primal", "dual")
# Not the transport, nor a plug-in's options: with those a job could reach past itself.
_JOB_SOLVE_KEYS = ("time_limit", "gap", "engine", "seed", "workers", "tabu", *_TUNING)
_JOB_KEYS = (*reading_options(), "file", "agent", "output", *_JOB_SOLVE_KEYS)


@dataclass(frozen=True)
class DaemonSettings(Settings):
    jobs: int = setting(0, 0, 1024)  # 0 is one per CPU
    time_limit: float = setting(3600.0, 0, float("inf"))
    memory_mb: int = setting(0, 0, 2**40)  # 0 shares out four fifths of the memory
    tries: int = setting(3, 1, 1000)
    settle: float = setting(3.0, 0, 86400)
    brief_settle: float = setting(0.4, 0, 86400)
    poll: bool = False


@dataclass(frozen=True)
class DaemonConfig:
    limits: DaemonSettings
    allowed: Mapping[str, str] = field(default_factory=dict)  # agents' specs, by their names
    defaults: Mapping[str, Any] = field(default_factory=dict)  # of every job's options

    def options_for(self, own: Mapping[str, Any]) -> dict[str, Any]:
        """A job's options over the defaults, within the limits."""
        for key in sorted({*RunSettings.keys(), "agents"}.intersection(own).difference(_JOB_KEYS)):
            raise InputError(f"a job may not set {key}")
        refuse_unknown(own, _JOB_KEYS)
        options = dict(self.defaults)
        for key, value in own.items():
            both_tables = isinstance(value, Mapping) and isinstance(options.get(key), Mapping)
            options[key] = options[key] | value if both_tables else value
        run = RunSettings(**{key: options[key] for key in RunSettings.keys() & options.keys()})
        options["time_limit"] = min(run.time_limit, self.limits.time_limit)
        options["workers"] = min(
            run.workers or max(usable_cpus() // self.limits.jobs, 1), usable_cpus()
        )
        options["output"] = _chosen(
            "output", options.get("output", []), dict(zip(OUTPUTS, OUTPUTS, strict=True))
        )
        options["agent"] = _chosen("agent", options.get("agent", []), self.allowed)
        in_use = set(map(name_of, options["agent"]))
        options["agents"] = {k: v for k, v in options.get("agents", {}).items() if k in in_use}
        return options


def load_daemon_config(path: Path | None, **flags: Any) -> DaemonConfig:
    """Reads and checks the daemon's configuration.

    `flags` override the table [daemon], unless they are None.
    """
    with opened_config(path) as table:
        defaults = {key: value for key, value in table.items() if key != "daemon"}
        known = [key for key in _JOB_KEYS if key not in FILE_KEYS]
        refuse_unknown(
            defaults, [*known, "step_timeout", "checkpoint_interval", "agents", "daemon"]
        )
        own = table.get("daemon", {})
        own = dict(own) if isinstance(own, Mapping) else own
        extra = own.pop("allow_agents", []) if isinstance(own, dict) else []
        specs = [*_texts("daemon.allow_agents", extra), *_texts("agent", defaults.get("agent", []))]
        for spec in specs:
            load_class(spec)
        limits = DaemonSettings.from_table("daemon", own)
        allowed = {name: spec for spec in specs for name in (name_of(spec), spec)}
        DaemonConfig(_resolved(limits), allowed, defaults).options_for({})
        reading_of({k: v for k, v in defaults.items() if k in reading_options().keys() - {"p"}})
    limits = replace(limits, **{key: value for key, value in flags.items() if value is not None})
    return DaemonConfig(_resolved(limits), allowed, defaults)


def _resolved(limits: DaemonSettings) -> DaemonSettings:
    jobs = limits.jobs or usable_cpus()
    return replace(limits, jobs=jobs, memory_mb=limits.memory_mb or memory() * 4 // 5 // jobs >> 20)


def _texts(key: str, given: object) -> list[str]:
    items = [given] if isinstance(given, str) else given
    if not (isinstance(items, list) and all(isinstance(item, str) for item in items)):
        raise InputError(f"{key} must be a list of names, not {reprlib.repr(given)}")
    return items


def _chosen(key: str, given: object, allowed: Mapping[str, str]) -> list[str]:
    names = list(dict.fromkeys(_texts(key, given)))
    for name in names:
        if name not in allowed:
            choices = ", ".join(dict.fromkeys(map(name_of, allowed))) or "none"
            raise InputError(f"{key} {reprlib.repr(name)} is not allowed here; allowed: {choices}")
    return [allowed[name] for name in names]
