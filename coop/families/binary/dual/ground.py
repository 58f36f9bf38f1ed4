"""What holds in the whole tree: the fixings, the cuts, and the core that is left."""

import numpy as np

from coop.families.binary.dual.core import Core
from coop.families.binary.presolve.program import Program
from coop.families.binary.presolve.reformulation import presolved
from coop.protocol.data.arrays import FREE, Fixings, Ints
from coop.protocol.data.rows import Rows, no_rows
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter
from coop.search.linear.program import Outcome

_SHRUNK = 0.75  # With this share of its columns left, a core is presolved anew.


class Ground:
    """All of it holds in an optimal solution, if the incumbent can be beaten."""

    def __init__(self, program: Program, meter: Meter, probing: bool) -> None:
        self.fixed = program.fixed.copy()
        self.free = len(program.columns)
        self.exhausted = False  # Then the incumbent cannot be beaten.
        self.core: Core | None = None
        self._program, self._meter, self._probing = program, meter, probing
        self._is_presolved = False
        self._waiting = no_rows()  # cuts for the next core, over all the problem's columns
        self._root: tuple[Core, Outcome] | None = None
        self._cutoff = np.inf  # that the root's reduced costs were last held against

    @property
    def columns(self) -> Ints:
        """Those of the latest program."""
        return self._program.columns

    @property
    def has_shrunk(self) -> bool:
        return self.free <= _SHRUNK * len(self._program.columns)

    def contradicts(self, fixed: Fixings) -> bool:
        return bool((fixed + self.fixed == 1).any())

    def impose(self, fixed: Fixings) -> None:
        self.exhausted |= self.contradicts(fixed)
        np.maximum(self.fixed, fixed, out=self.fixed)
        self.free = int(np.count_nonzero(self.fixed == FREE))

    def take_cuts(self, cuts: Rows) -> None:
        """Over all the problem's columns."""
        if self.core:
            self.core.cuts.add(cuts.substituted(self._program.fixed), told=True)
        else:
            self._waiting = self._waiting.joined(cuts)

    def widened(self, cuts: Rows) -> Rows:
        """From the core's columns to all the problem's."""
        return cuts._replace(columns=self._program.columns[cuts.columns])

    def note_root(self, fixed: Fixings, outcome: Outcome) -> None:
        """Its reduced costs fix more columns whenever the cutoff falls."""
        assert self.core
        self.impose(fixed)
        self._root, self._cutoff = (self.core, outcome), np.inf

    def presolve(self, values: Fixings) -> Resumable[Fixings | None]:
        """The first time. It breaks ties, and so must not depend on any news that has come in."""
        program = yield from presolved(self._program, values, self._meter, self._probing, True)
        self._adopt(program)
        return program and program.fixed

    def refresh(self, cutoff: float) -> Resumable[None]:
        """Afterwards there is a core, unless no column is free or the search is exhausted."""
        if self._root and cutoff < self._cutoff:
            (core, outcome), self._cutoff = self._root, cutoff
            values = self.fixed[core.program.columns]
            if core.fix_by_reduced_costs(values, outcome, cutoff):
                self.impose(core.program.widened(values))
        if self.exhausted or (self.core and not self.has_shrunk):
            return
        carried = (
            self.widened(self.core.cuts.pool.taken(self.core.cuts.in_use))
            if self.core
            else no_rows()
        )
        if self.core:
            self._waiting, self.core = self.widened(self.core.cuts.pool), None
        if self.has_shrunk or not self._is_presolved:
            values = self.fixed[self._program.columns]
            self._adopt((yield from presolved(self._program, values, self._meter, self._probing)))
        if self.free and not self.exhausted:
            self.core = Core(self._program, self._meter)
            if (carried := self._still_binding(carried)).size:
                self.core.cuts.add(carried)
                self.core.cuts.use(np.arange(self.core.cuts.pool.size))
            self.core.cuts.add(self._still_binding(self._waiting), told=True)
            self._waiting = no_rows()

    def _adopt(self, program: Program | None) -> None:
        if program is None:
            self.exhausted = True
        else:
            self._program, self._is_presolved = program, True
            self.impose(program.fixed)

    def _still_binding(self, cuts: Rows) -> Rows:
        cuts = cuts.substituted(self._program.fixed)
        return cuts.taken(cuts.extremes()[1] > cuts.upper)
