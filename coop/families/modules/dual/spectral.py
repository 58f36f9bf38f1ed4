"""The Donath-Hoffman bound on the cost of the links alone, from eigenvalues.

It helps where each module's neighbours would fit beside it, but not all modules together.
"""

import numpy as np

from coop.families.modules.presolve.instance import Instance, weight_table

MOST_MODULES = 1500
_LIGHTEST = 0.05  # of the mean size
_NOISE = 1e-9  # as a share, far above the rounding of an eigenvalue or a sum


def spectral_bound(instance: Instance) -> float:
    """The processors' sets are orthogonal, so each pays its load times another eigenvalue."""
    weights, sizes = weight_table(instance), instance.sizes
    masses = np.maximum(sizes, _LIGHTEST * (sizes.mean() or 1))
    laplacian = (np.diag(weights.sum(axis=1)) - weights) / np.sqrt(np.outer(masses, masses))
    eigenvalues = np.linalg.eigvalsh(laplacian)
    certain = np.maximum(eigenvalues - _NOISE * eigenvalues[-1], 0)[: len(instance.rooms)]
    rooms = np.sort(instance.rooms)[::-1][: len(certain)] + (masses - sizes).sum()
    loads = np.diff(np.minimum(rooms.cumsum() * (1 + _NOISE), masses.sum()), prepend=0)
    return float(loads @ certain) / 2 * (1 - _NOISE)
