"""The two text formats of the facility location libraries: UflLib simple and OR-Library cap."""

import re

import numpy as np

from coop.families.location.model.problem import FacilityLocation
from coop.inputs.words import Words, as_rows, check_header_fits, fault_in
from coop.protocol.data.arrays import Floats
from coop.protocol.data.checks import LARGEST
from coop.protocol.wording import exactly

_TITLE = re.compile(r"\s*FILE\s*:[^\n]*", re.IGNORECASE)


def has_title(text: str) -> bool:
    return bool(_TITLE.match(text))


def without_title(text: str) -> str:
    return text[title.end() :] if (title := _TITLE.match(text)) else text


def cap_length(sites: float, customers: float) -> float:
    """How many words a cap file has."""
    return 2 + 2 * float(sites) + float(customers) * (float(sites) + 1)


def recognise(text: str) -> str | None:
    """The format's name; None if the text does not start like either."""
    if has_title(text):
        return "simple"
    header = Words(text).first_line()
    if not header or fault_in(header[0]):
        return None
    if len(header) in (2, 3):
        return "cap" if len(header) == 2 else "simple" if not header[2].strip("0.") else "pmed"
    # The lines are broken elsewhere. A simple file goes on with a 0 and its first site's number.
    words = text.split(maxsplit=4)
    if words[2:4] == ["0", "1"] and words[0].isdecimal() and words[1].isdecimal():
        length = cap_length(float(words[0]), float(words[1]))
        return "cap" if len(text.split()) == length and words[1] != "1" else "simple"
    return "cap"


def read_simple(text: str) -> FacilityLocation:
    title = _TITLE.match(text)
    words = Words(text, title.end() if title else 0)
    sites, customers = _read_sizes(words)
    if words.number("the header's closing 0") != 0:
        words.fail("the header must end in 0")
    numbers = words.remaining_numbers()
    width = customers + 2
    numbering = numbers[: sites * width : width]
    if (wrong := np.flatnonzero(numbering != np.arange(1, len(numbering) + 1))).size:
        site = int(wrong[0])
        hint = f"; does the site before have {customers} service costs?" if site else ""
        words.fail(
            f"expected site number {site + 1}, found {numbering[site]:g}{hint}", site * width
        )
    rows = as_rows(words, numbers, sites, width, "site")
    _check_costs(words, rows, first_service_column=2)
    return FacilityLocation(rows[:, 1], rows[:, 2:].T)


def read_cap(
    text: str, with_capacities: bool = False, capacity: float | None = None
) -> FacilityLocation:
    """Read a cap file. `capacity` replaces the file's own, which may be no more than the word."""
    words = Words(text)
    sites, customers = _read_sizes(words)
    opening, capacities = [], []
    for site in range(1, sites + 1):
        word = words.word(f"the capacity of site {site} of {sites}")
        if word.lower() != "capacity" and (fault := fault_in(word)):
            words.fail(f"the capacity of site {site}: {fault}")
        if with_capacities and capacity is None:
            if word.lower() == "capacity" or float(word) < 0:
                words.fail(f"site {site} has {word!r} for its capacity: give --capacity N")
            capacities.append(float(word))
        opening.append(words.number(f"the opening cost of site {site} of {sites}"))
        if abs(opening[-1]) > LARGEST:
            words.fail(_out_of_range(opening[-1]))
    rows = as_rows(words, words.remaining_numbers(), customers, sites + 1, "customer")
    _check_costs(words, rows, first_service_column=1)
    if not with_capacities:
        return FacilityLocation(opening, rows[:, 1:])
    for customer in np.flatnonzero(rows[:, 0] < 0)[:1].tolist():
        words.fail(f"the demand of customer {customer + 1} is negative", customer * (sites + 1))
    return FacilityLocation(
        opening, rows[:, 1:], capacities=capacities or capacity, demands=rows[:, 0]
    )


def write_simple(problem: FacilityLocation, title: str) -> str:
    lines = [f"FILE: {title}", f"{problem.n_sites} {problem.n_customers} 0"]
    for site, opening in enumerate(problem.opening_costs):
        costs = [float(opening), *problem.service_costs[:, site].tolist()]
        lines.append(f"{site + 1} " + " ".join(map(exactly, costs)))
    return "\n".join(lines) + "\n"


def _read_sizes(words: Words) -> tuple[int, int]:
    sites, customers = words.count("the number of sites"), words.count("the number of customers")
    check_header_fits(words, sites, customers)
    return sites, customers


def _check_costs(words: Words, rows: Floats, first_service_column: int) -> None:
    forbidden = (rows == np.inf) & (np.arange(rows.shape[1]) >= first_service_column)
    wrong = (np.abs(rows) > LARGEST) & ~forbidden
    if wrong.any():
        index = int(wrong.argmax())
        words.fail(_out_of_range(rows.flat[index]), index)


def _out_of_range(value: float) -> str:
    return f"{value:g} is past the limit of {LARGEST:g}; only a service cost may be inf"
