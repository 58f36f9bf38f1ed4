"""The one owner of the truth: incumbent, bound and open subtrees. It does no I/O."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from coop.protocol.contracts.agent import Cutting, Model
from coop.protocol.data.arrays import FREE, Array, Fixings
from coop.protocol.errors import InputError, ProtocolError
from coop.protocol.wire.messages import (
    COORDINATOR,
    Bound,
    Cuts,
    GuideRequest,
    GuidingSolution,
    Incumbent,
    LeaseReturn,
    Message,
    PartialSolution,
    Recall,
    Stop,
    Subtree,
    Target,
)
from coop.runtime.cut_pool import CutPool, check_cuts
from coop.runtime.frontier import Frontier
from coop.runtime.hosting import AgentSpec
from coop.runtime.mail import PostOffice
from coop.runtime.settings import MessageSettings, TreeSettings


@dataclass(frozen=True)
class Found:
    """A solution that the coordinator has recomputed, and who found it."""

    solution: Array
    objective: float
    finder: str


class Coordinator:
    """Checks and routes the agents' messages, and lends out the open subtrees."""

    def __init__(
        self,
        model: Model,
        post: PostOffice,
        tree: TreeSettings,
        routes: MessageSettings,
        subtrees: Iterable[Subtree] | None = None,
    ) -> None:
        """`subtrees` are those that an earlier run left open; by default, the whole space."""
        root = model.root()
        self.agents: dict[str, AgentSpec] = {}
        self.on_improvement: Callable[[Found], None] = lambda found: None
        self.incumbent: Found | None = None
        self.frontier = Frontier([root] if subtrees is None else subtrees, tree, model.cutoff(None))
        self.cuts = CutPool(tree.cut_pool)
        self._model = model
        self._columns = model.n_columns if isinstance(model, Cutting) else None
        self._targets: dict[str, float] = {}  # as each dual agent last heard it
        self._post = post
        self._routes = routes
        self._proved = root.bound  # of the solutions that beat the incumbent
        self._bound = -math.inf  # of all solutions
        self._known: Fixings = np.full_like(root.fixed, FREE)  # in all of those solutions
        self._awaiting_guide: list[str] = []
        if subtrees is not None:
            self._share_fixings()

    @property
    def objective(self) -> float | None:
        return self.incumbent.objective if self.incumbent else None

    @property
    def cutoff(self) -> float:
        return self._model.cutoff(self.objective)

    @property
    def finished(self) -> bool:
        """Is the incumbent proved optimal or, if there is none, the problem infeasible?"""
        return self.frontier.is_empty()

    @property
    def bound(self) -> float:
        best = math.inf if self.objective is None else self.objective
        if self.finished:
            return best
        self._proved = max(self._proved, self.frontier.least_bound())
        # What was pruned lies above the cutoff only, not necessarily above the incumbent.
        valid = self._model.sharpen(min(self._proved, self.cutoff))
        self._bound = max(self._bound, valid)
        return min(self._bound, best)

    def join(self, spec: AgentSpec) -> None:
        self.agents[spec.name] = spec
        if self.incumbent and (spec.dual or self._routes.incumbents):
            news = Incumbent(self.incumbent.solution, self.incumbent.objective)
            self._post.post(COORDINATOR, spec.name, news)
        if (self._known != FREE).any():
            self._post.post(COORDINATOR, spec.name, PartialSolution(self._known))

    def dismiss(self, agent: str, reason: str) -> None:
        del self.agents[agent]
        self.frontier.revoke(agent)
        self._post.post(COORDINATOR, agent, Stop(reason))

    def hand_out_work(self) -> None:
        """Lease to every dual agent that has nothing, recalling leases when the pool runs dry."""
        workers = [name for name, spec in self.agents.items() if spec.dual]
        frontier, idle = self.frontier, 0
        if self._columns is not None and self.incumbent:
            frontier.aim_below(self.incumbent.objective)
        for name in workers:
            if name in frontier.loans:
                idle -= frontier.loans[name].recalled
            elif frontier.can_lend():
                self._post.post(COORDINATOR, name, frontier.lend(name, len(workers)))
            else:
                idle += 1
        candidates = [
            (loan.bound, name) for name, loan in frontier.loans.items() if not loan.recalled
        ]
        for _, name in sorted(candidates)[: max(idle, 0)]:
            self.recall(name)
        if self._columns is not None:
            for name in frontier.loans:
                self._brief(name)

    def recall(self, holder: str) -> None:
        loan = self.frontier.loans[holder]
        loan.recalled = True
        self._post.post(COORDINATOR, holder, Recall(loan.lease.number))

    def receive(self, sender: str, message: Message) -> None:
        """Acts on an agent's message. Raises ProtocolError if the sender must be set aside."""
        if isinstance(message, Cuts | Target) and self._columns is None:
            raise ProtocolError(f"sent {type(message).__name__}, which this problem has no use for")
        self._post.post(sender, COORDINATOR, message)
        spec = self.agents[sender]
        match message:
            case Incumbent():
                self.offer(sender, message.solution)
            case GuideRequest():
                self._pass_on_request(sender, message)
            case GuidingSolution() if spec.dual:
                self._pass_on_guide(sender, message)
            case Bound() | PartialSolution() | Cuts() if not spec.prover:
                pass
            case Cuts():
                self.take_cuts(sender, message)
            case Bound():
                self._take_bound(sender, message)
            case PartialSolution():
                self._take_fixings(sender, message)
            case LeaseReturn() if spec.dual:
                if self.frontier.loan(sender, message.number):
                    self.frontier.settle(sender, message.subtrees)
                    self._share_fixings()
            case Stop():
                self.dismiss(sender, "left")
            case _:
                raise ProtocolError(f"sent a {type(message).__name__}, which is not its to send")

    def offer(self, finder: str, solution: Array) -> None:
        try:
            solution, objective = self._model.appraise(solution)
        except InputError as error:
            raise ProtocolError(f"offered an unusable solution: {error}") from None
        if self.incumbent and objective >= self.incumbent.objective:
            return
        self.incumbent = Found(solution, objective, finder)
        self.on_improvement(self.incumbent)
        news = Incumbent(solution, objective)
        for name, spec in self.agents.items():
            if name != finder and (spec.dual or self._routes.incumbents):
                self._post.post(COORDINATOR, name, news)
        self._prune()

    def take_cuts(self, sender: str, cuts: Cuts) -> None:
        check_cuts(cuts, self._columns or 0)
        self.cuts.add(sender, cuts)

    def _brief(self, worker: str) -> None:
        """Sends a worker new cuts and the target.

        An idle one is not told, lest its mail pile up.
        """
        if cuts := self.cuts.news_for(worker):
            self._post.post(COORDINATOR, worker, cuts)
        if (target := self.frontier.target) != self._targets.get(worker, math.inf):
            self._targets[worker] = target
            self._post.post(COORDINATOR, worker, Target(target))

    def _prune(self) -> None:
        cutoff = self.cutoff
        self.frontier.prune(-math.inf if self._proved > cutoff else cutoff)

    def _take_bound(self, sender: str, bound: Bound) -> None:
        if bound.lease is None:
            self._proved = max(self._proved, bound.value)
            if self._proved > self.cutoff:
                self._prune()
        elif loan := self.frontier.loan(sender, bound.lease):
            loan.bound = max(loan.bound, bound.value)

    def _take_fixings(self, sender: str, partial: PartialSolution) -> None:
        if not self._model.is_partial_solution(partial.fixed):
            raise ProtocolError("sent a partial solution of the wrong shape or with wrong values")
        if partial.lease is None:
            self._announce(np.where(self._known == FREE, partial.fixed, self._known))
        elif loan := self.frontier.loan(sender, partial.lease):
            loan.fixed = partial.fixed
            self._share_fixings()

    def _share_fixings(self) -> None:
        if (shared := self.frontier.shared_values(self._known)) is not None:
            self._announce(shared)

    def _announce(self, known: Fixings) -> None:
        if self._routes.partial_solutions and not np.array_equal(known, self._known):
            self._known = known.astype(self._known.dtype)
            news = PartialSolution(self._known)
            for name in self.agents:
                self._post.post(COORDINATOR, name, news)

    def _pass_on_request(self, sender: str, request: GuideRequest) -> None:
        """Asks the worker with the least bound, whose relaxed solution is the most promising."""
        loans = self.frontier.loans
        workers = list(loans) or [name for name, spec in self.agents.items() if spec.dual]
        if self._routes.guiding_solutions and workers:
            guide = min(workers, key=lambda name: loans[name].bound if loans else 0)
            self._post.post(sender, guide, request)
            if sender not in self._awaiting_guide:
                self._awaiting_guide.append(sender)

    def _pass_on_guide(self, sender: str, guide: GuidingSolution) -> None:
        for name in self._awaiting_guide:
            if name in self.agents:
                self._post.post(sender, name, guide)
        self._awaiting_guide.clear()
