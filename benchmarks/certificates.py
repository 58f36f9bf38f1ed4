"""What a certificate costs: the time to write it, the time to verify it, and its size."""

import math
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import coop
from benchmarks.cases import Case, listed, stored
from benchmarks.measure import (
    Measurement,
    geometric_mean,
    heading,
    in_processes,
    row,
    solve_with_coop,
)
from coop.families.assignment.generate import classic
from coop.families.location.generate import koerkel_ghosh

KINDS = ("uflp", "p-median", "max-cover", "set-cover", "cheapest-cover", "p-center", "gap")
_HARD_SECONDS = 0.5  # of the plain solve
_PATIENCE = 12  # The certifying solve has so many times the time limit.
# Máximo's distances are in metres on one sphere, and coop's in kilometres on another.
_KILOMETRES_PER_METRE = 6371.0088 / 6_378_100


class Trial(NamedTuple):
    plain: Measurement
    certifying: Measurement | None = None
    verifying: float = math.nan  # seconds
    verdict: str = ""
    size: int = 0


def certificates(cases: Sequence[Case], time_limit: float, jobs: int) -> Iterator[str]:
    """Of the cases that the plain solve proves within the time limit."""
    yield heading("Instance", "Plain, s", "Certifying, s", "Verifying, s", "MB", "Verdict")
    trials: dict[Case, Trial] = {}
    tasks = (partial(_try, case, time_limit) for case in cases)
    for case, trial in zip(cases, in_processes(tasks, jobs), strict=True):
        if trial.certifying:
            trials[case] = trial
            figures = f"{trial.verifying:.3g}", f"{trial.size / 1e6:.3g}", trial.verdict
            yield row(case.name, trial.plain, trial.certifying, *figures)

    yield ""
    yield heading("Problem", "Proved", "Verified", "Hard", "Certifying", "Verifying", "Most MB")
    for kind in dict.fromkeys(case.kind for case in trials):
        yield _summary(kind, [trial for case, trial in trials.items() if case.kind == kind])
    yield _summary("all", list(trials.values()))
    if failed := [case.name for case, trial in trials.items() if trial.verdict != "optimal"]:
        raise SystemExit(f"not verified as optimal: {', '.join(failed)}")


def _try(case: Case, time_limit: float) -> Trial:
    if not (plain := solve_with_coop(case, time_limit=time_limit)).proved:
        return Trial(plain)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "certificate")
        _warm_up_verifier(path)
        certifying = solve_with_coop(case, time_limit=_PATIENCE * time_limit, certificate=path)
        problem, began = case.load(), time.perf_counter()
        try:
            verdict = coop.verify(problem, path).status
        except coop.CertificateError as error:
            verdict = f"refused: {error}"
        seconds, size = time.perf_counter() - began, path.stat().st_size
    if certifying.contradicts(plain.objective if case.value is None else case.value, case.rounding):
        verdict = "another value"
    return Trial(plain, certifying, seconds, verdict, size)


def _warm_up_verifier(path: Path) -> None:
    for problem in (koerkel_ghosh(30, 30, 0, variant="b"), classic(4, 20, 0, variant="d")):
        coop.solve(problem, certificate=path, workers=1)
        coop.verify(problem, path)


def _summary(name: str, trials: list[Trial]) -> str:
    """The times are relative to the plain solve, in the geometric mean of the hard ones."""
    hard = [
        (each.certifying.seconds / each.plain.seconds, each.verifying / each.plain.seconds)
        for each in trials
        if each.certifying and each.plain.seconds > _HARD_SECONDS
    ]
    ratios = [f"{geometric_mean(own):.2f}" for own in zip(*hard, strict=True)] or ["", ""]
    verified = sum(each.verdict == "optimal" for each in trials)
    largest = max((each.size for each in trials), default=0) / 1e6
    return row(name, len(trials), verified, len(hard), *ratios, f"{largest:.3g}")


def published(folder: Path) -> list[Case]:
    """Every proved row of the kinds that have certificates. A maximum is negated."""
    cases = [case for case in stored(folder) if case.kind in KINDS]
    if not (folder / "values.tsv").exists():
        return cases
    cases = [case for case in cases if case.value is not None]
    for each, given in listed(folder):
        if each["kind"] != "optimal":
            continue
        file, kind = folder / each["file"], each["problem"]
        terms: dict[str, Any] = {key: int(given[key]) for key in ("p", "radius") if key in given}
        if kind == "gap" and given.get("sense") == "max":
            terms = {"instance": int(given["instance"]), "maximise": True}
        elif file.parent.name == "tables":
            if given.get("weights", "").endswith(".csv"):
                terms["customers"] = file.with_name(given["weights"])
        elif kind != "max-cover":
            continue
        read = _maximo if file.parent.name == "mclp" else coop.read
        value = float(each["value"]) * (-1 if kind in ("gap", "max-cover") else 1)
        name = f"{kind} {each['file']} {each['parameters']}"
        cases.append(Case(name, kind, partial(read, file, problem=kind, **terms), value))
    return cases


def _maximo(file: Path, problem: str, p: int, radius: int) -> coop.Question:
    text = file.read_text().partition("NODE_COORD_SECTION")[2].replace("EOF", "")
    points, weights = (np.array(part.split(), float) for part in text.split("DEMAND_SECTION"))
    points = points.reshape(-1, 2)[:, ::-1]
    distances = coop.Distances(points, points, distance="haversine")
    places = coop.FacilityLocation(0, distances, weights=weights)
    return coop.Question(places, problem, p=p, radius=radius * _KILOMETRES_PER_METRE)
