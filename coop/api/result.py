"""What a solve reports, while it runs and when it ends."""

import dataclasses

from coop.protocol.answers.result import Result

__all__ = ["Progress", "Result"]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Progress:
    phase: str  # "compiling" or "solving"
    seconds: float = 0.0
    objective: float | None = None
    found_by: str | None = None
    bound: float | None = None
    gap: float | None = None
    nodes: int = 0
    warnings: tuple[str, ...] = ()  # so far
