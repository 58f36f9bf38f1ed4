"""Puts the question that the options ask to the places that a file holds."""

from collections.abc import Sequence

from coop.formats.reading import Reading
from coop.formats.tables.location import Places
from coop.location.problem import FacilityLocation, with_opening_cost
from coop.planning.question import PRICED, WEIGHTED, Question
from coop.planning.standard import standard_form
from coop.protocol.errors import InputError


def asked(
    places: Places, reading: Reading, warnings: Sequence[str] = ()
) -> FacilityLocation | Question:
    """A plain question of a benchmark file is a FacilityLocation. Adds to the places' notes."""
    location, from_tables = places.location, bool(places.notes)
    kind = _kind(places, reading)
    if kind != "uflp":
        reading.refuse("opening_cost", because=f"is for uflp: {kind} has no opening costs")
    elif reading.opening_cost is not None:
        location = with_opening_cost(location, reading.opening_cost)
    if from_tables:
        places.notes.extend(_ignored(places, kind, reading))
    options = {name: getattr(reading, name) for name in ("radius", "penalty", "unit_cost")}
    notes = [*places.notes, *warnings]
    question = Question(location, kind, p=reading.p, **options, _layout=places.layout, _notes=notes)
    plain = kind in PRICED and set(options.values()) == {None} and not from_tables
    return standard_form(question) if plain else question


def _kind(places: Places, reading: Reading) -> str:
    priced = places.has_opening_costs or reading.opening_cost is not None
    if reading.problem not in (None, "uflp") or priced:
        return reading.problem or "uflp"
    if reading.problem is None and (reading.p is not None or not places.notes):
        return "p-median"
    raise InputError(
        "there are no opening costs: give --opening-cost or a column of them, "
        "or the number of sites to open, with --problem p-median -p N"
    )


def _ignored(places: Places, kind: str, reading: Reading) -> list[str]:
    notes = []
    if places.has_opening_costs and kind != "uflp":
        notes.append(f"{kind} ignores the opening costs")
    elif places.has_opening_costs and reading.opening_cost is not None:
        notes.append("--opening-cost replaces the table's opening costs")
    if kind not in WEIGHTED and (places.location.weights != 1).any():
        notes.append(f"{kind} ignores the weights: every customer counts")
    return notes
