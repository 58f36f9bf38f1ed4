"""What each layout of the main table gives towards an assignment problem."""

from typing import NamedTuple

from coop.inputs.tables.members import Members
from coop.protocol.data.arrays import Floats


class Parts(NamedTuple):
    """All that the tables say, but for capacities in a column that lists the resources."""

    resources: Members
    jobs: Members
    costs: Floats  # [job, resource]
    usage: Floats | None  # [job, resource], or [job]
    penalty: Floats | None
    capacities: Floats | None  # from the edge of a matrix
    note: str
