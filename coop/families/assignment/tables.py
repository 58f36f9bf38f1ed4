"""Generalized assignment as a long table: job, resource, cost and usage."""

import numpy as np

from coop.families.assignment.problem import LARGEST_USAGE, SCALING_ADVICE, Assignment
from coop.families.service import plausibility
from coop.families.service.markers import pair_costs
from coop.families.service.options import CAPACITY
from coop.inputs.files import naming
from coop.inputs.limits import check_table_fits
from coop.inputs.sheets.roles import ID, Role
from coop.inputs.tables.pairs import Side, read_pairs
from coop.inputs.tables.view import View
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


def read_assignment(view: View, resources: View | None) -> tuple[Assignment, list[str]]:
    """And how it was read. The capacities are in the resources' own table, or along this one."""
    maximise = bool(view.reading["maximise"])
    if sum(not column.is_numeric for column in view.spare) < 2 and not any(
        view.candidates(role) for role in ("resource", "usage")
    ):
        view.sheet.fail(
            "generalized assignment needs a row per pair, with its job, resource, cost and usage; "
            f"{view.listing()}. If they are those, give --column resource=NAME"
        )
    if not view.claim("cost"):
        view.claim("cost", usual="profit")
    for role in ("cost", "usage"):
        if not view.claim(role):
            view.ask(role, [column for column in view.spare if column.is_numeric])
    if (
        not maximise
        and view.words.has_role(view.roles["cost"].name, "profit")
        and not view.flagged("cost")
    ):
        name = view.roles["cost"].name
        view.sheet.fail(
            f"give --maximise if {name!r} is a gain, or --column cost={name} if it is a cost"
        )
    pairs = read_pairs(view, Side("resource", resources, "capacity"), Side("job", None, "usage"))
    shape = pairs.clients.count, pairs.providers.count
    with naming(view.sheet.name):
        check_table_fits(*shape)

    prices, amounts = (
        pair_costs(view, view.roles["cost"]),
        view.numbers(column := view.roles["usage"]),
    )
    amounts = np.where(prices < np.inf, amounts, 0)
    if np.isnan(amounts).any():
        view.sheet.fail_at(int(np.isnan(amounts).argmax()), column, "the cell is blank")
    view.refuse(
        column, (amounts < 0) | (amounts > LARGEST_USAGE), f"is not from 0 to {LARGEST_USAGE:g}"
    )
    view.refuse(column, amounts != np.rint(amounts), f"is refused: {SCALING_ADVICE}")
    if (capacities := pairs.providers.numbers("capacity", least=0)) is None:
        source = resources or view
        if numeric := [column for column in source.spare if column.is_numeric]:
            source.ask("capacity", numeric)
        source.sheet.fail(
            "there are no capacities: add a column" + ", or --resources TABLE" * (not resources)
        )

    costs, usage = np.full(shape, np.inf), np.zeros(shape)
    costs[pairs.client, pairs.provider], usage[pairs.client, pairs.provider] = prices, amounts
    problem = Assignment(
        costs,
        usage,
        capacities,
        maximise=maximise,
        job_names=pairs.clients.names,
        resource_names=pairs.providers.names,
    )
    for doubt in (
        *plausibility.doubts_about_members(pairs.providers, pairs.clients, bool(resources)),
        *plausibility.doubts_about_pairs(view, pairs),
        *plausibility.doubts_about_costs(view, prices),
    ):
        view.sheet.warn(doubt)
    notes = [view.note(pairs.note)]
    return problem, notes + ([resources.note(counted(shape[1], "resource"))] if resources else [])
