"""`sweep`: one question for each of several numbers of sites."""

import glob
import re
import signal
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from coop.api.config import time_limit_of
from coop.api.families import family_of, statement_of
from coop.api.result import Result
from coop.api.solve import Options, solve_until_signalled
from coop.inputs.reading import Added
from coop.protocol.data import checks
from coop.protocol.errors import InputError

MOST_COUNTS = 1000
# No leading zeros after a comma: 1,000 is not a list.
_COUNTS = re.compile(r"\s*\+?\d{1,17}(\s*\.\.\s*\d{1,17}|(\s*,\s*[1-9]\d{0,16})*)\s*")
_FILES = ("log", "checkpoint", "resume", "certificate")

Solve = Callable[[object, Options], Result]


def sweep(problem: object, p: Iterable[int], **options: Unpack[Options]) -> list[Result]:
    """Solve for each p in rising order, starting each from the solution before.

    The options are those of `solve`. The time limit is for the whole sweep. Each p has its own
    log, checkpoint and certificate: run.log becomes run.p3.log. After Ctrl-C the remaining ones
    are left out.
    """

    def solver(question: object, own: Options) -> Result:
        return solve_until_signalled(question, [signal.SIGINT], own)

    return _sweep(solver, problem, p, options)


def solve_or_sweep(
    solver: Solve, problem: object, counts: list[int] | None, options: Options
) -> Result | list[Result]:
    if not counts:
        return solver(problem, options)
    return _sweep(solver, problem, in_all(counts, problem), options)


def _sweep(solver: Solve, problem: object, p: Iterable[int], options: Options) -> list[Result]:
    if not (for_count := family_of(problem).for_count):
        raise InputError("only a problem of sites can be swept over p")
    counts = sorted({checks.count("p", count, 0) for count in checks.as_list("p", p)})
    if not 1 <= len(counts) <= MOST_COUNTS:
        raise InputError(f"a sweep takes 1 to {MOST_COUNTS} values of p, not {len(counts)}")
    if (saved := options.get("resume")) and not can_resume(saved, counts):
        first = _own_file(saved, counts[0])
        raise InputError(f"{saved}: no p of this sweep has a checkpoint, such as {first}")
    time_left = time_limit_of(options.get("config"), options.get("time_limit"))
    results: list[Result] = []
    latest = options.get("start")
    for done, count in enumerate(counts):
        question, start = for_count(problem, count, latest)
        own: Any = options | {name: _own_file(options.get(name), count) for name in _FILES}
        own["resume"] = own["resume"] if own["resume"] and own["resume"].exists() else None
        own["start"] = start
        own["time_limit"] = time_left / (len(counts) - done)
        results.append(result := replace(solver(question, own), p=count))
        time_left = max(time_left - result.seconds, 0)
        latest = latest if result.objective is None else result
        if result.stop_reason == "interrupted":
            break
    return results


def parse_counts(text: str) -> int | list[int]:
    """Read -p: one count, "4", or a sweep, "2,4,6" or "2..8" with both ends included.

    After a "+", they count only the sites beyond the forced ones.
    """
    if not _COUNTS.fullmatch(text):
        raise InputError(
            f"p must be a whole number from 0, or as in +2, 2..8 or 2,4,6, not {text!r}"
        )
    kind = Added if "+" in text else int
    counts = [kind(digits) for digits in re.findall(r"\d+", text)]
    if ".." not in text:
        return sorted(counts) if "," in text else counts[0]
    if not 0 <= counts[1] - counts[0] < MOST_COUNTS:
        raise InputError(f"the range {text} must rise, through at most {MOST_COUNTS} values")
    return list(map(kind, range(counts[0], counts[1] + 1)))


def in_all(counts: list[int], problem: object) -> list[int]:
    """A sweep's numbers of sites, forced ones included. The problem was read with the first."""
    kept = int(statement_of(problem).terms["p"]) - counts[0] if isinstance(counts[0], Added) else 0
    return [kept + count for count in counts]


def can_resume(checkpoint: Any, counts: list[int]) -> bool:
    if isinstance(counts[0], Added):  # What they come to is not known before the reading.
        path = Path(checkpoint)
        return any(path.parent.glob(f"{glob.escape(path.stem)}.p[0-9]*{path.suffix}"))
    return any(path and path.exists() for path in (_own_file(checkpoint, p) for p in counts))


def _own_file(path: Any, count: int) -> Path | None:
    return Path(path).with_name(f"{Path(path).stem}.p{count}{Path(path).suffix}") if path else None
