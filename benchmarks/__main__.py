"""The benchmarks' command. Each prints a Markdown table and keeps a copy."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from benchmarks import (
    ablation,
    binary,
    cases,
    certificates,
    compare,
    cooperation,
    large,
    limits,
    modules,
    moves,
    runtime,
    services,
    tables,
    versus,
)

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)

Folder = Annotated[
    Path | None,
    Argument(
        help="Instances, with or without a values.tsv. By default, generated ones.", exists=True
    ),
]
Match = Annotated[str, Option(metavar="REGEX", help="Only the instances whose names match.")]
TimeLimit = Annotated[float, Option(metavar="S", help="For each run.")]
Jobs = Annotated[int, Option(min=1, help="Runs at a time, each on one thread.")]
Out = Annotated[Path, Option(help="The folder for the tables and the profile.")]

_OUT = Path("build/benchmarks")


@app.command("compare")
def compare_command(
    folder: Folder = None,
    match: Match = "",
    time_limit: TimeLimit = 120,
    highs_limit: Annotated[
        float | None, Option(metavar="S", help="A shorter one for HiGHS.")
    ] = None,
    jobs: Jobs = 1,
    out: Out = _OUT,
) -> None:
    """coop against HiGHS."""
    picture = out / "profile.png"
    lines = compare.compare(_cases(folder, match), time_limit, jobs, picture, highs_limit)
    _keep(lines, out / "compare.md")


@app.command("ablation")
def ablation_command(
    folder: Folder = None,
    match: Match = "",
    time_limit: TimeLimit = 10,
    jobs: Jobs = 1,
    out: Out = _OUT,
) -> None:
    """The defaults against one change at a time."""
    chosen = [case for case in _cases(folder, match) if case.kind in ("uflp", "p-median")]
    _keep(ablation.ablation(chosen, time_limit, jobs), out / "ablation.md")


@app.command("cooperation")
def cooperation_command(
    folder: Folder = None,
    match: Match = "",
    time_limit: TimeLimit = 10,
    workers: Annotated[int, Option(min=1, help="Of each run.")] = 1,
    jobs: Jobs = 1,
    out: Out = _OUT,
) -> None:
    """With the primal agent against without. By default on large tables, maps and coverings."""
    generated = cases.LARGE_TABLES + cases.COUNTRIES[:3] + cases.MAPS + cases.COVERINGS
    lines = cooperation.cooperation(_cases(folder, match, generated), time_limit, workers, jobs)
    _keep(lines, out / "cooperation.md")


@app.command("table-1")
def table_1_command(folder: Folder = None, time_limit: TimeLimit = 60, out: Out = _OUT) -> None:
    """Our nodes on Cannon and Hoffman's seven 0-1 programs, beside theirs."""
    _keep(binary.table_1(_cases(folder, "^binary/p"), time_limit), out / "table-1.md")


@app.command("pool")
def pool_command(
    folder: Folder = None,
    match: Match = "",
    time_limit: TimeLimit = 30,
    seeds: Annotated[int, Option(min=1)] = 3,
    out: Out = _OUT,
) -> None:
    """What the shared pool of cuts and the pausing are worth, on 0-1 programs."""
    chosen = [case for case in _cases(folder, match, cases.PROJECTS) if case.kind == "binary"]
    _keep(binary.ablation(chosen, time_limit, seeds), out / "pool.md")


@app.command("moves")
def moves_command(
    most: Annotated[int, Option(min=15, help="Processors.")] = 100,
    seeds: Annotated[int, Option(min=1)] = 10,
    time_limit: TimeLimit = 60,
    jobs: Jobs = 1,
    out: Out = _OUT,
) -> None:
    """Process moves against CP-SAT, which needs `pip install ortools`; root bounds; clusters."""
    _keep(moves.experiment(range(15, most + 1, 5), seeds, time_limit, jobs), out / "moves.md")
    _keep(moves.root_bounds(seeds, jobs), out / "root-bounds.md")
    _keep(moves.clusters(10), out / "clusters.md")


@app.command("modules")
def modules_command(jobs: Jobs = 1, out: Out = _OUT) -> None:
    """Generated module allocations: 30 modules on 6 processors, and 500 on 20 for 10 s."""
    _keep(large.large(modules.MIDDLING, 60, 0, 1, jobs), out / "modules.md")
    _keep(large.large(modules.SPARSE, 10, 0, 1, jobs), out / "sparse-modules.md")


@app.command("bounds")
def bounds_command(
    folder: Annotated[Path, Argument(help="With CEDRIC's files and a values.tsv.", exists=True)],
    time_limit: TimeLimit = 30,
    jobs: Jobs = 1,
    out: Out = _OUT,
) -> None:
    """The bounds of module allocation, beside Tables 3 and 5 of their paper."""
    _keep(modules.tables(_cases(folder, "tass"), time_limit, jobs), out / "bounds.md")


@app.command("runtime")
def runtime_command(
    folder: Folder = None, match: Match = "", repeats: int = 3, out: Out = _OUT
) -> None:
    """One worker against two, and the cost of coordinator and log, on the first instance."""
    _keep(runtime.runtime(_cases(folder, match)[0], repeats), out / "runtime.md")


@app.command("large")
def large_command(
    folder: Folder = None,
    match: Match = "",
    time_limit: TimeLimit = 60,
    gap: Annotated[float, Option(help="Stop at this relative gap.")] = 0,
    workers: Annotated[int, Option(min=1, help="Of each run.")] = 1,
    jobs: Jobs = 1,
    out: Out = _OUT,
) -> None:
    """coop alone, with its gap and memory. By default on generated maps."""
    chosen = _cases(
        folder,
        match,
        cases.MAPS + cases.COUNTRIES + cases.CAPACITATED_MAPS + cases.NATIONAL_STUDIES,
    )
    _keep(large.large(chosen, time_limit, gap, workers, jobs), out / "large.md")


@app.command("questions")
def questions_command(time_limit: TimeLimit = 30, jobs: Jobs = 1, out: Out = _OUT) -> None:
    """On generated maps: set-cover and max-cover against HiGHS, and p-center alone."""
    _keep(compare.compare(cases.COVERINGS, time_limit, jobs, out / "cover.png"), out / "cover.md")
    _keep(large.large(cases.CENTRES, time_limit, 0, 1, jobs), out / "centres.md")


@app.command("studies")
def studies_command(
    match: Match = "", time_limit: TimeLimit = 60, jobs: Jobs = 1, out: Out = _OUT
) -> None:
    """Generated studies with rules and plants, against HiGHS."""
    chosen = _cases(None, match, cases.STUDIES)
    _keep(compare.compare(chosen, time_limit, jobs, out / "studies.png"), out / "studies.md")


@app.command("scaling")
def scaling_command(out: Out = _OUT) -> None:
    """Set-up time and memory at ten times the pairs."""
    _keep(large.scaling(), out / "scaling.md")


@app.command("limits")
def limits_command(match: Match = "", out: Out = _OUT) -> None:
    """How long after its time limit each family and question ends, at a large size."""
    _keep(limits.overruns(match, [0.3, 1.5, 4]), out / "limits.md")


@app.command("resolution")
def resolution_command(
    folder: Folder = None,
    match: Match = "",
    time_limit: TimeLimit = 30,
    jobs: Jobs = 1,
    out: Out = _OUT,
) -> None:
    """Resolution search against branch-and-bound."""
    _keep(ablation.resolution(_cases(folder, match), time_limit, jobs), out / "resolution.md")


@app.command("certificates")
def certificates_command(
    folder: Folder = None,
    match: Match = "",
    time_limit: TimeLimit = 10,
    jobs: Jobs = 1,
    out: Out = _OUT,
) -> None:
    """The plain solve, the solve that writes a certificate, and verifying that."""
    chosen = cases.matching(certificates.published(folder) if folder else cases.QUICK, match)
    _keep(certificates.certificates(chosen, time_limit, jobs), out / "certificates.md")


@app.command("tables")
def tables_command(rows: Annotated[int, Option(min=500)] = 5_000_000, out: Out = _OUT) -> None:
    """Time and memory to read a long table."""
    _keep(tables.tables(rows), out / "tables.md")


@app.command("versus")
def versus_command(
    other: Annotated[Path, Argument(help="Another clone of coop.", exists=True)],
    rounds: Annotated[int, Option(min=1)] = 5,
    out: Out = _OUT,
) -> None:
    """The quick set and the start-up, beside another clone."""
    _keep(versus.quick_set(other, rounds), out / "versus.md")
    _keep(versus.start_up(other, rounds), out / "start-up.md")


@app.command("against")
def against_command(
    other: Annotated[Path, Argument(help="Another clone of coop.", exists=True)],
    folder: Annotated[Path, Argument(help="Instances, with a values.tsv.", exists=True)],
    match: Match = "",
    time_limit: TimeLimit = 60,
    out: Out = _OUT,
) -> None:
    """Stored uflp files beside another clone, where that needs more than a tenth of a second."""
    names = [case.name for case in _cases(folder, match) if case.kind == "uflp"]
    _keep(versus.stored_set(other, folder, names, time_limit), out / "against.md")


@app.command("daemon")
def daemon_command(jobs: Annotated[int, Option(min=5)] = 1000, out: Out = _OUT) -> None:
    """The daemon's time from drop to result, and its memory over many jobs."""
    _keep(services.daemon(jobs), out / "daemon.md")


@app.command("cluster")
def cluster_command(
    folder: Folder = None, match: Match = "", repeats: int = 3, out: Out = _OUT
) -> None:
    """One Dask worker against two, on the first instance."""
    _keep(services.cluster(_cases(folder, match)[0], repeats), out / "cluster.md")


def _cases(
    folder: Path | None, match: str, generated: list[cases.Case] = cases.QUICK
) -> list[cases.Case]:
    if chosen := cases.matching(cases.stored(folder) if folder else generated, match):
        return chosen
    raise SystemExit("No instance matches.")


def _keep(lines: Iterable[str], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8") as copy:
        for line in lines:
            print(line, flush=True)
            print(line, file=copy, flush=True)


if __name__ == "__main__":
    app()
