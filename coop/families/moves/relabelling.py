"""Identical processors can swap their final sets of processes, so that fewer have to move."""

import numpy as np

from coop.protocol.data.arrays import Floats, Ints


def best_relabelling(capacities: Floats, initial: Ints, final: Ints) -> Ints:
    """For each processor's final set, who gets it. Of equal matchings, that of fewest changes."""
    from scipy import sparse
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    count, kinds = len(capacities), np.unique(capacities, axis=0, return_inverse=True)[1].ravel()
    could_stay = (initial >= 0) & (final >= 0) & (kinds[initial] == kinds[final])
    each, staying = np.arange(count), int(could_stay.sum())
    # A set may also go to a stand-in, for now, if no processor keeps any of it.
    sets = np.concatenate([final[could_stay], each, each])
    takers = np.concatenate([initial[could_stay], each, count + each])
    gains = np.concatenate([np.full(staying, count + 1.0), np.ones(count), np.zeros(count)])
    graph = sparse.csr_matrix((gains, (sets, takers)), shape=(count, 2 * count))
    graph.sum_duplicates()  # scipy 1.13.0 leaves them.
    graph.data += 1  # An edge of weight 0 would be none.
    chosen: Ints = min_weight_full_bipartite_matching(graph, maximize=True)[1]
    homeless, unused = np.flatnonzero(chosen >= count), np.setdiff1d(each, chosen)
    homeless, unused = (part[kinds[part].argsort(kind="stable")] for part in (homeless, unused))
    chosen[homeless] = unused
    return chosen
