"""Who is open and who goes where, as JSON and UflLib's .opt files say it."""

import difflib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from coop.inputs.words import Words
from coop.protocol.answers.result import ServiceResult
from coop.protocol.contracts.settings import refuse_unknown
from coop.protocol.contracts.statement import Claim
from coop.protocol.data.checks import as_list
from coop.protocol.data.roster import Roster
from coop.protocol.errors import InputError
from coop.protocol.wording import exactly

_CHECKED = ("open", "assignment", "shares", "objective")

Share = tuple[int, int, float]  # a client, a provider, and the fraction served there
_MISSPELT = 0.8  # how alike a key and a checked one are, as after one slip in five letters


@dataclass(frozen=True)
class Plan(Claim):
    """The open providers and who serves each client, by position. Either implies the other."""

    open: list[int] | None
    assignment: Sequence[int | None] | None = None  # None for a client that is not served
    shares: Sequence[Share] | None = None  # where clients may be shared; they outrank `assignment`
    inbound: Sequence[Share] | None = None  # a provider, a source, and its part of the load


def plan_in(
    result: Mapping[str, Any], providers: Roster, clients: Roster, sources: Roster | None = None
) -> Plan:
    """The plan in a JSON result."""
    if "format" not in result:  # Written by hand: a misspelt key must not pass for a checked one.
        alike = [
            key for key in result if difflib.get_close_matches(key, _CHECKED, cutoff=_MISSPELT)
        ]
        refuse_unknown(alike, _CHECKED)
    if not (result.get("open") or result.get("assignment") or result.get("shares")):
        raise InputError("holds no solution: 'open' and 'assignment' are missing or empty")
    chosen, serving = None, None
    if result.get("open") is not None:
        chosen = sorted(set(providers.positions("open", result["open"])))
    if result.get("assignment") is not None:
        serving = _assignment(result, providers, clients)
    if result.get("shares") is None:
        return Plan(chosen, serving)
    shares = _shares(result["shares"], providers, clients)
    pairs = {share[:2] for share in shares}
    for client, provider in enumerate(serving or ()):
        if provider is not None and (client, provider) not in pairs:
            raise InputError(
                f"assignment gives {clients.one(client)} to {providers.one(provider)}, but shares "
                "does not: leave out the one that is outdated"
            )
    inbound = (
        _inbound(result["inbound"], providers, sources)
        if sources and result.get("inbound")
        else None
    )
    return Plan(chosen, serving or largest_shares(shares, clients.count), shares, inbound)


def largest_shares(shares: Sequence[Share], clients: int) -> list[int | None]:
    """For each client, the provider that has its largest share."""
    largest = {client: provider for client, provider, _ in sorted(shares, key=lambda row: row[2])}
    return [largest.get(client) for client in range(clients)]


def write_opt(result: ServiceResult, providers: Roster) -> bytes:
    if result.objective is None or None in result.assignment:
        raise InputError(".opt needs a solution that serves everyone; write .json instead")
    serving = providers.positions("assignment", result.assignment)
    return " ".join([*map(str, serving), exactly(result.objective)]).encode() + b"\n"


def _assignment(result: Mapping[str, Any], providers: Roster, clients: Roster) -> list[int | None]:
    """Each client's provider, by name where both sides have names: rows may have been sorted."""
    labels = as_list("assignment", result["assignment"])
    if len(labels) != clients.count:
        raise InputError(f"assignment has {len(labels)} entries, for {clients}")
    if clients.names and result.get("customers"):
        order = clients.positions("customers", result["customers"])
        if sorted(order) != list(range(clients.count)):
            raise InputError(f"customers must name each of the {clients} once")
        labels = [labels[place] for place in sorted(range(len(order)), key=order.__getitem__)]
    served = [label for label in labels if label is not None]
    positions = iter(providers.positions("assignment", served))
    return [None if label is None else next(positions) for label in labels]


def _inbound(given: object, providers: Roster, sources: Roster) -> list[Share]:
    keys = providers.noun, sources.noun, "share"
    rows = as_list("inbound", given)
    triples = [[row.get(key) for key in keys] if isinstance(row, Mapping) else [] for row in rows]
    return _shares(triples, sources, providers, "inbound")


def _shares(given: object, providers: Roster, clients: Roster, key: str = "shares") -> list[Share]:
    rows = [as_list(f"{key}[{place}]", row) for place, row in enumerate(as_list(key, given))]
    for place, row in enumerate(rows):
        if len(row) != 3 or type(row[2]) not in (int, float) or not 0 <= row[2] <= 1:
            raise InputError(
                f"{key}[{place}] must be a {clients.noun}, a {providers.noun} "
                "and a fraction from 0 to 1"
            )
    who = clients.positions(key, [row[0] for row in rows])
    where = providers.positions(key, [row[1] for row in rows])
    return [(*pair, float(row[2])) for *pair, row in zip(who, where, rows, strict=True) if row[2]]  # type: ignore[misc]


def read_opt(text: str, providers: Roster, clients: Roster) -> Plan:
    words, serving = Words(text), []
    noun, last = providers.noun, providers.count - 1
    for client in range(1, clients.count + 1):
        provider = words.number(f"the {noun} of {clients.noun} {client} of {clients.count}")
        if not (provider.is_integer() and 0 <= provider <= last):
            words.fail(f"there is no {noun} {provider:g}; they run from 0 to {last}")
        serving.append(int(provider))
    objective = words.number(f"the cost after the last {clients.noun}'s {noun}")
    if math.isinf(objective):
        words.fail("the cost must be finite")
    if len(words.remaining_numbers()):
        words.fail(f"more numbers than a {noun} for each of {clients} and a cost")
    digits, _, exponent = text.split()[-1].lower().partition("e")
    rounding = 0.5 * 10 ** min(float(exponent or 0) - len(digits.partition(".")[2]), 300)
    return Plan(None, serving, objective=objective, rounding=rounding)
