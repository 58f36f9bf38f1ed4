"""A quick assignment of clients to providers of limited capacity, in numpy alone."""

import numpy as np

from coop.protocol.data.arrays import Floats, Ints

# How much a provider's fullness counts against the cost, tried in turn until everyone fits.
_THRIFTS = (0.0, 0.3, 1.0, 3.0, 10.0, 1000.0)


def greedy_assignment(costs: Floats, usage: Ints, capacities: Ints) -> Ints | None:
    """Each client's provider, the largest clients first; None if that leaves one over.

    `costs` and `usage` are indexed [client, provider].
    """
    allowed = costs < np.inf
    spread = np.ptp(costs[allowed]) if allowed.any() else 0
    order = np.argsort(-usage.min(axis=1), kind="stable").tolist()
    for thrift in _THRIFTS:
        rooms, chosen = capacities.copy(), np.zeros(len(costs), np.int64)
        for client in order:
            shares = usage[client] / np.maximum(rooms, 1) * (len(costs) / len(rooms))
            priced = costs[client] + thrift * (spread or 1) * shares
            priced[usage[client] > rooms] = np.inf
            chosen[client] = provider = priced.argmin()
            if priced[provider] == np.inf:
                break
            rooms[provider] -= usage[client, provider]
        else:
            return chosen
    return None
