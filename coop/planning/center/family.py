"""Registers p-center. It has the settings and the kernels of facility location."""

from dataclasses import replace

from coop.location.family import FAMILY as LOCATION
from coop.planning.center.dual import CenterDual
from coop.planning.center.model import CenterModel
from coop.planning.center.primal import CenterPrimal

FAMILY = replace(LOCATION, name="p-center", model=CenterModel, primal=CenterPrimal, dual=CenterDual)
