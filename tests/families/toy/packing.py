"""A whole family outside the package: pack the items of most value within one weight."""

import hashlib
from dataclasses import dataclass, field

import numpy as np

from coop.inputs.reader import Loaded, Reader, Sureness
from coop.inputs.sheets.roles import Role
from coop.protocol.answers.answer import Answer, Listing
from coop.protocol.answers.result import Result
from coop.protocol.contracts.family import Family, Generator, Option, Solver
from coop.protocol.contracts.statement import Claim, Statement, verdict_on
from coop.protocol.data.arrays import FREE
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree
from coop.search.tree.plain import PlainAgent


@dataclass(frozen=True)
class Packing:
    values: np.ndarray
    masses: np.ndarray
    payload: int


@dataclass(frozen=True)
class Choice(Claim):
    packed: list


@dataclass(frozen=True, kw_only=True)
class PackingResult(Result):
    packed: list = field(default_factory=list)


class PackingModel:
    def __init__(self, problem):
        self.problem = problem

    def root(self):
        return Subtree(-self.problem.values.sum(), np.full(len(self.problem.values), FREE, np.int8))

    def appraise(self, solution):
        if self.problem.masses @ solution > self.problem.payload:
            raise InputError("it is too heavy")
        return solution.astype(bool), -float(self.problem.values @ solution)

    def is_partial_solution(self, fixed):
        return fixed.shape == self.problem.values.shape

    def cutoff(self, objective):
        return 0 if objective is None else objective - 1

    def sharpen(self, bound):
        return float(np.ceil(bound))


class PackingDual(PlainAgent):
    def __init__(self, model, rng):
        super().__init__(model)
        self.problem = problem = model.problem
        self.order = np.argsort(-problem.values / problem.masses)

    def room(self, fixed):
        return self.problem.payload - self.problem.masses[fixed == 1].sum()

    def bound(self, fixed, multipliers):
        masses, free = self.problem.masses, self.order[fixed[self.order] == FREE]
        shares = (fixed == 1).astype(float)
        shares[free] = np.clip((self.room(fixed) - masses[free].cumsum()) / masses[free] + 1, 0, 1)
        self.explorer.offer(shares == 1)
        return -self.problem.values @ shares - 1e-6 if self.room(fixed) >= 0 else np.inf

    def fix(self, fixed):
        fixed[(fixed == FREE) & (self.problem.masses > self.room(fixed))] = 0

    def branch(self, fixed):
        first = np.isin(np.arange(len(fixed)), self.order[fixed[self.order] == FREE][:1])
        return [np.where(first, value, fixed) for value in (0, 1) if first.any()]


class PackingStatement(Statement):
    kind, sign, objective_name, standard_form = "packing", -1, "total value", None

    def __init__(self, problem):
        self.standard_form, self.size = problem, f"{len(problem.values)} items"
        self.terms = {"payload": problem.payload}

    def fingerprint(self):
        return hashlib.sha256(repr(self.standard_form).encode()).hexdigest()

    def encode(self, given):
        return np.isin(np.arange(len(self.standard_form.values)), getattr(given, "packed", given))

    def decode(self, solution):
        return Choice(np.flatnonzero(solution).tolist())

    def cost(self, solution):
        return PackingModel(self.standard_form).appraise(solution)[1]

    def check(self, claim):
        problem = self.standard_form
        heavy = problem.masses[claim.packed].sum() > problem.payload
        return verdict_on(
            claim, ["too heavy"] * int(heavy), float(problem.values[claim.packed].sum())
        )

    def claim_in(self, result):
        return Choice(result["packed"])

    def result(self, solution, **common):
        return PackingResult(
            packed=[] if solution is None else self.decode(solution).packed, **common
        )

    def answer(self, result):
        rows = [{"item": k, "mass": int(self.standard_form.masses[k])} for k in result.packed]
        sentence = f"Pack {len(rows)} of the {self.size}."
        return Answer(sentence, {"Packed": rows}, sections=[Listing("What to pack", rows)])


def generate(seed, items=12):
    masses = np.random.default_rng(seed).integers(20, 99, items)
    return Packing(masses + 10, masses, int(masses.sum() // 2))


def write(problem, suffix, title):
    return "".join(
        ["worth,mass\n", *map("{},{}\n".format, problem.values, problem.masses)]
    ).encode()


def read(tables):
    view = tables.main
    values, masses = (view.numbers(view.claim(role)).astype(int) for role in ("worth", "mass"))
    return Loaded(Packing(values, masses, tables.reading["payload"] or 0), tables.name, "items")


FAMILY = Family(
    subject="packing",
    problems=("packing",),
    classes=(Packing,),
    statement=PackingStatement,
    solver=lambda problem: Solver(name="packing", model=PackingModel, dual=PackingDual),
    samples=lambda kind: [generate(0)],
    reader=Reader(
        options=[Option("payload", int, "KG", "The most that may be packed.")],
        roles=[Role("worth", "measure", ("worth",)), Role("mass", "measure", ("mass|kg",))],
        recognise_tables=lambda t: (
            Sureness.LIKELY if t.views[0].candidates("mass") else Sureness.NO
        ),
        read_tables=read,
    ),
    generators={"items": Generator(generate, [Option("items", int, "N", "How many.")], write)},
)
