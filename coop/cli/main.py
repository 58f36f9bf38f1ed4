"""The command's entry point. It imports nothing until it can answer a Ctrl-C."""

import sys

_INTERRUPTED = 130
# Imports make lasting objects by the hundred thousand, and sifting them costs a tenth of a second.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main(arguments: list[str] | None = None) -> None:
    try:
        import gc

        from coop.cli.interrupts import exiting_at_once, exiting_quietly

        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        with exiting_at_once(_INTERRUPTED):
            from coop.cli.app import run
        with exiting_quietly(_INTERRUPTED):
            run(arguments)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
