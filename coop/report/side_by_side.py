"""Alternative plans as two tables: a row for each plan, and a row for each site."""

from collections import Counter
from typing import Self

from coop.protocol.answers.answer import Record
from coop.protocol.answers.result import Alternatives, Result, open_sites_shown
from coop.protocol.wording import counted


class Change(str):
    """A relative change: a text such as "+1.25%", which a workbook stores as the number."""

    share: float

    def __new__(cls, share: float) -> Self:
        change = super().__new__(cls, f"{share:+.2%}")
        change.share = share
        return change


def named(plans: Alternatives) -> dict[int | str, Result]:
    return {**dict(enumerate(plans, 1)), **({"today": plans.today} if plans.today else {})}


def plan_rows(plans: Alternatives) -> list[Record]:
    """A row per plan, with what it opens and closes against today's network, or else the best."""
    base, rows = plans.today or plans[0], []
    for name, plan in named(plans).items():
        row = {"plan": name, "objective": plan.objective, "against_best": _change(plan, plans[0])}
        row |= {"against_today": _change(plan, base)} if plans.today else {}
        row |= {"status": "" if plan is plans.today else plan.status, "sites": len(plan.open)}
        rows.append(row | {"opens": _only_in(plan, base), "closes": _only_in(base, plan)})
    return rows


def site_rows(plans: Alternatives) -> list[Record]:
    """A row per site, marking the plans that open it. Those in the most plans come first."""
    counts = Counter(site for plan in plans for site in open_sites_shown(plan))
    columns = {str(name): set(open_sites_shown(plan)) for name, plan in named(plans).items()}
    sites = dict.fromkeys(
        [*dict(counts.most_common()), *(open_sites_shown(plans.today) if plans.today else ())]
    )
    return [
        {"site": site, "plans": counts[site]}
        | {name: "x" if site in opened else None for name, opened in columns.items()}
        for site in sites
    ]


def caveat(plans: Alternatives) -> str:
    """What a reader must know of the list as a whole."""
    differ = f"Each plan differs from all before it in at least {counted(plans.differ, 'site')}. "
    how = "reached its time limit" if plans.stop_reason == "time_limit" else "was stopped"
    stopped = f"The search {how} before it had proved as many plans as were asked for."
    return (differ * (plans.differ > 1) + stopped * (plans.stop_reason != "proved")).strip()


def _change(plan: Result, base: Result) -> str:
    if plan is base or plan.objective is None or not base.objective:
        return ""
    return Change((plan.objective - base.objective) / abs(base.objective))


def _only_in(plan: Result, other: Result) -> str:
    shared = set(open_sites_shown(other))
    return ", ".join(str(site) for site in open_sites_shown(plan) if site not in shared)
