"""OR-Library p-median graphs: every vertex is a customer and a site, at shortest-path distances."""

import numpy as np

from coop.families.location.distances.tables import blocks
from coop.families.location.model.problem import FacilityLocation
from coop.inputs.words import Words, as_rows, check_header_fits
from coop.protocol.data.checks import LARGEST
from coop.protocol.deadline import check_deadline


def read_pmed(text: str) -> FacilityLocation:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    words = Words(text)
    vertices = words.count("the number of vertices")
    check_header_fits(words, vertices, vertices)
    edge_count, p = words.count("the number of edges"), words.count("p")
    edges = as_rows(words, words.remaining_numbers(), edge_count, 3, "edge")
    wrong = ~((edges >= 0) & (edges <= LARGEST))
    wrong[:, :2] = ~np.isin(edges[:, :2], np.arange(1, vertices + 1))
    if wrong.any():
        index = int(wrong.argmax())
        wanted = "a length from 0" if index % 3 == 2 else f"a vertex from 1 to {vertices}"
        words.fail(f"expected {wanted}, found {edges.flat[index]:g}", index)

    # Where an edge repeats, in either direction, the last one counts.
    ends, lengths = np.sort(edges[::-1, :2], axis=1).astype(np.int32) - 1, edges[::-1, 2]
    ends, last = np.unique(ends, axis=0, return_index=True)
    graph = csr_array((lengths[last], tuple(ends.T)), shape=(vertices, vertices))
    distances = np.empty((vertices, vertices))
    for sources in blocks(np.arange(vertices), vertices + edge_count // 8):
        if sources[0]:
            check_deadline()
        distances[sources] = dijkstra(graph, directed=False, indices=sources)
    return FacilityLocation(0, distances, min_open=p, max_open=p)
