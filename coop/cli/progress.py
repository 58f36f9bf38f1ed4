"""Progress on stderr: one live line on a terminal, plain lines elsewhere."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Self

from coop.api.result import Progress
from coop.cli.text import note, number, percent, printable

_COMPILING = "Compiling the kernels. This takes up to a minute, on the first run only."
# Between improvements, lines are this far apart: the time so far over the divisor, within limits.
# So a long run shows that it is alive without flooding a log.
_PAUSE_DIVISOR, _SHORTEST_PAUSE, _LONGEST_PAUSE = 4, 1, 60


class ProgressDisplay(contextlib.ExitStack):
    """Shows the progress and the warnings of solves; when quiet, the warnings alone."""

    def __init__(self, heading: str, quiet: bool) -> None:
        super().__init__()
        # The heading waits for the first progress, so that a bad setting gives one line only.
        self._heading: str | None = heading
        self._quiet = quiet
        self._warned = 0
        self._update: Callable[[Progress], None] = _PlainLines()

    def __enter__(self) -> Self:
        if sys.stderr.isatty() and not self._quiet:
            self._update = self.enter_context(_live_line())
        return self

    def show(self, progress: Progress) -> None:
        if not self._quiet:
            if self._heading:
                note(self._heading)
                self._heading = None
            if progress.phase == "compiling":
                note(_COMPILING)
            else:
                self._update(progress)
        self._warn(progress.warnings)

    def finish(self, warnings: Sequence[str]) -> None:
        """Show one solve's remaining warnings, and get ready for another solve."""
        self._warn(warnings)
        self._warned = 0

    def _warn(self, warnings: Sequence[str]) -> None:
        for warning in warnings[self._warned :]:
            note(f"warning: {warning}")
            self._warned += 1


def _line(progress: Progress) -> str:
    finder = f" ({progress.found_by})" if progress.found_by else ""
    return printable(
        f"{progress.seconds:7.2f} s  best {number(progress.objective)}{finder}  "
        f"bound {number(progress.bound)}  gap {percent(progress.gap)}  nodes {progress.nodes:,}"
    )


class _PlainLines:
    """Prints a line for each improvement and, between them, ever fewer."""

    def __init__(self) -> None:
        self._objective: float | None = None
        self._next_line = 1.0

    def __call__(self, progress: Progress) -> None:
        if progress.objective != self._objective or progress.seconds >= self._next_line:
            self._objective = progress.objective
            self._next_line = progress.seconds + min(
                max(progress.seconds / _PAUSE_DIVISOR, _SHORTEST_PAUSE), _LONGEST_PAUSE
            )
            note(_line(progress))


@contextlib.contextmanager
def _live_line() -> Iterator[Callable[[Progress], None]]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    with Live(console=Console(stderr=True), auto_refresh=False, transient=True) as live:
        yield lambda progress: live.update(Text(_line(progress)), refresh=True)
