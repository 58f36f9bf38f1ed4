"""A family's declaration: all that the rest of coop learns of one kind of problem."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from coop.protocol.answers.result import COOP, Result
from coop.protocol.contracts.agent import Agent, Model
from coop.protocol.contracts.settings import Settings
from coop.protocol.contracts.statement import Statement
from coop.protocol.data import checks
from coop.protocol.data.arrays import Array
from coop.protocol.errors import InputError

Reader = TypeVar("Reader")


class Option(NamedTuple):
    """One option, as a keyword in Python, a key in a daemon's job, and a flag of the command."""

    name: str
    kind: Any  # bool, int or float from 0, str, or Path for a further table
    metavar: str
    help: str
    spellings: tuple[str, ...] = ()  # of the flag; by default, the name
    choices: tuple[str, ...] = ()
    replaces_file: bool = False  # With it, there need be no main file.
    heading: str = ""  # under which --help lists it

    @property
    def flags(self) -> tuple[str, ...]:
        return self.spellings or (f"--{self.name.replace('_', '-')}",)

    @property
    def is_table(self) -> bool:
        return self.kind is Path

    def check(self, value: object) -> None:
        if self.choices:
            checks.one_of(self.name, value, self.choices)
        elif self.kind is float:
            checks.amount(self.name, value)
        elif self.kind is int:
            checks.count(self.name, value, 0)
        elif self.kind is bool and not isinstance(value, bool):
            raise InputError(f"{self.name} must be true or false")


class Generator(NamedTuple):
    """One kind of `coop generate`."""

    make: Callable[..., object]  # from a seed and the options that were given
    options: Sequence[Option]
    write: Callable[[Any, str, str], bytes]  # a problem, the file's suffix, and a title


class Allowance(NamedTuple):
    """What the computation of one lower bound may draw on."""

    seconds_left: Callable[[], float]
    solve: Callable[..., Result]  # any problem, with the options of `coop.solve`
    plan: Callable[[], Result]  # the best that a short solve finds for this one


class LowerBound(NamedTuple):
    """One method of `coop bounds`."""

    # From a problem, values that are all valid. It yields often, and is left when time is up.
    values: Callable[[Any, Allowance], Iterator[float]]
    # Is not timed. InputError if the problem is too large for it, or if a library is missing.
    prepare: Callable[[Any, Allowance], object]


@dataclass(frozen=True, kw_only=True)
class Solver:
    """The coordinator's model of a problem, and the agents that work on it."""

    name: str  # in logs
    engine: str = COOP  # in results
    tree: str = ""  # in checkpoints, if another solver of its problems has other subtrees
    model: Callable[[Any], Model]  # of a statement's `standard_form`
    dual: Callable[..., Agent]
    dual_settings: type[Settings] = Settings
    primal: Callable[..., Agent] | None = None
    primal_settings: type[Settings] = Settings
    # From a large standard form, a solution to try before the model is built. It need not hold.
    first_plan: Callable[[Any], Array | None] = lambda problem: None
    # Loads or compiles the kernels. Its optional argument is called if it has to compile.
    load_kernels: Callable[..., None] = lambda announce=None: None
    # For a user's problem, a solver that needs no kernel, to run while they compile.
    uncompiled: Callable[[Any], "Solver | None"] = lambda problem: None
    # For a user's problem and the dual settings, a solver whose dual agents are `Certifying`.
    certifying: Callable[[Any, Any], "Solver"] | None = None


@dataclass(frozen=True, kw_only=True)
class Family(Generic[Reader]):
    """One kind of problem: how it is read, stated, solved and written.

    Importing one loads no numba.
    """

    subject: str  # for messages: "sites and customers"
    problems: tuple[str, ...]  # its names for --problem
    classes: tuple[type, ...]  # that users build
    statement: Callable[[Any], Statement]
    solver: Callable[[Any], Solver]  # for a user's problem
    # The solvers that a user may ask for in place of that one, by the names of their engines.
    engines: Mapping[str, Callable[[Any], Solver]] = field(default_factory=dict)
    samples: Callable[[str], Sequence[object]]  # small ones, with between them every feature
    # Solvers with kernels of their own that no problem's first sample has. This may load numba.
    further_solvers: Callable[[], Sequence[Solver]] = tuple
    reader: Reader  # a coop.inputs.reader.Reader
    generators: Mapping[str, Generator] = field(default_factory=dict)
    # Its own files of one solution, by suffix: each from a statement and a result.
    writers: Mapping[str, Callable[[Any, Any], bytes]] = field(default_factory=dict)
    # For `coop bounds`, by name. Calling it may load numba.
    bounds: Callable[[], Mapping[str, LowerBound]] = dict
    # From a problem, a number of sites to differ in and a way to solve, its plans from the best on.
    ranked_plans: Callable[[Any, int, Callable[[Any], Result]], Iterator[Result]] | None = None
    # For a sweep: from a problem, a p and an earlier solution or None, that p's problem and start.
    for_count: Callable[[Any, int, Any], tuple[object, Any]] | None = None


class _NotCompiledError(Exception):
    pass


def is_compiled(solver: Solver) -> bool:
    """Load the solver's kernels if that takes no compiling, and say whether it did."""

    def give_up() -> None:
        raise _NotCompiledError

    try:
        solver.load_kernels(give_up)
    except _NotCompiledError:
        return False
    return True
