"""The transportation problem in rational arithmetic, by successive shortest paths."""

import math
from collections import defaultdict
from fractions import Fraction


def least_cost(demands, capacities, costs):
    """None if it is infeasible. `costs` are for a whole customer, and indexed [customer, site]."""
    rooms, flows, total = list(capacities), defaultdict(Fraction), Fraction()
    rates = [
        {site: Fraction(cost) / (demand or 1) for site, cost in enumerate(row) if cost < math.inf}
        for demand, row in zip(demands, costs, strict=True)
    ]
    for customer, left in enumerate(demands):
        if not rates[customer]:
            return None
        total += 0 if left else min(rates[customer].values())
        while left:
            paths = _shortest_paths(customer, rates, flows)
            if not (ends := [(*path, site) for site, path in paths.items() if rooms[site]]):
                return None
            length, steps, end = min(ends, key=lambda each: (each[0], len(each[1])))
            amount = min(left, rooms[end], *(flows[who, old] for who, old, _ in steps[1:]))
            for who, old, new in steps:
                flows[who, new] += amount
                if old is not None:
                    flows[who, old] -= amount
            left, rooms[end], total = left - amount, rooms[end] - amount, total + length * amount
    return total


def _shortest_paths(customer, rates, flows):
    """To each site: its length, and its steps, each a customer who goes from a site to another."""
    paths = {site: (rate, [(customer, None, site)]) for site, rate in rates[customer].items()}
    changed = True
    while changed:
        changed = False
        for (who, old), amount in flows.items():
            for new, rate in rates[who].items() if amount and old in paths else ():
                length = paths[old][0] - rates[who][old] + rate
                if new not in paths or length < paths[new][0]:
                    paths[new], changed = (length, [*paths[old][1], (who, old, new)]), True
    return paths
