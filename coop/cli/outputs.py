"""The files that `coop solve` writes at the end."""

from collections.abc import Sequence
from pathlib import Path

from coop.api.result import Result
from coop.api.writing import check_suits, write_as
from coop.cli.text import note
from coop.formats.files import check_writable, content_suffix, naming, read_text
from coop.formats.instances import Loaded
from coop.protocol.errors import InputError
from coop.protocol.statement import Statement


class Outputs:
    def __init__(self, outputs: Sequence[Path], report: Path | None, sweep: bool) -> None:
        self.suffixes = {path: content_suffix(path) for path in outputs}
        self.suffixes |= {report: ".html"} if report else {}
        self._sweep = sweep
        for path, suffix in self.suffixes.items():
            check_writable(path)
            with naming(path):
                if suffix == ".json" and path.is_file() and _is_instance(read_text(path)):
                    raise InputError("holds an instance, which --output would overwrite")
        self.check(None)

    def check(self, statement: Statement | None) -> None:
        for path, suffix in self.suffixes.items():
            with naming(path):
                check_suits(suffix, statement, self._sweep)

    def write(self, loaded: Loaded | None, result: Result | Sequence[Result]) -> None:
        """One that fails does not cost the others."""
        failures = []
        for path, suffix in self.suffixes.items():
            unsolved = isinstance(result, Result) and result.objective is None
            if (suffix == ".opt" and unsolved) or (suffix != ".json" and loaded is None):
                note(f"{path} was not written: there is no solution")
                continue
            try:
                problem, title = (
                    (loaded.problem, Path(loaded.name).name) if loaded else (None, None)
                )
                write_as(path, suffix, problem, result, title)
            except InputError as error:
                failures.append(str(error))
        if failures:
            raise InputError("; ".join(failures))


def _is_instance(text: str) -> bool:
    return '"coop-result"' not in text[:200] and any(
        key in text for key in ('"opening_costs"', '"capacities"')
    )
