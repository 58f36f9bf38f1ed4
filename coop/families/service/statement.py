"""Results and answers where providers serve clients."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from coop.families.service.claims import Plan, plan_in, read_opt, write_opt
from coop.families.service.plans import PlanReader
from coop.families.service.sizes import as_chosen
from coop.inputs.encodings import decode
from coop.inputs.files import naming
from coop.inputs.tables.answers import is_answer_table
from coop.protocol.answers.answer import (
    Answer,
    Columns,
    Distribution,
    Listing,
    Loads,
    Network,
    Record,
    Section,
    Supply,
    records,
)
from coop.protocol.answers.result import ServiceResult, open_sites_shown
from coop.protocol.contracts.statement import Statement, agree
from coop.protocol.data.arrays import Array
from coop.protocol.data.roster import Label, Roster
from coop.protocol.errors import InputError
from coop.protocol.wording import counted, first_few

_SHOWN = 30  # the open providers that a summary names


class Service(NamedTuple):
    """A solution as two tables. The first column of each holds the labels."""

    providers: Columns  # those in use, each with its "load"
    clients: Columns  # all; the second column names the provider. A shared one has a row per share.
    sentence: str  # what to do and what comes of it, in plain words
    served: float = 1.0  # the share of the clients' weight
    details: Mapping[str, Any] = MappingProxyType({})  # further fields of its result


class ServiceStatement(Statement):
    """The statement of a problem in which providers serve clients, from a solution's `service`."""

    sources: Roster | None = None  # that supply the providers

    def __init__(self, providers: Roster, clients: Roster) -> None:
        self.providers, self.clients = providers, clients
        self.size = f"{providers}, {clients}"

    @abstractmethod
    def service(self, solution: Array) -> Service: ...

    def out_of_reach(self) -> dict[Label, float]:
        """The clients that no provider is near enough to, and the radius that each needs."""
        return {}

    def claim_in(self, result: Mapping[str, Any]) -> Plan:
        providers = as_chosen(self.providers, result.get("open") or (), result.get("sizes"))
        return plan_in(result, providers, self.clients, self.sources)

    def read_claim(self, name: str, content: bytes) -> Plan:
        if is_answer_table(name, content):
            reader = PlanReader(self.providers, self.clients, self.terms.get("p"), self._clients_in)
            return reader.read(name, content)
        with naming(name):
            return read_opt(decode(content), self.providers, self.clients)

    def as_opt(self, result: ServiceResult) -> bytes:
        if result.sizes or result.inbound:
            raise InputError(".opt cannot hold sizes or inbound flows; write .json instead")
        return write_opt(result, self.providers)

    def result(self, solution: Array | None, **common: Any) -> ServiceResult:
        if solution is None:
            far = self.out_of_reach() if common["status"] == "infeasible" else {}
            return ServiceResult(out_of_reach=far, **common)
        service, noun, names = self.service(solution), self.providers.noun, self.clients.names
        clients = _first_rows(service.clients)
        return ServiceResult(
            open=service.providers[noun],
            assignment=clients[noun],
            customers=list(names) if names else None,
            served=service.served,
            distances=clients.get("distance"),
            loads=records(service.providers),
            **service.details,
            **common,
        )

    def answer(self, result: ServiceResult) -> Answer:
        figures = {"served": result.served, "open": len(result.open)}
        if result.objective is None:
            noun = self.clients.noun
            far = [{noun: who, "radius_needed": r} for who, r in result.out_of_reach.items()]
            tables = {"Out of reach": far}
            return Answer("", tables, [], figures, [Listing("Out of reach", far)] * bool(far))
        service = self.service(self.encode(result))
        tables = {
            f"{self.providers.noun.title()}s": records(service.providers),
            f"{self.clients.noun.title()}s": records(service.clients),
        }
        for name in ("plants", "inbound"):
            tables |= {name.title(): service.details[name]} if name in service.details else {}
        sections = list(self._sections(service))
        return Answer(service.sentence, tables, self._joined(service), figures, sections)

    def mismatch(self, result: ServiceResult) -> str | None:
        """What shows that a result answers another question, its clients and distances included.

        Other data may well give the same count of sites, or the same longest distance.
        """
        if (cause := super().mismatch(result)) or not result.assignment:
            return cause
        names = set(self.clients.names or ())
        renamed = names and result.customers and names != set(result.customers)
        if renamed or len(result.assignment) != self.clients.count:
            return f"it has other {self.clients.noun}s"
        if not result.distances:
            return None
        pairs = zip(result.customers or self.clients.labels(), result.assignment, strict=True)
        stated = dict(zip(pairs, result.distances, strict=True))
        for row in records(self.service(self.encode(result)).clients):
            who, where = row[self.clients.noun], row[self.providers.noun]
            distance = stated.get((who, where))
            if distance is not None and not agree(distance, row.get("distance", distance)):
                return f"it has another distance from {who!r} to {where!r}"
        return None

    def summary(self, result: ServiceResult) -> dict[str, str]:
        lines = {}
        if result.objective is not None:
            count = counted(len(result.open), self.providers.noun)
            lines["open"] = (
                f"{count}: {first_few(open_sites_shown(result), _SHOWN)}" if result.open else "none"
            )
        if unserved := result.assignment.count(None):
            count = counted(unserved, self.clients.noun)
            lines["unserved"] = f"{count}; {result.served:.1%} of the demand is served"
        return lines

    def gist(self, solution: Array) -> str:
        return counted(len(self.service(solution).providers["load"]), f"open {self.providers.noun}")

    def _clients_in(self, plan: Plan) -> Columns:
        return self.service(self.encode(plan)).clients

    def _joined(self, service: Service) -> list[Record]:
        """A row per client, with its provider's figures; and one per idle provider."""
        noun = self.providers.noun
        providers = {
            record[noun]: {noun: record.pop(noun)} | {f"{noun}_{k}": v for k, v in record.items()}
            for record in records(service.providers)
        }
        clients = [client | providers.get(client[noun], {}) for client in records(service.clients)]
        used = set(service.clients[noun])
        return clients + [figures for label, figures in providers.items() if label not in used]

    def _sections(self, service: Service) -> Iterator[Section]:
        providers, clients, details = service.providers, service.clients, service.details
        if self.layout:
            supply = (
                Supply(self.sources, details["plants"], details["inbound"])
                if self.sources
                else None
            )
            yield Network(self.layout, self.providers, self.clients, providers, clients, supply)
        if loads := sorted(records(providers), key=lambda row: -row["load"]):
            yield Loads(f"Load per {self.providers.noun}", loads)
        if self.sources:
            yield Loads(f"Load per {self.sources.noun}", details["plants"])
            yield Listing("Inbound flows", details["inbound"])
        measure = "distance" if "distance" in clients else list(clients)[-1]
        weights = clients.get("weight", [1] * len(clients[measure]))
        pairs = zip(clients[measure], weights, strict=True)
        if served := [(value, weight) for value, weight in pairs if value is not None]:
            counting = f"{self.clients.noun}s" if set(weights) == {1} else "demand"
            unit = self.layout.unit if self.layout else ""
            title = f"{counting} by {measure}".capitalize()
            yield Distribution(title, unit or measure, *zip(*served, strict=True))


def _first_rows(clients: Columns) -> Columns:
    """The table with one row per client: its first, which has its largest share."""
    if "share" not in clients:
        return clients
    labels = next(iter(clients.values()))
    rows = [row for row, label in enumerate(labels) if not row or label != labels[row - 1]]
    return {name: [values[row] for row in rows] for name, values in clients.items()}
