"""The solver of the general engine: HiGHS proves, beside the primal agent of one of our own."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from coop.families.location.engines.highs.agent import HighsDual, solve_alone
from coop.families.location.engines.highs.model import HighsModel
from coop.families.location.model.question import Question
from coop.protocol.answers.result import HIGHS
from coop.protocol.contracts.agent import Agent
from coop.protocol.contracts.family import Solver
from coop.protocol.wire.messages import Incumbent, Message


def general_solver(question: Question, own: Solver) -> Solver:
    """`own` is the solver that the question would have without its rules."""
    assert own.primal
    alone = without_kernels(question, own)
    if question.places.plants:  # Our own primal agents find no inbound flows.
        return alone
    return replace(
        alone,
        first_plan=own.first_plan,
        model=partial(HighsModel, question, own_model=own.model, route=solve_alone),
        primal=partial(_Screened, own.primal),
        load_kernels=own.load_kernels,
        uncompiled=lambda problem: alone,
    )


def without_kernels(question: Question, own: Solver) -> Solver:
    """HiGHS alone, under the name and with the settings of one of our own solvers."""
    return Solver(
        name=own.name,
        engine=HIGHS,
        tree=HIGHS,
        model=partial(HighsModel, question, route=solve_alone),
        dual=HighsDual,
        primal_settings=own.primal_settings,
        dual_settings=own.dual_settings,
    )


class _Screened:
    """A primal agent that knows no rule. Only those of its plans get through that keep to all."""

    def __init__(
        self,
        make: Callable[..., Agent],
        model: HighsModel,
        rng: np.random.Generator,
        **options: Any,
    ) -> None:
        self._agent, self._model = make(model.relaxed, rng, **options), model

    @property
    def work(self) -> Any:
        return getattr(self._agent, "work", None)

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        for message in self._agent.step(inbox) or ():
            if not isinstance(message, Incumbent) or self._model.admits(message.solution):
                yield message
