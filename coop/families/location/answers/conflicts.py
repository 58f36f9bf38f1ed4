"""Why a question has no answer."""

import math

import numpy as np

from coop.families.location.distances.pricing import nearest
from coop.families.location.distances.tables import Distances, FullTable
from coop.families.location.model.problem import customers_of, distances_of, sites_of
from coop.families.location.model.question import (
    Question,
    count_limits,
    longest_allowed,
    may_go_unserved,
)
from coop.protocol.data.arrays import Bools
from coop.protocol.data.roster import Label
from coop.protocol.wording import exactly, rounded

_LISTED = 10


def evident_conflict(question: Question) -> str | None:
    """Why a question has no answer, where that shows without a search.

    Having too few sites to reach everyone does not: see `too_few_sites`.
    """
    reasons = _count_conflicts(question)
    if not may_go_unserved(question):
        reasons += _stranded(question)
    if far := out_of_reach(question):
        reasons.append(_radius_conflict(question, far))
    return "; ".join(reasons) or None


def out_of_reach(question: Question) -> dict[Label, float]:
    """The customers with no site within the radius, farthest first, and the radius each needs."""
    places = question.places
    if question.radius == math.inf or may_go_unserved(question):
        return {}
    needed = nearest(distances_of(places), ~places.forced_closed)[1]
    far = np.flatnonzero((needed > longest_allowed(question)) & (needed < np.inf))
    far = far[np.argsort(-needed[far], kind="stable")]
    return dict(zip(customers_of(places).labels(far), needed[far].tolist(), strict=True))


def too_few_sites(question: Question) -> str:
    """The reason to give when the search proves that so few sites cannot serve everyone."""
    forced = np.count_nonzero(question.places.forced_open)
    including = f", counting the {forced} forced open," if forced else ""
    why = ": some pairs are forbidden or unreachable"
    if question.radius < math.inf:
        why = (
            f" within {exactly(question.radius)}: set-cover finds how many sites that takes, "
            "and p-center the radius that these need"
        )
    return (
        f"at most {count_limits(question)[1]} may open (max_open, or p), but no choice of so few "
        f"sites{including} serves every customer{why}"
    )


def _count_conflicts(question: Question) -> list[str]:
    places, (least, most), reasons = question.places, count_limits(question), []
    lower, upper = ("min_open", "max_open") if question.p is None else ("p", "p")
    if (both := np.flatnonzero(places.forced_open & places.forced_closed)).size:
        reasons.append(f"{sites_of(places).listing(both)}: forced both open and closed")
    forced, needy = np.count_nonzero(places.forced_open), not may_go_unserved(question)
    available = places.n_sites - int(places.forced_closed.sum())
    if least > max(available, needy):
        reasons.append(f"{lower} is {least}, above the number of sites that may open, {available}")
    elif most == 0 and needy:
        reasons.append(f"{upper} is 0, but customers need an open site")
    elif least > most:
        reasons.append(f"min_open is {least}, above max_open, {most}")
    if forced > most >= needy:
        reasons.append(f"{upper} is {most}, but {forced} sites are forced open")
    return reasons


def _stranded(question: Question) -> list[str]:
    places = question.places
    anywhere = _served(question, np.ones(places.n_sites, np.bool_))
    still = _served(question, ~places.forced_closed) if places.forced_closed.any() else anywhere
    return [
        f"{customers_of(places).listing(np.flatnonzero(stranded))} cannot be served: {cause}"
        for stranded, cause in (
            (~anywhere, "every pair is forbidden"),
            (anywhere & ~still, "every site that is allowed is forced closed"),
        )
        if stranded.any()
    ]


def _served(question: Question, sites: Bools) -> Bools:
    """For each customer, whether it may use any of these sites."""
    table = distances_of(question.places)
    if isinstance(table, Distances):
        return np.full(table.shape[0], sites.any())
    if isinstance(table, FullTable) and sites.all():
        return table.costs.min(axis=1) < np.inf  # type: ignore[no-any-return]
    return nearest(table, sites)[1] < np.inf


def _radius_conflict(question: Question, far: dict[Label, float]) -> str:
    shown = [f"{who!r} (needs {rounded(far[who])})" for who in list(far)[:_LISTED]]
    more = f" and {len(far) - len(shown)} more" if len(far) > len(shown) else ""
    return (
        f"no site is within {exactly(question.radius)} of customer{'s' * (len(far) > 1)} "
        f"{', '.join(shown)}{more}; a radius of {exactly(max(far.values()))} reaches everyone"
    )
