"""Generalized assignment from tables: a row for each pair, or matrices."""

import numpy as np

from coop.families.assignment.matrices import is_matrix, read_matrices
from coop.families.assignment.problem import LARGEST_USAGE, Assignment
from coop.families.service import plausibility
from coop.families.service.markers import pair_costs
from coop.families.service.options import CAPACITY, ROWS
from coop.inputs.files import naming
from coop.inputs.limits import check_table_fits
from coop.inputs.sheets.roles import ID, Role
from coop.inputs.tables.members import Members
from coop.inputs.tables.pairs import Pairs, Side, read_pairs
from coop.inputs.tables.view import View
from coop.protocol.arrays import Floats
from coop.protocol.wording import counted

ROLES = (
    Role("resource", "member", (rf"(resource|agent|machine|worker|server|bin)s?( ?{ID})?",)),
    Role("job", "member", (rf"(job|task|item|order)s?( ?{ID})?",)),
    Role(
        "usage",
        "measure",
        (r"(resource )?(usage|use|consumption|requirement)", r"size|load|weight|demand"),
    ),
    CAPACITY,
    Role("profit", "hint", (r"profit|benefit|revenue|value",)),
)


def read_assignment(
    view: View, usage: View | None, own: View | None
) -> tuple[Assignment, str, list[str]]:
    """With the table's shape, and how it was read. `own` is the resources' own table."""
    if is_matrix(view):
        resources, jobs, costs, amounts, limits, turned = read_matrices(view, usage, own)
        shape, rows, columns = "wide", *((resources, jobs) if turned else (jobs, resources))
        down, across = (counted(each.count, each.noun) for each in (rows, columns))
        note = f"a matrix of {down} in rows by {across}"
    else:
        if usage:
            usage.sheet.fail(
                f"--usage goes with a matrix, but {view.sheet.name} has a row per pair"
            )
        pairs, costs, amounts = _read_pairs(view, own)
        resources, jobs, limits, shape, note = (
            pairs.providers,
            pairs.clients,
            None,
            "long",
            pairs.note,
        )
    capacities = _capacities(resources, limits, own or view, own is not None)
    with naming(view.sheet.name):
        problem = Assignment(
            costs,
            amounts,
            capacities,
            maximise=bool(view.reading["maximise"]),
            penalty=view.reading["penalty"],
            job_names=jobs.names,
            resource_names=resources.names,
        )
    view.sheet.warn(
        *plausibility.doubts_about_members(resources, jobs, bool(own)),
        *plausibility.doubts_about_costs(view, costs),
    )
    notes = [view.note(note + "; each job uses 1 of a capacity" * (amounts is None))]
    notes += [usage.note("a matrix of usage")] if usage else []
    return problem, shape, notes + ([own.note(counted(resources.count, "resource"))] if own else [])


def _read_pairs(view: View, own: View | None) -> tuple[Pairs, Floats, Floats | None]:
    """And the costs and the usage, as [job, resource]."""
    with naming(view.sheet.name):
        view.reading.refuse([ROWS], "is for a matrix, and this is not read as one")
    _claim_measures(view)
    pairs = read_pairs(view, Side("resource", own, "capacity"), Side("job", None, "usage"))
    shape = pairs.clients.count, pairs.providers.count
    with naming(view.sheet.name):
        check_table_fits(*shape)
    costs, prices = np.full(shape, np.inf), pair_costs(view, view.roles["cost"])
    costs[pairs.client, pairs.provider] = prices
    spare = [
        c
        for c in view.spare
        if c.is_numeric
        and not view.words.has_role(c.name, "capacity", "counter")
        and c is not view.flagged("capacity")
    ]
    if "usage" not in view.roles and spare and not view.is_declined("usage"):
        view.ask("usage", spare, optional=True)
    view.sheet.warn(*plausibility.doubts_about_pairs(view, pairs))
    if (column := view.roles.get("usage")) is None:
        return pairs, costs, None
    usage, amounts = np.zeros(shape), np.where(prices < np.inf, view.numbers(column), 0)
    if np.isnan(amounts).any():
        view.sheet.fail_at(int(np.isnan(amounts).argmax()), column, "the cell is blank")
    view.refuse(
        column, (amounts < 0) | (amounts > LARGEST_USAGE), f"is not from 0 to {LARGEST_USAGE:g}"
    )
    usage[pairs.client, pairs.provider] = amounts
    return pairs, costs, usage


def _claim_measures(view: View) -> None:
    if sum(not column.is_numeric for column in view.spare) < 2 and not any(
        view.candidates(role) for role in ("resource", "usage")
    ):
        view.sheet.fail(
            "generalized assignment needs a row per pair, with its job, resource, cost and usage; "
            f"{view.listing()}. If they are those, give --column resource=NAME"
        )
    if not (view.claim("cost") or view.claim("cost", usual="profit")):
        view.ask("cost", [column for column in view.spare if column.is_numeric])
    view.claim("usage")
    name, said = view.roles["cost"].name, view.reading["maximise"] or view.flagged("cost")
    if view.words.has_role(name, "profit") and not said:
        view.sheet.fail(
            f"give --maximise if {name!r} is a gain, or --column cost={name} if it is a cost"
        )


def _capacities(
    resources: Members, margin: Floats | None, source: View, listed: bool
) -> Floats | float:
    """By flag, from a column, or from the last rows of a matrix. A blank one is no limit."""
    if (everywhere := source.reading["capacity"]) is not None:
        return float(everywhere)
    for listing, column in resources.columns("capacity"):
        return resources.gather(listing, column, listing.view.limits(column), blank=np.inf)
    if margin is not None:
        return margin
    if numeric := [column for column in source.spare if column.is_numeric]:
        source.ask("capacity", numeric)
    return source.sheet.fail(
        "there are no capacities: add a column, or give --capacity N"
        + " or --resources TABLE" * (not listed)
    )
