"""The command's entry point. It imports nothing until it can answer a Ctrl-C."""

import sys

_INTERRUPTED = 130


def main(arguments: list[str] | None = None) -> None:
    try:
        from coop.cli.interrupts import exiting_at_once, exiting_quietly

        with exiting_at_once(_INTERRUPTED):
            from coop.cli.app import run
        with exiting_quietly(_INTERRUPTED):
            run(arguments)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
