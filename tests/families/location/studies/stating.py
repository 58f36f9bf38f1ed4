"""A study as a program states it, and as a planner's tables and flags do."""

import io
import warnings

import numpy as np

import coop


def in_python(study):
    given = study.rules
    lengths = coop.Distances(study.homes, study.spots, distance="round")
    places = coop.FacilityLocation(
        study.opening,
        lengths if study.costs is None else study.costs,
        distances=None if study.costs is None else lengths,
        weights=study.weights,
        handling_costs=study.handling,
        capacities=study.capacities,
        min_loads=given.get("min_loads"),
        plants=coop.Plants(*given["plants"]) if "plants" in given else None,
        single_source=study.single,
        forced_open=study.opened,
        forced_closed=study.closed,
    )
    makers = {
        "budget": lambda each: coop.Budget(*each),
        "groups": lambda each: coop.Groups(*each),
        "spacing": coop.Spacing,
        "serve": lambda each: coop.ServiceLevel(float(each[0]), each[1]),
        "backup": lambda each: coop.Backup(*each),
        "sizes": lambda each: coop.Groups(study.owners, at_most=1),
        "changes": lambda each: coop.Changes(*each),
        "limit": lambda each: coop.SiteLimit(*each),
    }
    rules = [make(given[name]) for name, make in makers.items() if name in given]
    terms = {"p": study.p, "radius": study.radius, "penalty": study.penalty}
    return coop.Question(places, study.kind, rules=rules, **terms)


def table(columns):
    columns = {name: values for name, values in columns.items() if values is not None}
    rows = [columns, *zip(*columns.values(), strict=True)]
    return io.StringIO("".join(",".join(map(str, row)) + "\n" for row in rows))


def from_tables(study, layout):
    """`layout` picks among the ways to write the same thing."""
    given, names = study.rules, [f"S{owner}" for owner in study.owners]
    firsts = [study.owners.index(owner) for owner in sorted(set(study.owners))]
    sites = {
        "site": names,
        "size": ["small", "large", "", "large"] if "sizes" in given else None,
        "x": study.spots[:, 0],
        "y": study.spots[:, 1],
        "fixed cost": study.opening,
        ["handling cost", "Cost ($/unit)"][layout % 2]: study.handling,
        "capacity": study.capacities,
        ["min load", "Min throughput"][layout % 2]: given.get("min_loads"),
        "staff": given["budget"][1] if "budget" in given else None,
        "region": given["groups"][0] if "groups" in given else None,
    }
    who, (x, y) = [f"C{k}" for k in range(4)], study.homes.T
    customers = {"customer": who, "x": x, "y": y, "demand": study.weights}
    if layout % 3 == 0:
        halves = [*study.weights // 2, *(study.weights - study.weights // 2)]
        customers = {name: [*values] * 2 for name, values in customers.items()}
        customers |= {"product": ["tea"] * 4 + ["rice"] * 4, "demand": halves}
    kind = "cflp" if study.kind == "uflp" and study.capacities is not None else study.kind
    flags = {"problem": kind, "p": study.p, "radius": study.radius, "penalty": study.penalty}
    flags |= {"distance": "round", "single_source": study.single}
    flags |= {"open": [names[k] for k in study.opened], "close": [names[k] for k in study.closed]}
    main = None
    if study.costs is not None and layout % 2:
        main = table({"customer": who} | {names[k]: study.costs[:, k] for k in firsts})
    elif study.costs is not None:
        pairs = [(i, j) for i in range(4) for j in firsts if study.costs[i, j] < np.inf]
        lanes = {"site": [names[j] for _, j in pairs], "customer": [who[i] for i, _ in pairs]}
        lanes |= {"km": [study.distances[each] for each in pairs]}
        main = table(lanes | {"freight cost": [study.costs[each] for each in pairs]})
        del flags["distance"]
        if "spacing" in given:  # It would be measured on the map, unrounded.
            main = table(lanes | {"km": None, "cost": [study.costs[each] for each in pairs]})
            flags["distance"] = "round"
    if "plants" in given:
        flags |= plant_tables(given["plants"], [names[k] for k in firsts], firsts, layout)
    with warnings.catch_warnings(action="ignore"):
        tables = {"sites": table(sites), "customers": table(customers)}
        return coop.read(main, **tables, **flags, **rule_flags(given))


def plant_tables(plants, sites, rows, layout):
    lanes, rooms, opening, handling = plants
    lanes, names = lanes[rows], ["Mill", "Port"]
    own = {"plant": names, "capacity": rooms, "fixed cost": opening, "handling cost": handling}
    ends = np.nonzero(lanes < np.inf)
    inbound = [
        {"site": sites} | dict(zip(names, lanes.T, strict=True)),
        {"": names} | dict(zip(sites, lanes, strict=True)),
        {"from": np.array(names)[ends[1]], "to": np.array(sites)[ends[0]], "cost": lanes[ends]},
    ]
    return {"plants": table(own), "inbound": table(inbound[layout % 3])}


def rule_flags(given):
    makers = {
        "budget": lambda most, _: {"budget": f"staff={most}"},
        "groups": lambda _, least, most: {
            "at_least": f"region={least}",
            "at_most": f"region={most}",
        },
        "serve": lambda share, reach: {"serve": f"{share * 100}%@{reach}"},
        "backup": lambda count, reach: {"backup": f"{count}@{reach}"},
    }
    flags = {"spacing": given.get("spacing")}
    for name in makers.keys() & given.keys():
        flags |= makers[name](*given[name])
    return flags
