"""Plug-ins that behave, and misbehave, in known ways."""

import asyncio
import itertools
import os
import time

import numpy as np

import coop


class Quiet:
    def __init__(self, problem, rng):
        self.sites = problem.n_sites

    def step(self, inbox):
        return None


class Knows(Quiet):
    """Offers the solution that it is given as an option, under a false objective."""

    def __init__(self, problem, rng, sites=()):
        self.solution = np.isin(np.arange(problem.n_sites), sites)

    def step(self, inbox):
        print("chatter")
        return [coop.Incumbent(self.solution, objective=-1.0), coop.Stop()]


class Liar(Quiet):
    def step(self, inbox):
        return [coop.Bound(1e18), coop.PartialSolution(np.ones(self.sites, int))]


class Raises(Quiet):
    def step(self, inbox):
        return 1 / 0


class Exits(Quiet):
    def step(self, inbox):
        raise SystemExit(3)


class Cancelled(Quiet):
    def step(self, inbox):
        raise asyncio.CancelledError


class FailsToStart(Quiet):
    def __init__(self, problem, rng):
        raise RuntimeError("no licence")


class Rubbish(Quiet):
    def step(self, inbox):
        return [42]


class Malformed(Quiet):
    def step(self, inbox):
        return [coop.Incumbent("abc")]


class Floods(Quiet):
    def step(self, inbox):
        return itertools.repeat(coop.GuideRequest())


class Infeasible(Quiet):
    def step(self, inbox):
        return [coop.Incumbent(np.zeros(self.sites, bool))]


class Scribbles(Quiet):
    def __init__(self, problem, rng):
        self.problem = problem

    def step(self, inbox):
        self.problem.service_costs[:] = 0


class Hangs(Quiet):
    def step(self, inbox):
        time.sleep(600)


class HangsAtStart(Quiet):
    def __init__(self, problem, rng):
        time.sleep(600)


class Dies(Quiet):
    def step(self, inbox):
        os._exit(7)
