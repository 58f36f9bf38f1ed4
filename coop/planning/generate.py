"""Small questions, for checking plug-ins."""

import numpy as np

from coop.location.problem import FacilityLocation
from coop.location.tables import Distances
from coop.planning.question import COVERING, Question


def samples(kind: str) -> list[Question]:
    """On points and on their table, with and without forced sites."""
    rng = np.random.default_rng(0)
    plain = FacilityLocation(0, Distances(rng.random((20, 2)), rng.random((12, 2))))
    forced = FacilityLocation(0, plain.service_rows(), forced_open=[0], forced_closed=[1])
    p = None if kind == "set-cover" else 3
    reach = float(forced.service_rows()[:, 2:].min(axis=1).max())
    radius = reach if kind in COVERING else None
    return [Question(places, kind, p=p, radius=radius) for places in (plain, forced)]
