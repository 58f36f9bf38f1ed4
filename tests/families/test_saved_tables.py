"""However a table is saved, it gives the same problem, or a message that names the cause."""

import itertools

import numpy as np
import pytest

from coop.api.families import statement_of
from tests.families.tables import message, read
from tests.inputs.files import text

JOBS, HOSTS = ["Zürich", "café", "Elm Road", "gate", "yard"], ["Zoë", "north-2", "Cy"]


def layouts():
    """By name: the tables by their options, and the other options."""
    rng = np.random.default_rng(5)
    costs, usage = (
        (rng.integers(10, 400, (5, 3)) / 4).tolist(),
        rng.integers(2, 40, (5, 3)).tolist(),
    )
    sizes, rooms = [row[0] + 0.5 for row in usage], [300, 250.5, 410]
    picks = [rng.permutation(HOSTS)[:2].tolist() for _ in JOBS]
    pairs = list(itertools.product(range(5), range(3)))

    def by_job(header, *parts):
        rows = zip(JOBS, *parts, strict=True)
        return [header, *([job, *itertools.chain(*rest)] for job, *rest in rows)]

    def by_host(*header):
        return [header, *zip(HOSTS, rooms, strict=True)]

    def long(*header):
        return [header, *([JOBS[j], HOSTS[h], costs[j][h]] for j, h in pairs)]

    size, staff = [[each] for each in sizes], by_host("worker", "capacity")
    matrix = by_job(["job", *HOSTS], costs)
    edged = [*by_job(["job", *HOSTS, "size"], costs, size), ["capacity", *rooms, ""]]
    modules = {
        "source": by_job(["service", "memory"], size),
        "processors": by_host("host", "memory"),
        "links": [["from", "to", "calls"], *zip(JOBS, JOBS[1:], sizes, strict=False)],
    }
    return {
        "matrices": (
            {"source": matrix, "usage": by_job(["job", *HOSTS], usage), "resources": staff},
            {},
        ),
        "margins": ({"source": edged}, {"problem": "gap"}),
        "turned": ({"source": list(zip(*edged, strict=True))}, {"problem": "gap"}),
        "pairs": (
            {"source": long("task", "worker", "cost"), "usage": by_job(["task", "hours"], size)},
            {"capacity": 90},
        ),
        "bare": ({"source": costs, "usage": usage, "resources": staff}, {"format": "wide"}),
        "choices": (
            {"source": by_job(["name", "choice 1", "choice 2"], picks), "resources": staff},
            {},
        ),
        "moves": (
            {
                "source": by_job(["vm", "from", "to", "memory"], picks, size),
                "processors": by_host("host", "memory"),
            },
            {},
        ),
        "modules": (modules | {"execution_costs": by_job(["service", *HOSTS], costs)}, {}),
        "module pairs": (modules | {"execution_costs": long("service", "host", "cost")}, {}),
    }


LAYOUTS = layouts()
DIALECTS = [(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", ".")]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "cp1252"]
CASES = [str, str.upper, str.lower, str.title]
TITLES = [[], [["Plan for March"], []], [["Q1"], ["Exported yesterday"], []], [["Plan", "", ""]]]


def saved(rows, rng):
    def any_of(choices):
        return choices[rng.integers(len(choices))]

    (delimiter, mark), newline = any_of(DIALECTS), any_of(["\n", "\r\n"])
    title = text(any_of(TITLES), delimiter, newline=newline)
    body = text(rows, delimiter, lambda n: str(n).replace(".", mark), any_of(CASES), newline)
    return (title + body).encode(any_of(ENCODINGS))


def fingerprint(tables, options):
    return statement_of(read(**tables, **options, strict=True)).fingerprint()


@pytest.mark.parametrize("name", LAYOUTS)
def test_separators_encodings_letter_case_and_titles_change_nothing(name):
    (tables, options), rng = LAYOUTS[name], np.random.default_rng(1)
    plain = {role: text(rows) for role, rows in tables.items()}
    expected = fingerprint(plain, options)
    for role, _ in itertools.product(tables, range(12)):
        content = saved(tables[role], rng)
        assert fingerprint(plain | {role: content}, options) == expected, content


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_title_of_two_cells_changes_nothing_or_is_named(name):
    tables, options = LAYOUTS[name]
    plain = {role: text(rows) for role, rows in tables.items()}
    for role, content in plain.items():
        titled = plain | {role: f"Exported:,yesterday\n\n{content}"}
        if said := message(**titled, **options):
            assert "header" in said
        else:
            assert fingerprint(titled, options) == fingerprint(plain, options)
