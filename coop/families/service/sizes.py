"""Sites that come in sizes. To a problem each size is a site, and a rule lets only one open."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from coop.protocol.data.arrays import Ints
from coop.protocol.data.checks import as_list
from coop.protocol.data.roster import Roster
from coop.protocol.errors import InputError
from coop.protocol.wording import counted, sized


@dataclass(frozen=True)
class SizedSites(Roster):
    """A roster with a member for each size, under the name of its site."""

    names: tuple[str, ...] = field(default=(), repr=False)
    sizes: tuple[str, ...] = field(default=(), repr=False)

    def __str__(self) -> str:
        return f"{counted(len(set(self.names)), self.noun)} in {counted(self.count, 'size')}"

    def listing(self, positions: Ints) -> str:
        return distinguished(self).listing(positions)

    def one(self, position: int) -> str:
        return f"{self.noun} {sized(self.names[position], self.sizes[position])!r}"


def distinguished(sites: Roster, chosen: Mapping[Any, Any] | None = None) -> Roster:
    """The roster with a name for each size, such as "North (large)".

    The plain name goes to a site's only size, or to the one that is `chosen` for it.
    """
    if not isinstance(sites, SizedSites):
        return sites
    chosen, counts = chosen or {}, Counter(sites.names)
    offered = list(zip(sites.names, sites.sizes, strict=True))
    for site, size in chosen.items():
        if counts[site] > 1 and (site, size) not in offered:
            sizes = " or ".join(repr(each) for name, each in offered if name == site)
            raise InputError(
                f"site {site!r} needs its size, {sizes}" + f", not {size!r}" * bool(size)
            )
    names = (
        site if counts[site] == 1 or chosen.get(site) == size else sized(site, size)
        for site, size in offered
    )
    return Roster(sites.noun, sites.count, tuple(names))


def as_chosen(sites: Roster, opened: object, sizes: object) -> Roster:
    """The roster in which a plan's open sites go by their plain names, given their `sizes`."""
    if not isinstance(sites, SizedSites):
        return sites
    if not isinstance(sizes := sizes or {}, Mapping):
        raise InputError("sizes must give a size for each site's name")
    named = [site for site in as_list("open", opened) if isinstance(site, str)]
    return distinguished(sites, dict.fromkeys(named) | dict(sizes))
