"""Finds plug-in agents: in files, in modules, under entry points, or given as classes."""

import hashlib
import importlib
import importlib.metadata
import importlib.util
import inspect
import itertools
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from coop.protocol.contracts.agent import Agent
from coop.protocol.contracts.settings import refuse_unknown
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import COORDINATOR
from coop.runtime.hosting import AgentSpec, describe_failure

ENTRY_POINTS = "coop.agents"

AgentSource: TypeAlias = str | Callable[..., Agent]


@dataclass(frozen=True)
class _Named:
    """Stands for a class by its name, so that another process can load it for itself."""

    source: str

    def __call__(self, problem: object, rng: np.random.Generator, **options: Any) -> Agent:
        return load_class(self.source)(problem, rng, **options)


def plugin_specs(
    sources: Iterable[AgentSource], tables: Mapping[str, Mapping[str, Any]], seed: int
) -> list[AgentSpec]:
    """Load and check the plug-ins, and give each its options and its seed.

    Each is named as it was asked for, with a number if that name is taken.
    """
    if isinstance(sources, str) or not isinstance(sources, Iterable):
        raise InputError("agents must be a list")
    specs: dict[str, AgentSpec] = {}
    for number, source in enumerate(sources):
        base = name_of(source)
        names = itertools.chain([base], (f"{base}#{k}" for k in itertools.count(2)))
        name = next(name for name in names if name not in specs and not _is_reserved(name))
        options = dict(tables.get(name, tables.get(base, {})))
        prover = options.pop("prover", False)
        _check_signature(name, load_class(source), options)
        factory = _Named(source) if isinstance(source, str) else source
        specs[name] = AgentSpec(name, factory, options, (seed, 1, number), prover=prover)
    for name in tables.keys() - {*specs, *(name.partition("#")[0] for name in specs)}:
        in_use = ", ".join(specs) or "none"
        raise InputError(f"the config's [agents.{name}] is for no agent in use ({in_use})")
    return list(specs.values())


def name_of(source: AgentSource) -> str:
    if isinstance(source, str):
        return source.rpartition(":")[2]
    return getattr(source, "__name__", type(source).__name__)


def load_class(source: AgentSource) -> Callable[..., Agent]:
    try:
        found: Any = _resolve(source) if isinstance(source, str) else source
    except InputError as error:
        raise InputError(f"agent {source}: {error}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"agent {source}: loading it {describe_failure(error)}") from None
    if not callable(found) or (isinstance(found, type) and not hasattr(found, "step")):
        raise InputError(f"agent {name_of(source)} must be a class with a step method")
    return found  # type: ignore[no-any-return]


def _resolve(source: str) -> object:
    place, colon, qualified_name = source.rpartition(":")
    if not colon:
        registered = importlib.metadata.entry_points(group=ENTRY_POINTS)
        if source not in registered.names:
            raise InputError("give file.py:Class, module:Class, or a name that `coop agents` lists")
        return registered[source].load()
    module = _import_file(Path(place)) if place.endswith(".py") else _import_module(place)
    try:
        return reduce(getattr, qualified_name.split("."), module)
    except AttributeError:
        raise InputError(f"{place} defines no {qualified_name!r}") from None


def _import_module(name: str) -> ModuleType:
    _make_importable(Path.cwd())  # As under `python -m`, which a console script is not.
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise InputError(str(error)) from None


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    path = path.resolve()
    # Named by content too, so that a notebook picks up an edit.
    name = "coop_plugin_" + hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:16]
    if name not in sys.modules:
        _make_importable(path.parent)
        spec: Any = importlib.util.spec_from_file_location(name, path)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except SyntaxError as error:
            del sys.modules[name]
            raise InputError(f"line {error.lineno}: {error.msg}") from None
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _make_importable(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _is_reserved(name: str) -> bool:
    return name in (COORDINATOR, "tabu", "start") or name.removeprefix("dual-").isdecimal()


def _check_signature(name: str, factory: Callable[..., Agent], options: Mapping[str, Any]) -> None:
    try:
        signature = inspect.signature(factory)
    except ValueError:  # Compiled classes may have none.
        return
    parameters = list(signature.parameters.values())
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        known = [*(parameter.name for parameter in parameters[2:]), "prover"]
        refuse_unknown(options, known, prefix=f"agents.{name}.")
    try:
        signature.bind(None, None, **options)
    except TypeError as error:
        raise InputError(f"agent {name} must take (problem, rng, **options): {error}") from None
