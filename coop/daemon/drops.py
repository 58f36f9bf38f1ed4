"""Groups the inbox's entries into jobs."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from coop.api.loading import table_options
from coop.daemon.confinement import options_inside
from coop.daemon.orders import Drop, is_temporary, is_toml
from coop.daemon.settings import FILE_KEYS
from coop.inputs.sources.databases import database_name
from coop.inputs.sources.layers import shapefile_stem
from coop.inputs.sources.opening import split_page
from coop.protocol.errors import InputError

_LEADING = [option.name for option in table_options() if option.replaces_file]


def drops_in(folder: Path) -> Iterator[tuple[Drop, bool]]:
    """The jobs in a folder, each with whether all its files are there.

    Options for a file yet to come are left out.
    """
    names = {entry.name: entry for entry in os.scandir(folder) if not is_temporary(entry.name)}
    companions = defaultdict(list)  # They wait for their shapefile, and go with it.
    logs = defaultdict(list)  # They go with their GeoPackage, but must not be left for a later one.
    for name in sorted(names):
        if (database := database_name(name)) and database in names:
            logs[database].append(names.pop(name).name)
        elif (stem := shapefile_stem(name)) and not names[name].is_dir():
            companions[stem].append(names.pop(name).name)
    tomls = {n: _options(folder, n) for n, e in names.items() if is_toml(n) and not e.is_dir()}
    tables = {name: _named_files(folder, options or {}) for name, options in tomls.items()}
    spoken_for = {table for named in tables.values() for table in named}
    stems = Counter(Path(name).stem for name in names.keys() - tomls.keys() - spoken_for)

    def drop(name: str, toml: str | None) -> tuple[Drop, bool]:
        named = [table for table in tables.get(toml or "", []) if table != name]
        present = [table for table in named if table in names and table not in tomls]
        lone_and_broken = toml == name and tomls[name] is None  # Its file may be yet to come.
        complete = len(present) == len(named) and not (lone_and_broken or database_name(name))
        present += [log for each in (name, *present) for log in logs[each]]
        for shapefile in [Path(each) for each in (name, *present) if each.lower().endswith(".shp")]:
            present += (own := companions[shapefile.stem])
            # Without its system, it would be read as another question.
            complete &= {".shx", ".dbf", ".prj"} <= {Path(each).suffix.lower() for each in own}
        return Drop(name, None if toml == name else toml, present), complete

    sidecars = set()
    for name in sorted(names.keys() - tomls.keys()):
        short = f"{Path(name).stem}.toml" if stems[Path(name).stem] == 1 else ""
        beside = (each for each in (f"{name}.toml", short) if each in tomls)
        sidecar = next((each for each in beside if "file" not in (tomls[each] or {})), None)
        if name not in spoken_for or (sidecar and sidecar == f"{name}.toml"):
            sidecars.add(sidecar)
            yield drop(name, sidecar)
    for name, options in sorted(tomls.items(), key=lambda item: item[0]):
        is_for_a_file = "." in Path(name).stem  # as in sites.txt.toml
        names_a_job = options is None or any(key in options for key in _LEADING)
        if name not in sidecars and (
            "file" in (options or {}) or (names_a_job and not is_for_a_file)
        ):
            yield drop(name, name)


def _options(folder: Path, name: str) -> dict[str, Any] | None:
    try:
        return options_inside(folder, name)
    except InputError:
        return None


def _named_files(folder: Path, options: dict[str, Any]) -> list[str]:
    """The files that a TOML names beside itself.

    A path that leads elsewhere fails the job later.
    """
    given = (options.get(role) for role in FILE_KEYS)
    paths = (PurePosixPath(split_page(name, folder)[0]) for name in given if isinstance(name, str))
    return [str(path) for path in paths if len(path.parts) == 1 and str(path) not in ("/", "..")]
