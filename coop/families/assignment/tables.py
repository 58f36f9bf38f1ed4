"""Generalized assignment from tables: a row for each pair, or matrices."""

import numpy as np

from coop.families.assignment.matrices import Parts, is_matrix, read_matrices
from coop.families.assignment.problem import LARGEST_USAGE, Assignment
from coop.families.service import plausibility
from coop.families.service.markers import pair_costs
from coop.families.service.options import CAPACITY, ROWS
from coop.inputs.files import naming
from coop.inputs.limits import check_table_fits
from coop.inputs.sheets.roles import ID, Role
from coop.inputs.tables.pairs import Side, read_pairs
from coop.inputs.tables.view import View
from coop.protocol.arrays import Bools, Floats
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
    Role("penalty", "measure", (r"((unassigned|rejection) )?penalt(y|ies)( costs?)?",)),
    Role("profit", "hint", (r"profit|benefit|revenue|value",)),
)


def read_assignment(
    view: View, usage: View | None, own: View | None
) -> tuple[Assignment, str, list[str]]:
    """With the table's shape, and how it was read. `own` is the resources' own table."""
    shape, reading = "wide" if is_matrix(view) else "long", view.reading
    if usage and shape == "long":
        usage.sheet.fail(f"--usage goes with a matrix, but {view.sheet.name} has a row per pair")
    parts = read_matrices(view, usage, own) if shape == "wide" else _read_pairs(view, own)
    capacities = _capacities(parts, view, own)
    with naming(view.sheet.name):
        problem = Assignment(
            parts.costs,
            parts.usage,
            capacities,
            maximise=bool(reading["maximise"]),
            penalty=parts.penalty if reading["penalty"] is None else reading["penalty"],
            job_names=parts.jobs.names,
            resource_names=parts.resources.names,
        )
    view.sheet.warn(
        *plausibility.doubts_about_members(parts.resources, parts.jobs, bool(own)),
        *plausibility.doubts_about_costs(view, parts.costs),
    )
    if shape == "wide" and parts.usage is None and not own:
        for place in np.flatnonzero(np.isinf(problem.capacities))[-1:].tolist():
            who = parts.resources.one(place)
            view.sheet.warn(f"{who} has no limit; if it holds the jobs' sizes, name it usage")
    notes = [view.note(parts.note + "; each job uses 1 of a capacity" * (parts.usage is None))]
    notes += [usage.note("a matrix of usage")] if usage else []
    notes += [own.note(counted(parts.resources.count, "resource"))] if own else []
    return problem, shape, notes


def _read_pairs(view: View, own: View | None) -> Parts:
    with naming(view.sheet.name):
        view.reading.refuse([ROWS], "is for a matrix, and this is not read as one")
    _claim_measures(view)
    pairs = read_pairs(view, Side("resource", own, "capacity"), Side("job", None, "usage"))
    shape, cells = (pairs.clients.count, pairs.providers.count), (pairs.client, pairs.provider)
    with naming(view.sheet.name):
        check_table_fits(*shape)
    costs, usage = np.full(shape, np.inf), None
    costs[cells] = prices = pair_costs(view, view.roles["cost"])
    penalty = pairs.clients.numbers("penalty", least=0)
    if (amounts := _usage_per_row(view, prices < np.inf)) is not None:
        usage = np.zeros(shape)
        usage[cells] = amounts
    view.sheet.warn(*plausibility.doubts_about_pairs(view, pairs))
    return Parts(pairs.providers, pairs.clients, costs, usage, penalty, None, pairs.note)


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


def _usage_per_row(view: View, allowed: Bools) -> Floats | None:
    """None only if no column of numbers is left that could be it."""
    if (column := view.roles.get("usage")) is None:
        spare = [
            each
            for each in view.spare
            if each.is_numeric and each not in view.candidates("capacity")
        ]
        spare = [each for each in spare if not view.words.has_role(each.name, "counter")]
        if spare and not view.is_declined("usage"):
            view.ask("usage", spare, optional=True)
        return None
    amounts = np.where(allowed, view.numbers(column), 0)
    if np.isnan(amounts).any():
        view.sheet.fail_at(int(np.isnan(amounts).argmax()), column, "the cell is blank")
    view.refuse(
        column, (amounts < 0) | (amounts > LARGEST_USAGE), f"is not from 0 to {LARGEST_USAGE:g}"
    )
    return amounts


def _capacities(parts: Parts, main: View, own: View | None) -> Floats | float:
    """By flag, from a column, or from the edge of a matrix. A blank one is no limit."""
    if (everywhere := main.reading["capacity"]) is not None:
        return float(everywhere)
    for listing, column in parts.resources.columns("capacity"):
        return parts.resources.gather(listing, column, listing.view.limits(column), blank=np.inf)
    if parts.capacities is not None:
        return parts.capacities
    source, other_way = own or main, " or --resources TABLE" * (own is None)
    if numeric := [column for column in source.spare if column.is_numeric]:
        source.ask("capacity", numeric)
    return source.sheet.fail(
        f"there are no capacities: add a column, or give --capacity N{other_way}"
    )
