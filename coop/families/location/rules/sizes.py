"""The rules that come with sizes: one of a site's opens at most, and one at least if it must."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from coop.families.location.model.problem import FacilityLocation, changed
from coop.families.location.model.rule import AppliedRule, Dial
from coop.families.location.rules.groups import Groups
from coop.protocol.answers.answer import Record
from coop.protocol.data.roster import Roster


class OneSize(Groups):
    """At most one of each site's sizes opens."""

    phrase = "sizes"
    limits_count = is_the_users = False

    def _violation(self, label: Hashable, count: int) -> str:
        return f"site {label!r} opens in {count} sizes"


class SomeSize(Groups):
    """Each of these sites opens in one of its sizes."""

    @property
    def phrase(self) -> str:
        sites = Roster("site", len(self._groups), tuple(map(str, self._groups)))
        return f"the need to open {sites.listing(np.arange(sites.count))}"

    def account(self, places: FacilityLocation, chosen: Sequence[int]) -> Record:
        count, text = len(self._groups), f"The plan meets {self.phrase}."
        return {"rule": "open in some size", "limit": count, "used": count, "text": text}

    def dial(self, places: FacilityLocation) -> Dial | None:
        return None

    def _violation(self, label: Hashable, count: int) -> str:
        return f"site {label!r} must be open"


def with_size_rules(places: FacilityLocation) -> FacilityLocation:
    """The places with the rules for their sizes. Of several that are forced open, one opens."""
    if not places.site_names or len(set(places.site_names)) == places.n_sites:
        return places
    names, forced = places.site_names, places.forced_open
    counts = Counter(name for name, is_forced in zip(names, forced, strict=True) if is_forced)
    undecided = np.array([counts[name] > 1 for name in names])
    required = [name if counts[name] > 1 else None for name in names]
    rules: list[Groups] = [OneSize(names, at_most=1, _of="one size")]
    rules += [SomeSize(required, at_least=1, _of="some size")] * bool(undecided.any())
    return changed(
        places,
        forced_open=forced & ~undecided,
        forced_closed=places.forced_closed | (undecided & ~forced),
        _rules=[AppliedRule(rule, places) for rule in rules],
    )
