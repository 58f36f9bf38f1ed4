"""Lets a test hold a built-in agent to the contract of plug-ins."""

from coop.api.families import solver_of


def as_plugin(agent):
    """A built-in agent takes a model, and a plug-in only the model's problem."""

    def plugin(problem, rng, **options):
        return agent(solver_of(problem).model(problem), rng, **options)

    return plugin
