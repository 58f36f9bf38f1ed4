"""Places that cannot be where their coordinates put them."""

import numpy as np

from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats
from coop.protocol.wording import rounded

# A real place is farther than this from (0, 0): in degrees, and on a grid in metres or feet.
_FAR_IN_DEGREES, _FAR_ON_A_GRID = 10, 1e5
# Sites that are more than so many times the region's width away are hardly meant for it.
_WIDTHS_APART = 3


def check_positions(
    sites: View,
    here: Floats,
    customers: View,
    there: Floats,
    in_degrees: bool,
    nouns: tuple[str, str] = ("sites", "customers"),
) -> None:
    """Warn of places at (0, 0) and of sites far from all customers; stop if that must be wrong."""
    points = there if sites is customers else np.concatenate([here, there])
    far = _FAR_IN_DEGREES if in_degrees else _FAR_ON_A_GRID
    elsewhere = points[points.any(axis=1)]
    nearest = np.abs(elsewhere).max(axis=1).min(initial=np.inf)
    for view, own in ((customers, there), (sites, here)) if far < nearest < np.inf else ():
        for row in view.sheet.rows[~own.any(axis=1)][:1]:
            cause = f"{view.sheet.row_noun} {row} lies at (0, 0), far from all others"
            if len(elsewhere) > 2 and np.ptp(elsewhere, axis=0).max() < nearest:
                view.sheet.fail(f"{cause}, as if geocoding failed: give its place, or delete it")
            view.sheet.warn(f"{cause}: could it not be geocoded?")
    if len(there) > 2 and (widths := _widths_apart(here, there, in_degrees)) > _WIDTHS_APART:
        if nearest > far and _widths_apart(here[:, ::-1], there, in_degrees) <= 0:
            sites.sheet.fail(
                f"its places lie among those of {customers.sheet.name} only with x and y swapped: "
                "swap the names of the two columns in the table that has them wrong"
            )
        customers.sheet.warn(
            f"the {nouns[0]} lie {rounded(widths)} times as far from the {nouns[1]} as either "
            "are spread: are both in one system, with x and y the same way round?"
        )


def _widths_apart(sites: Floats, customers: Floats, in_degrees: bool) -> float:
    """The gap between two bounding boxes, in widths of the larger. Up to 0 if they meet."""
    points = np.concatenate([sites, customers])
    if in_degrees:
        points[:, 0] = min(points[:, 0], points[:, 0] % 360, key=np.ptp)
    sites, customers = points[: len(sites)], points[len(sites) :]
    apart = np.maximum(sites.min(0) - customers.max(0), customers.min(0) - sites.max(0)).max()
    extent = max(np.ptp(sites, axis=0).max(), np.ptp(customers, axis=0).max())
    return float(apart / extent) if extent else 0.0
