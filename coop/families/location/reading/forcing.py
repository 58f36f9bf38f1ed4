"""The sites that flags force open or closed, and a number of sites that is added to those."""

import reprlib

import numpy as np

from coop.families.location.model.problem import FacilityLocation, changed, sites_of
from coop.families.service.sizes import distinguished
from coop.inputs.reading import Added, Reading
from coop.inputs.tables.ids import folded
from coop.protocol.data.arrays import Bools
from coop.protocol.data.roster import Roster
from coop.protocol.errors import InputError


def as_forced(places: FacilityLocation, reading: Reading) -> FacilityLocation:
    """The places after --open and --close, which outrank what their file says."""
    sites, opened, closed = sites_of(places), places.forced_open.copy(), places.forced_closed.copy()
    to_open, to_close = (
        [mask for given in reading.each(flag) for mask in _named(sites, f"--{flag}", given)]
        for flag in ("open", "close")
    )
    if not (to_open or to_close):
        return places
    barred = np.any([np.zeros_like(closed), *to_close], axis=0)
    opened, closed, labels = opened & ~barred, closed | barred, np.array(sites.labels())
    for named in to_open:  # It may hold several sizes, of which one is to open.
        if not (allowed := named & ~barred).any():
            raise InputError(f"--open and --close both name {sites.one(int(named.argmax()))}")
        chosen = next(each for each in (allowed & opened, allowed & ~closed, allowed) if each.any())
        opened = chosen | (opened & (labels != labels[named.argmax()]))
        closed &= ~chosen
    return changed(places, forced_open=opened, forced_closed=closed)


def count_asked(places: FacilityLocation, p: int | None) -> int | None:
    """The number of sites to open, forced ones included."""
    if not isinstance(p, Added):
        return p
    if not (kept := set(sites_of(places).labels(np.flatnonzero(places.forced_open)))):
        raise InputError(
            f"-p +{p} adds to the sites that must be open, and there are none: "
            "give them with --open, or in a column 'open'"
        )
    return len(kept) + p


def _named(sites: Roster, flag: str, given: object) -> list[Bools]:
    """A mask for each site that a flag names, alone or among several with commas between."""
    spellings = [list(map(str, each.labels())) for each in (sites, distinguished(sites))]

    def mask(name: str) -> Bools:
        for key in (str, folded):
            for labels in spellings:
                found = np.array([key(label) == key(name) for label in labels])
                if len({labels[site] for site in np.flatnonzero(found)}) == 1:
                    return found
        return np.zeros(sites.count, np.bool_)

    names = [str(given)] if mask(str(given)).any() else str(given).split(",")
    for name in (name for name in names if not mask(name).any()):
        hint = "" if sites.names else f"; they are numbered from 0 to {sites.count - 1}"
        raise InputError(f"{flag}: no site is named {reprlib.repr(name.strip())}{hint}")
    return list(map(mask, names))
