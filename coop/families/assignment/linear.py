"""Generalized assignment as a linear model, in which every variable is 0-1."""

import numpy as np

from coop.families.assignment.problem import Assignment, jobs_of, resources_of
from coop.inputs.limits import check_model_fits
from coop.protocol.data.linear_model import Indexed, LinearModel, ModelBuilder


def linear_model(problem: Assignment) -> LinearModel:
    model, jobs, resources = ModelBuilder(), jobs_of(problem), resources_of(problem)
    job, resource = np.nonzero(problem.costs < np.inf)
    check_model_fits(len(job))
    names = Indexed("assign", jobs.labels(job), resources.labels(resource))
    assign = model.columns(names, problem.costs[job, resource])
    terms = [(job, assign, 1)]
    if problem.penalty is not None:
        costs = -problem.penalty if problem.maximise else problem.penalty
        terms.append(
            (np.arange(jobs.count), model.columns(Indexed("unassigned", jobs.labels()), costs), 1)
        )
    model.rows(Indexed("once", jobs.labels()), *terms, lower=1, upper=1)
    loads = resource, assign, problem.usage[job, resource]
    model.rows(Indexed("capacity", resources.labels()), loads, upper=problem.capacities)
    return model.model(problem.maximise)
