"""Generalized assignment from tables: a row for each pair, matrices, or ranked choices."""

from dataclasses import replace

import numpy as np

from coop.families.assignment.problem import LARGEST_USAGE, Assignment
from coop.families.assignment.reading.choices import CHOICE, holds_choices, read_choices
from coop.families.assignment.reading.matrices import (
    is_matrix,
    is_usage_list,
    read_matrices,
    usage_by_job,
)
from coop.families.assignment.reading.nameless import Axis, as_list
from coop.families.assignment.reading.parts import Parts
from coop.families.service import plausibility
from coop.families.service.markers import pair_costs
from coop.families.service.options import CAPACITY, ROWS
from coop.inputs.files import naming
from coop.inputs.reading import TABLE_FORMATS
from coop.inputs.sheets.roles import ID, Role
from coop.inputs.sheets.sheet import Column, looks_numeric, titles
from coop.inputs.tables.members import Members, is_constant_per
from coop.inputs.tables.pairs import Side, read_pairs
from coop.inputs.tables.view import View, column_flag
from coop.protocol.data.arrays import Bools, Floats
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
    CHOICE,
    Role("penalty", "measure", (r"((unassigned|rejection) )?penalt(y|ies)( costs?)?",)),
    Role("profit", "hint", (r"profit|benefit|revenue|value",)),
)


def read_assignment(
    view: View, usage: View | None, own: View | None
) -> tuple[Assignment, str, list[str]]:
    """The problem, its table's layout in words, and notes on how it was read.

    `own` is the resources' own table.
    """
    reading, usage = view.reading, usage and as_list(usage, "usage")
    own = own and _with_header(as_list(own, "capacity"))
    if holds_choices(view, own):
        layout, parts = "ranked choices", _with_usage_list(view, read_choices(view, own), usage)
    elif is_matrix(view, usage, own):
        layout, (parts, view) = TABLE_FORMATS["wide"], read_matrices(view, usage, own)
    else:
        layout = TABLE_FORMATS["long"]
        parts = _with_usage_list(view, _read_pairs(view, own, bool(usage)), usage)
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
    settled = parts.usage is not None or own or view.is_declined("usage")
    if layout == TABLE_FORMATS["wide"] and not settled:
        for place in np.flatnonzero(np.isinf(problem.capacities))[-1:].tolist():
            who = parts.resources.one(place)
            advice = "if it holds the jobs' sizes, name it usage; if not, give --column usage="
            view.sheet.warn(f"{who} has no limit; {advice}")
    notes = [view.note(parts.note + "; each job uses 1 of a capacity" * (parts.usage is None))]
    if usage and parts.usage is not None:
        notes.append(
            usage.note("a matrix of usage" if parts.usage.ndim > 1 else "each job's usage")
        )
    notes += [own.note(counted(parts.resources.count, "resource"))] if own else []
    return problem, layout, notes


def _with_header(own: View) -> View:
    """The resources' table, which must have a header, or its first resource would pass for one."""
    first, *others = own.sheet.columns
    numeric = [column for column in others if column.has_numbers]
    untitled = numeric and all(looks_numeric(each.name) or not each.name for each in numeric)
    if untitled and not (own.words.is_id_name(first.name) or own.flagged("capacity")):
        own.sheet.fail("it needs a header, such as resource,capacity")
    return own


def _with_usage_list(view: View, parts: Parts, usage: View | None) -> Parts:
    """The parts of a main table that is no matrix, with the usage from `--usage`."""
    with naming(view.sheet.name):
        view.reading.refuse([ROWS], "is for a matrix, and this is not read as one")
    if usage is None:
        return parts
    jobs, resources = _axis(view, parts.jobs), _axis(view, parts.resources)
    if len(usage.sheet.columns) < 2 or not is_usage_list(usage, jobs, resources):
        usage.sheet.fail(
            f"{view.sheet.name} is no matrix, so --usage takes a list: each job's id and usage"
        )
    if parts.usage is not None:
        usage.sheet.fail(
            f"{view.sheet.name} has the usage too, as {titles([view.roles['usage']])}: "
            "leave out --usage, or remove that column"
        )
    return parts._replace(usage=usage_by_job(usage, jobs))


def _axis(view: View, members: Members) -> Axis:
    if not members.names:
        return Axis(view.sheet, members.count, None)
    own = (each.members for each in members.listings if each.view is view)
    ids = view.ids(view.roles.get(members.noun, view.sheet.columns[0]))
    codes = next(own, np.arange(members.count))
    return Axis(view.sheet, members.count, replace(ids, names=members.names, codes=codes))


def _read_pairs(view: View, own: View | None, has_usage_table: bool) -> Parts:
    _claim_measures(view)
    pairs = read_pairs(view, Side("resource", own, "capacity"), Side("job", None, "usage"))
    shape, cells = (pairs.clients.count, pairs.providers.count), (pairs.client, pairs.provider)
    view.check_fits(*shape)
    costs, usage = np.full(shape, np.inf), None
    costs[cells] = prices = pair_costs(view, view.roles["cost"])
    penalty = pairs.clients.numbers("penalty", least=0)
    looked_for = "usage" in view.roles or not has_usage_table
    if looked_for and (amounts := _usage_per_row(view, prices < np.inf)) is not None:
        usage = np.zeros(shape)
        usage[cells] = amounts
    view.sheet.warn(*plausibility.doubts_about_pairs(view, pairs))
    return Parts(pairs.providers, pairs.clients, costs, usage, penalty, None, pairs.note)


def _claim_measures(view: View) -> None:
    """Give a long table's costs and usage their columns."""
    if sum(not column.is_numeric for column in view.spare) < 2 and not any(
        view.candidates(role) for role in ("resource", "usage")
    ):
        view.sheet.fail(
            "generalized assignment needs a row per pair, with its job, resource, cost and usage; "
            f"{view.listing()}. If they are those, give --column resource=NAME; "
            "if it is a matrix, give --format wide"
        )
    if not (view.claim("cost") or view.claim("cost", usual="profit")):
        view.ask("cost", _unnamed_numbers(view))
    view.claim("usage")
    name, said = view.roles["cost"].name, view.reading["maximise"] or view.flagged("cost")
    if view.words.has_role(name, "profit") and not said:
        flag = column_flag("cost", view.roles["cost"])
        view.sheet.fail(f"give --maximise if {name!r} is a gain, or {flag} if it is a cost")


def _unnamed_numbers(view: View) -> list[Column]:
    """The spare columns of numbers whose names give them no role."""
    roles = ("job", "resource", "usage", "capacity", "penalty")
    named = {column for role in roles for column in view.candidates(role)}
    numeric = (column for column in view.spare if column.is_numeric and column not in named)
    return [c for c in numeric if c.sample and not view.is_counter(c)]


def _usage_per_row(view: View, allowed: Bools) -> Floats | None:
    """The usage in each row of a long table; None only if no column is left that could be it."""
    if (column := view.roles.get("usage")) is None:
        if (spare := _unnamed_numbers(view)) and not view.is_declined("usage"):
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
    """The capacities: by flag, from a column, or from a matrix's margin. A blank is no limit."""
    given: Floats | float | None = main.reading["capacity"]
    for listing, column in parts.resources.columns("capacity") if given is None else ():
        given = parts.resources.gather(listing, column, listing.view.limits(column), blank=np.inf)
        if parts.capacities is not None and not np.array_equal(given, parts.capacities):
            main.sheet.warn(f"the capacities in {listing.view.sheet.name} replace the matrix's")
        break
    if (capacities := parts.capacities if given is None else given) is not None:
        return capacities
    source, other_way = own or main, " or --resources TABLE" * (own is None)
    if numeric := _numbers_by_member(source, parts.resources):
        source.ask("capacity", numeric)
    return source.sheet.fail(
        f"there are no capacities: add a column, or give --capacity N{other_way}"
    )


def _numbers_by_member(view: View, members: Members) -> list[Column]:
    """The columns without a role that have one number for each member."""
    return [
        column
        for listing in members.listings
        for column in (_unnamed_numbers(view) if listing.view is view else ())
        if (values := view.readable_numbers(column)) is not None
        and is_constant_per(listing.members, values)
    ]
