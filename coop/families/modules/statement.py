"""Module allocation in its users' terms."""

import dataclasses
import math
from typing import Any

import numpy as np

from coop.families.modules.cedric import read_sol, write_sol
from coop.families.modules.check import check
from coop.families.modules.problem import (
    ModuleAllocation,
    modules_of,
    positions_in,
    possible_placements,
    processors_of,
    whole_amounts,
)
from coop.families.service.claims import Plan
from coop.families.service.statement import Service, ServiceStatement
from coop.families.service.units import tidy
from coop.inputs.encodings import decode
from coop.inputs.files import content_suffix, naming
from coop.inputs.limits import check_model_fits
from coop.protocol.answers.answer import Answer, Columns, Listing, Loads, Record, records, where
from coop.protocol.answers.result import ServiceResult
from coop.protocol.contracts.statement import Verdict
from coop.protocol.data.arrays import Array, Ints, fingerprint_of, sums_by
from coop.protocol.data.linear_model import Indexed, LinearModel, ModelBuilder
from coop.protocol.errors import InputError
from coop.protocol.wording import counted, rounded


class ModulesStatement(ServiceStatement):
    kind = "module-allocation"

    def __init__(self, problem: ModuleAllocation) -> None:
        super().__init__(processors_of(problem), modules_of(problem))
        self._problem = problem
        self.size += f", {counted(len(problem.links.costs), 'link')}"

    @property
    def standard_form(self) -> ModuleAllocation:
        return self._problem

    def fingerprint(self) -> str:
        problem = self._problem
        numbers = problem.execution_costs, problem.sizes, problem.capacities, *problem.links
        return fingerprint_of(f"{self.kind} {problem.n_modules} {problem.n_processors}", *numbers)

    def evident_conflict(self) -> str | None:
        problem, (sizes, rooms) = self._problem, whole_amounts(self._problem)
        if (homeless := np.flatnonzero(~possible_placements(problem).any(axis=1))).size:
            return f"no processor may take {self.clients.listing(homeless)} within its capacity"
        if sizes.sum() > sum(rooms.tolist()):
            needed, available = math.fsum(problem.sizes), math.fsum(problem.capacities)
            return f"the modules need {needed:.15g}, but the capacities add up to {available:.15g}"
        return None

    def proved_conflict(self) -> str:
        return "the modules cannot all be fitted within the capacities"

    def encode(self, given: Any) -> Ints:
        if (places := getattr(given, "assignment", given)) is None:
            raise InputError("a solution needs an assignment: the processor of each module")
        by_position = isinstance(given, Plan) and None not in places
        return positions_in(self._problem, np.array(places) if by_position else places)

    def decode(self, solution: Array) -> Plan:
        return Plan(None, positions_in(self._problem, solution).tolist())

    def cost(self, solution: Array) -> float:
        return self._problem.cost(solution)

    def check(self, claim: Plan) -> Verdict:
        return check(self._problem, claim)

    def linear_model(self) -> LinearModel:
        return _linear_model(self._problem)

    def read_claim(self, name: str, content: bytes) -> Plan:
        if content_suffix(name) != ".sol":
            return super().read_claim(name, content)
        with naming(name):
            return read_sol(decode(content), self._problem)

    def as_sol(self, result: ServiceResult) -> bytes:
        if result.objective is None:
            raise InputError(".sol needs a solution; write .json instead")
        return write_sol(self.encode(result).tolist(), result.objective)

    def service(self, solution: Array) -> Service:
        problem, used = self._problem, np.unique(solution)
        execution = problem.execution_costs[np.arange(len(solution)), solution]
        modules = {
            "module": self.clients.labels(),
            "processor": self.providers.labels(solution),
            "size": problem.sizes.tolist(),
            "execution_cost": execution.tolist(),
        }
        first, second, costs = problem.links
        apart = solution[first] != solution[second]
        sentence = (
            f"Put the {self.clients} on {len(used):,} of the {self.providers}. "
            f"Execution costs {rounded(math.fsum(execution))}, and communication "
            f"{rounded(math.fsum(costs[apart]))} over {counted(int(apart.sum()), 'link')}."
        )
        return Service(self._processors(solution, used), modules, sentence)

    def answer(self, result: ServiceResult) -> Answer:
        answer = super().answer(result)
        if result.objective is None:
            return answer
        places = self.encode(result)
        every = records(self._processors(places, np.arange(self.providers.count)))
        traffic = self._traffic(places)
        return dataclasses.replace(
            answer,
            tables={**answer.tables, "Traffic": traffic},
            sections=[
                Loads("Memory of each processor", every),
                Listing("Traffic between processors", traffic),
                Listing("Modules", answer.tables["Modules"]),
            ],
        )

    def summary(self, result: ServiceResult) -> dict[str, str]:
        return {"uses": lines["open"]} if (lines := super().summary(result)) else {}

    def gist(self, solution: Array) -> str:
        return f"{counted(len(np.unique(solution)), 'processor')} in use"

    def _processors(self, places: Ints, shown: Ints) -> Columns:
        problem, count = self._problem, self.providers.count
        capacities = problem.capacities[shown]
        execution = problem.execution_costs[np.arange(len(places)), places]
        return {
            "processor": self.providers.labels(shown),
            "modules": np.bincount(places, minlength=count)[shown].tolist(),
            "load": tidy(sums_by(places, problem.sizes, count)[shown]),
            "capacity": where(capacities < np.inf, capacities.tolist()),
            "execution_cost": tidy(sums_by(places, execution, count)[shown]),
        }

    def _traffic(self, places: Ints) -> list[Record]:
        """The traffic between each pair of processors, the busiest first."""
        first, second, costs = self._problem.links
        ends = np.sort(np.column_stack([places[first], places[second]]))
        apart = ends[:, 0] != ends[:, 1]
        pairs, pair, links = np.unique(ends[apart], axis=0, return_inverse=True, return_counts=True)
        table = {
            "between": self.providers.labels(pairs[:, 0]),
            "and": self.providers.labels(pairs[:, 1]),
            "links": links.tolist(),
            "traffic": tidy(sums_by(pair.ravel(), costs[apart], len(pairs))),
        }
        return sorted(records(table), key=lambda row: -row["traffic"])


def _linear_model(problem: ModuleAllocation) -> LinearModel:
    """The problem as a 0-1 linear model.

    A link is apart if some processor has its first module and not its second.
    """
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
