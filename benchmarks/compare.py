"""coop against HiGHS, side by side."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.cases import Case
from benchmarks.highs import solve_with_highs
from benchmarks.measure import (
    Measurement,
    geometric_mean,
    heading,
    in_processes,
    row,
    solve_with_coop,
)

Pair = tuple[Case, Measurement, Measurement]  # coop's, then HiGHS's

# Below this HiGHS is fast enough, and a ratio would compare overheads.
_SLOW_SECONDS = 1.0


def compare(
    cases: Sequence[Case],
    time_limit: float,
    jobs: int,
    picture: Path,
    highs_limit: float | None = None,
) -> Iterator[str]:
    """A shorter limit for HiGHS saves time, and can only lower the ratios."""
    yield heading(
        "Instance",
        "coop s",
        "First plan",
        "Gap",
        "Nodes",
        "Evaluations",
        "HiGHS s",
        "Its gap",
        "Ratio",
    )
    pairs, tasks = [], (partial(_both, c, time_limit, highs_limit or time_limit) for c in cases)
    for case, ours, theirs in in_processes(tasks, jobs):
        pairs.append((case, ours, theirs))
        work = (f"{ours.stats[counter]:,}" for counter in ("nodes", "evaluations"))
        yield row(
            case.name,
            ours,
            f"{ours.first_plan:.2f}",
            "" if ours.proved else f"{ours.gap:.3%}",
            *work,
            theirs,
            "" if theirs.proved else f"{theirs.gap:.3%}",
            f"{theirs.seconds / ours.seconds:,.1f}",
        )
    yield ""
    yield from _summary(pairs)
    _draw_profile(pairs, picture)
    if wrong := [pair[0].name for pair in pairs if _disagree(*pair)]:
        raise SystemExit(f"The values disagree on: {', '.join(wrong)}")
    yield "\nAll objectives and bounds agree with each other and with the published values."


def _both(case: Case, time_limit: float, highs_limit: float) -> Pair:
    return (
        case,
        solve_with_coop(case, time_limit=time_limit),
        solve_with_highs(case.load(), highs_limit),
    )


def _disagree(case: Case, ours: Measurement, theirs: Measurement) -> bool:
    optima = [each.objective for each in (ours, theirs) if each.proved]
    optima += [] if case.value is None else [case.value]
    return any(each.contradicts(optimum) for each in (ours, theirs) for optimum in optima)


def _summary(pairs: Sequence[Pair]) -> Iterator[str]:
    yield heading(
        *("Problem", "Instances", "coop proved", "HiGHS proved", "HiGHS over 1 s"),
        *("Geometric mean ratio on those", "On all", "coop's worst loss, s"),
    )
    for kind in dict.fromkeys(case.kind for case, _, _ in pairs):
        runs = [(ours, theirs) for case, ours, theirs in pairs if case.kind == kind]
        ratios = [
            theirs.seconds / ours.seconds for ours, theirs in runs if theirs.seconds > _SLOW_SECONDS
        ]
        proved = (sum(each.proved for each in side) for side in zip(*runs, strict=True))
        mean = f"{geometric_mean(ratios):,.0f}" if ratios else "-"
        loss = max(0, *(ours.seconds - theirs.seconds for ours, theirs in runs))
        on_all = geometric_mean([theirs.seconds / ours.seconds for ours, theirs in runs])
        yield row(kind, len(runs), *proved, len(ratios), mean, f"{on_all:,.1f}", f"{loss:.3f}")


def _draw_profile(pairs: Sequence[Pair], picture: Path) -> None:
    """Dolan and Moré's: the share of instances proved within each factor of the faster solver."""
    figure = Figure(figsize=(7, 3.4), dpi=110, layout="constrained")
    axes, runs = figure.subplots(), [pair[1:] for pair in pairs]
    factors = [
        sorted(
            run[side].seconds / min(each.seconds for each in run)
            for run in runs
            if run[side].proved
        )
        for side in (0, 1)
    ]
    end = 2 * max([1, *factors[0], *factors[1]])
    for name, colour, own in zip(("coop", "HiGHS"), ("#D55E00", "#0072B2"), factors, strict=True):
        shares = [count / len(runs) for count in (*range(len(own) + 1), len(own))]
        axes.step([1, *own, end], shares, where="post", label=name, color=colour)
    axes.set(xscale="log", xlim=(1, end), ylim=(0, 1.03), ylabel="share of instances proved")
    axes.set_xlabel("time, as a multiple of the faster solver's")
    axes.legend(loc="lower right", frameon=False)
    axes.grid(alpha=0.25)
    figure.savefig(picture)
