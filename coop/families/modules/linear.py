"""Module allocation as a linear model, in which every variable is 0-1."""

import numpy as np

from coop.families.modules.problem import ModuleAllocation, modules_of, processors_of
from coop.inputs.limits import check_model_fits
from coop.protocol.data.linear_model import Indexed, LinearModel, ModelBuilder


def linear_model(problem: ModuleAllocation) -> LinearModel:
    """A link is apart if some processor has its first module and not its second."""
    model, modules, processors = ModelBuilder(), modules_of(problem), processors_of(problem)
    allowed, (first, second, costs) = problem.execution_costs < np.inf, problem.links
    check_model_fits((modules.count + len(costs)) * processors.count)
    module, processor = np.nonzero(allowed)
    assign = np.zeros(allowed.shape, np.int64)
    names = Indexed("assign", modules.labels(module), processors.labels(processor))
    assign[allowed] = model.columns(names, problem.execution_costs[allowed])
    apart = model.columns(Indexed("apart", modules.labels(first), modules.labels(second)), costs)
    model.rows(Indexed("once", modules.labels()), (module, assign[allowed], 1), lower=1, upper=1)
    loads = processor, assign[allowed], problem.sizes[module]
    model.rows(Indexed("capacity", processors.labels()), loads, upper=problem.capacities)
    link, place = np.nonzero(allowed[first])
    one, other, row = first[link], second[link], np.arange(len(link))
    model.rows(
        Indexed("together", modules.labels(one), modules.labels(other), processors.labels(place)),
        (row, assign[one, place], 1),
        (row, assign[other, place], -1.0 * allowed[other, place]),
        (row, apart[link], -1),
        upper=0,
    )
    return model.model()
