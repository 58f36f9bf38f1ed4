"""The files that `coop solve` writes at the end."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from coop.api.families import families, statement_of
from coop.api.result import Result
from coop.api.writing import MAPS, check_suits, lacks_solution, write_as
from coop.cli.text import note
from coop.inputs.files import check_distinct, check_writable, content_suffix, naming, read_text
from coop.inputs.reader import Loaded
from coop.protocol.answers.result import ALTERNATIVES_FORMAT, RESULT_FORMAT, SWEEP_FORMAT
from coop.protocol.errors import InputError
from coop.report.gis import refuse_to_replace_layers

_HEADING = 200  # characters; an answer names its format first


class Outputs:
    def __init__(self, outputs: Sequence[Path], report: Path | None, sweep: bool) -> None:
        self._suffixes = {path: content_suffix(path) for path in outputs}
        self._suffixes |= {report: ".html"} if report else {}
        self._sweep = sweep
        for path, suffix in self._suffixes.items():
            check_writable(path)
            with naming(path):
                if suffix == ".json" and path.is_file() and _is_instance(read_text(path)):
                    raise InputError("holds an instance, which --output would overwrite")
                if suffix == ".gpkg":
                    refuse_to_replace_layers(path)
        self.check(None)

    def check(self, problem: object) -> None:
        for path, suffix in self._suffixes.items():
            with naming(path):
                check_suits(suffix, problem, self._sweep)
            layout = statement_of(problem).layout if problem and suffix in MAPS else None
            if layout and not (layout.geographic or layout.projection):
                note(f"warning: {path}: a GIS cannot place these coordinates without --crs")

    def check_apart_from(self, inputs: Mapping[str, Path | None], **others: Path | None) -> None:
        """Raise InputError if a file to be written is an input, or would be written twice."""
        for role, given in inputs.items():
            read = {role: given}
            check_distinct(**read, **others)
            for path in self._suffixes:
                check_distinct(**read, **others, output=path)

    def spare(self, kept: Path | None) -> None:
        """Leave this file out of those to be written."""
        for path in list(self._suffixes):
            if kept and os.path.realpath(kept) == os.path.realpath(path):
                del self._suffixes[path]

    def write(self, loaded: Loaded | None, result: Result | Sequence[Result]) -> None:
        """Write every file, and only then raise InputError for any that failed."""
        problem, title = (loaded.problem, Path(loaded.name).name) if loaded else (None, None)
        failures = []
        for path, suffix in self._suffixes.items():
            if lacks_solution(suffix, result) or (suffix != ".json" and loaded is None):
                note(f"{path} was not written: there is no solution")
                continue
            try:
                write_as(path, suffix, problem, result, title)
            except InputError as error:
                failures.append(str(error))
        if failures:
            raise InputError("; ".join(failures))


def _is_instance(text: str) -> bool:
    keys = (f'"{key}"' for family in families() for key in family.reader.json_keys)
    formats = RESULT_FORMAT, SWEEP_FORMAT, ALTERNATIVES_FORMAT
    is_answer = any(f'"{format}"' in text[:_HEADING] for format in formats)
    return not is_answer and any(key in text for key in keys)
