"""The plants' own table, and that of the costs from plants to sites."""

from typing import NamedTuple

import numpy as np

from coop.families.location.model.plants import Plants
from coop.families.location.reading.tables import attributes, capacities, lanes, throughput
from coop.families.service.markers import pair_costs
from coop.inputs.files import naming
from coop.inputs.sheets.roles import names_length
from coop.inputs.sheets.sheet import Column, titles
from coop.inputs.tables.ids import Ids, first_repeat, pair_keys
from coop.inputs.tables.members import Members
from coop.inputs.tables.pairs import claim_measure
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats
from coop.protocol.data.roster import Roster

# A column with one of these roles would bear on the answer, if it were used.
_TELLING = ("capacity", "opening-cost", "open", "closed", "min-load", "handling-cost")


class _Lanes(NamedTuple):
    plants: Ids  # of each lane
    sites: Ids
    costs: Floats


def read_inbound(
    view: View, main: View, sites: Members, plants: Members | None
) -> tuple[Members, Floats]:
    """The plants, and the costs [site, plant] in a long table or in a matrix either way round."""
    known_sites, known_plants = _ids_of(sites, main), _ids_of(plants, main) if plants else None
    found = _long(view, known_sites, known_plants) or _wide(view, known_sites, known_plants)
    found.plants.refuse_blank("plant")
    found.sites.refuse_blank("site")
    plants = plants or Members("plant", len(found.plants.names), found.plants.names)
    sources = found.plants.among(known_plants or found.plants, "plant")[found.plants.codes]
    ends = found.sites.among(known_sites, "site")[found.sites.codes]
    if repeat := first_repeat(pair_keys(ends, sources)):
        lane = f"the lane from {plants.one(sources[repeat[0]])} to {sites.one(ends[repeat[0]])}"
        view.sheet.fail(f"{found.sites.place(repeat[1])}: {lane} is listed twice")
    costs = np.full((sites.count, plants.count), np.inf)
    costs[ends, sources] = found.costs
    if (cut_off := np.flatnonzero(np.isinf(costs).all(axis=1))).size:
        roster = Roster("site", sites.count, tuple(known_sites.names))
        view.sheet.warn(f"no lane leads to {roster.listing(cut_off)}, which can deliver nothing")
    _doubt_unused(view)
    return plants, costs


def plants_with(costs: Floats, plants: Members, own: View | None, inbound: View | None) -> Plants:
    """The plants with these inbound costs, and with all that their own table says."""
    view = inbound or own
    assert view
    with naming(view.sheet.name):
        bare = Plants(costs, names=plants.names)
    if not own:
        return bare
    handling = throughput.per_member(plants, "handling-cost", None, None)
    limits, is_plain = capacities.in_columns(plants), bool(own.candidates("opening-cost"))
    if (opening := attributes.opening_costs(plants, own)) is not None and not is_plain:
        own.sheet.warn(
            f"{titles([own.roles['opening-cost']])} is taken for the plants' opening costs; "
            "name it 'opening cost', or 'unit cost' if it is that"
        )
    _doubt_unused(own)
    opening, handling = (np.zeros(()) if each is None else each for each in (opening, handling))
    with naming(own.sheet.name):
        return Plants(costs, limits, opening, handling, plants.names)


def _ids_of(members: Members, main: View) -> Ids:
    """The members as ids to match others against."""
    names = members.names or list(map(str, range(members.count)))
    view = members.listings[0].view if members.listings else main
    return Ids(view.sheet, names, np.arange(members.count), str)


def _long(view: View, sites: Ids, plants: Ids | None) -> _Lanes | None:
    """The lanes of a table with a column each for the plants and the sites; None if it has not."""
    header = Ids.of_header(view.sheet, view.sheet.columns[1:]) if view.sheet.columns[1:] else None
    if header is None or any(known and header.overlap(known) for known in (sites, plants)):
        return None
    columns = [c for c in view.sheet.columns if not (c.has_fractions or view.is_counter(c))]

    def merit(column: Column, role: str, known: Ids | None) -> tuple[float, ...]:
        is_plants = view.words.has_role(column.name, "plant")
        is_sites = view.words.has_role(column.name, "site", "zone") and not is_plants
        overlap = view.ids(column).overlap(known) if known else 0
        named = (is_plants if role == "plant" else is_sites) and (overlap > 0 or not known)
        return column is view.flagged(role), named, overlap, not column.is_numeric

    for role, known in (("site", sites), ("plant", plants)):
        ranked = {c: merit(c, role, known) for c in columns if c in view.spare}
        if not any(best := max(ranked.values(), default=())):
            view.roles.clear()
            return None
        if len(alike := [column for column in ranked if ranked[column] == best]) > 1:
            view.ask(role, alike)
        view.roles[role] = alike[0]
    lanes.claim_cost_and_distance(view)
    costs = pair_costs(view, column := claim_measure(view, "cost"))
    view.refuse(column, costs < 0, "is below 0")
    if names_length(column.name) and not view.flagged("cost"):
        view.sheet.warn(f"{titles([column])} is taken for the cost of each unit on the lane")
    return _Lanes(view.ids(view.roles["plant"]), view.ids(view.roles["site"]), costs)


def _wide(view: View, sites: Ids, plants: Ids | None) -> _Lanes:
    first, *rest = view.sheet.columns
    if not (body := [c for c in rest if not view.words.has_role(c.name, *_TELLING)]):
        view.sheet.fail(
            f"it needs a column each for the plant, the site and the cost; {view.listing()}"
        )
    down, across = view.ids(first), Ids.of_header(view.sheet, body)

    def fit(as_sites: Ids, as_plants: Ids) -> float:
        return as_sites.overlap(sites) + (as_plants.overlap(plants) if plants else 0)

    rows_are_plants = fit(across, down) > fit(down, across)
    if fit(across, down) == fit(down, across):
        rows_are_plants = view.words.has_role(first.name, "plant")
        if not (rows_are_plants or view.words.has_role(first.name, "site")):
            view.sheet.fail("are its rows plants or sites? Head the first column 'plant' or 'site'")
    view.roles["plant" if rows_are_plants else "site"], view.body = first, set(body)
    cells = [view.costs(column) for column in body]
    for column, costs in zip(body, cells, strict=True):
        view.refuse(column, costs < 0, "is below 0")
    columns, rows = np.divmod(np.arange(len(body) * len(view.sheet)), len(view.sheet))
    down, across = down.only(rows), across.only(columns)
    return _Lanes(*((down, across) if rows_are_plants else (across, down)), np.concatenate(cells))


def _doubt_unused(view: View) -> None:
    for column in view.spare:
        name = column.name
        is_idle = view.words.has_role(name, "counter", "id", "fact") or names_length(name)
        is_telling = view.words.has_role(column.name, "product", *_TELLING)
        if is_telling or (column.is_numeric and column.has_numbers and not is_idle):
            view.sheet.warn(
                f"column {titles([column])} is not used: a lane has only its cost, and a plant, "
                "in --plants, only a 'capacity', an 'opening cost' and a 'unit cost'"
            )
