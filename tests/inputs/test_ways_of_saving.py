"""Tables with capacities mean the same, however they were saved."""

import itertools

import pytest

from tests.inputs.files import read, text

SITES, CUSTOMERS = ["Northgate", "Köln Süd", "Millrace"], ["Ash", "Birch", "Zürich", "Elm"]
COSTS = [[12.5, 31, 7.25], [28, 9.5, 44], [5, 17.75, 23], [36, 21, 14.5]]
DEMANDS, OPENING, CAPACITIES = [130, 110, 70, 1200], [1200, 1600.5, 800], [1000, 900, 1400]

BY_CUSTOMER = [[name, *row] for name, row in zip(CUSTOMERS, COSTS, strict=True)]
BY_SITE = list(map(list, zip(SITES, *COSTS, OPENING, CAPACITIES, strict=True)))
PAIRS = [(i, j, SITES[j], CUSTOMERS[i], COSTS[i][j]) for i in range(4) for j in range(3)]
LISTS = {
    "sites": [["Site", "Fixed cost", "Capacity"], *zip(SITES, OPENING, CAPACITIES, strict=True)],
    "customers": [["Customer", "Demand"], *zip(CUSTOMERS, DEMANDS, strict=True)],
}
LAYOUTS = {
    "long": {
        "source": [
            ["Depot", "Customer", "Cost", "Demand", "Fixed cost", "Capacity"],
            *([*row, DEMANDS[i], OPENING[j], CAPACITIES[j]] for i, j, *row in PAIRS),
        ]
    },
    "wide": {
        "source": [
            ["Region", *SITES, "Demand"],
            *([*row, demand] for row, demand in zip(BY_CUSTOMER, DEMANDS, strict=True)),
            ["Fixed cost", *OPENING, ""],
            ["Capacity", *CAPACITIES, ""],
        ]
    },
    "course": {
        "source": [
            ["From factory / To market", *CUSTOMERS, "Fixed cost", "Supply"],
            *BY_SITE,
            ["Demand", *DEMANDS, "", ""],
        ]
    },
    "matrix and lists": {"source": [["", *SITES], *BY_CUSTOMER], **LISTS},
    "lanes and lists": {"source": [["From", "To", "Cost"], *(r[2:] for r in PAIRS)], **LISTS},
}
DIALECTS = [(",", "."), (";", ","), ("\t", "."), ("|", ".")]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "cp1252"]
TITLES = {
    "none": [],
    "line": [["Network study"]],
    "sentence": [["Costs per unit, demand and capacity; draft 2"], []],
    "fields": [["Title:", "Network study"], ["Year:", 2024], []],
    "padded": [["Network study", *[""] * 2], [""] * 3],
}


@pytest.mark.parametrize("title", TITLES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_separators_encodings_case_and_titles_change_nothing(layout, title):
    ways = zip(itertools.product(DIALECTS, [str, str.upper, str.lower]), itertools.cycle(ENCODINGS))
    for ((delimiter, mark), case), encoding in ways:

        def number(value, mark=mark):
            return str(value).replace(".", mark)

        files = {
            role: text([*TITLES[title], *rows], delimiter, number, case, "\r\n").encode(encoding)
            for role, rows in LAYOUTS[layout].items()
        }
        got = read(**files, p=None, strict=True)
        places = got.question.places
        assert (got.sites, got.customers) == ([*map(case, SITES)], [*map(case, CUSTOMERS)])
        assert (got.costs, got.weights) == (COSTS, DEMANDS)
        assert (places.opening_costs.tolist(), places.capacities.tolist()) == (OPENING, CAPACITIES)
