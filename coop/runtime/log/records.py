"""What a log holds, as it is read back."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from coop.protocol.data.arrays import Array

MAGIC = b"coop-log\n"


@dataclass(frozen=True)
class Header:
    fingerprint: str  # of the problem
    family: str
    config: dict[str, Any]
    versions: dict[str, str]
    resumed: bool  # from a checkpoint


@dataclass
class LoggedMessage:
    sequence: int
    time: float
    sender: str
    receiver: str
    supersedes: int | None
    type: str
    fields: dict[str, Any]
    superseded: bool = False  # A newer message took its place before it was delivered.


@dataclass(frozen=True)
class Improvement:
    """A solution that the coordinator recomputed and made the incumbent."""

    time: float
    finder: str
    objective: float
    solution: Array


@dataclass(frozen=True)
class Sample:
    time: float
    bound: float
    agents: dict[str, dict[str, Any]]  # each one's running totals


@dataclass(frozen=True)
class End:
    time: float
    status: str
    stop_reason: str
    objective: float | None
    bound: float | None
    cutoff: float | None = None  # A subtree whose bound is above this holds nothing better.


Record = Header | LoggedMessage | Improvement | Sample | End


@dataclass
class Log:
    """One run. Iterating over it gives its messages."""

    header: Header
    records: list[Record] = field(default_factory=list, repr=False)
    earlier: "list[Log]" = field(default_factory=list, repr=False)  # the runs that it resumes

    @property
    def messages(self) -> list[LoggedMessage]:
        return [record for record in self.records if isinstance(record, LoggedMessage)]

    @property
    def improvements(self) -> list[Improvement]:
        return [record for record in self.records if isinstance(record, Improvement)]

    @property
    def samples(self) -> list[Sample]:
        return [record for record in self.records if isinstance(record, Sample)]

    @property
    def end(self) -> End | None:
        """The run's last record. None if it is still going, or was killed."""
        return self.records[-1] if self.records and isinstance(self.records[-1], End) else None

    def __iter__(self) -> Iterator[LoggedMessage]:
        return iter(self.messages)

    def __len__(self) -> int:
        return len(self.messages)
