"""From what was dropped to a problem and its options."""

import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from coop.api.loading import load, reading_of, reading_options
from coop.api.sweep import parse_counts
from coop.daemon.confinement import options_inside, source_inside
from coop.daemon.settings import FILE_KEYS, SIDE_TABLES, DaemonConfig
from coop.inputs.files import naming
from coop.inputs.reader import Loaded
from coop.inputs.sources.databases import database_name
from coop.inputs.sources.layers import shapefile_stem
from coop.protocol.errors import InputError

# What editors, browsers and copying tools call a file that is not ready.
_TEMPORARY = re.compile(
    r"[.~].*|#.*#|.*~|.*\.(tmp|temp|part|partial|filepart|crdownload|download|swp|swx|lock)"
    r"|thumbs\.db|desktop\.ini",
    re.IGNORECASE | re.DOTALL,
)


class Drop(NamedTuple):
    """The entries of the inbox that make one job."""

    name: str  # a file, a folder, or a TOML that names files
    sidecar: str | None = None  # a TOML of options for a file or a folder
    tables: Sequence[str] = ()  # further files that either TOML names

    @property
    def entries(self) -> list[str]:
        return list(dict.fromkeys([*self.tables, *filter(None, [self.sidecar]), self.name]))


class Order(NamedTuple):
    """The folder that a job's files are in, and all its options."""

    root: Path
    files: dict[str, str]  # by role
    options: dict[str, Any]

    @property
    def sweep(self) -> list[int] | None:
        counts = parse_counts(p) if isinstance(p := self.options.get("p"), str) else None
        return counts if isinstance(counts, list) else None

    def load(self) -> Loaded:
        sources = {role: source_inside(self.root, path) for role, path in self.files.items()}
        main = sources.pop("file", None)
        keywords = {
            key: self.options[key] for key in self.options.keys() & reading_options().keys()
        }
        if isinstance(p := keywords.get("p"), str):
            keywords["p"] = self.sweep[0] if self.sweep else parse_counts(p)
        return load(main, reading_of(keywords | sources))


def is_temporary(name: str) -> bool:
    return bool(_TEMPORARY.fullmatch(name))


def is_toml(name: str) -> bool:
    return name.lower().endswith(".toml")


def order_of(root: Path, drop: Drop, config: DaemonConfig) -> Order:
    """Works out a drop's files and options, within what the daemon allows."""
    path, prefix, names = root / drop.name, "", None
    tomls = [drop.sidecar] if drop.sidecar else []
    if path.is_dir() and not path.is_symlink():
        with naming(drop.name):
            prefix = drop.name
            names = [e.name for e in os.scandir(path) if not is_temporary(e.name)]
            if len(inside := sorted(filter(is_toml, names))) > 1:
                raise InputError(f"a folder may hold one TOML file, not {', '.join(inside)}")
        tomls = [f"{prefix}/{name}" for name in inside] + tomls
    elif is_toml(drop.name):
        tomls = [drop.name]

    own: dict[str, Any] = {}
    for toml in tomls:
        own |= options_inside(root, toml)
    with naming(tomls[-1] if tomls else drop.name):
        files = {role: own.pop(role) for role in FILE_KEYS if role in own}
        for role in (role for role, given in files.items() if not isinstance(given, str)):
            raise InputError(f"{role} must be the name of a file")
        if names is not None:
            mains = [n for n in names if not (is_toml(n) or shapefile_stem(n) or database_name(n))]
            files = _completed(files, mains)
        elif not is_toml(drop.name):
            files["file"] = drop.name
        allowed = [prefix] if prefix else drop.entries
        files = {role: _confined(prefix, given, allowed) for role, given in files.items()}
        return Order(root, files, config.options_for(own))


def _completed(files: dict[str, str], names: list[str]) -> dict[str, str]:
    """Gives a folder's other files their roles.

    In a folder, customers.csv and the like need no naming, nor does the one file left.
    """
    files = dict(files)
    for name in sorted(set(names) - set(files.values())):
        if (role := name.partition(".")[0].lower()) in SIDE_TABLES:
            files.setdefault(role, name)
    used = {PurePosixPath(given.partition("#")[0]).parts[:1] for given in files.values()}
    rest = sorted(name for name in names if (name,) not in used and name not in files.values())
    if "file" not in files and (len(rest) > 1 or not (rest or files)):
        raise InputError(
            f"the folder holds {len(rest)} files that could be the instance; "
            'add a TOML file that says file = "NAME"'
        )
    return {"file": rest[0], **files} if rest else files


def _confined(prefix: str, given: str, allowed: Sequence[str]) -> str:
    path = PurePosixPath(prefix, given)
    first = path.parts[0] if path.parts else ""
    if path.is_absolute() or ".." in path.parts:
        raise InputError(f"the path {given!r} leads outside the job")
    if first not in allowed and first.rpartition("#")[0] not in allowed:
        raise InputError(f"it names {given!r}, which is not beside it, or went with another job")
    return str(path)
