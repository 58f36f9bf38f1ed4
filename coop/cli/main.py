"""The command's entry point. It imports nothing until it can answer a Ctrl-C."""

import sys

_INTERRUPTED = 130  # 128 + SIGINT, as shells report it
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main(arguments: list[str] | None = None) -> None:
    try:
        from coop.cli.interrupts import exiting_at_once, exiting_quietly

        with exiting_at_once(_INTERRUPTED):
            _spare_the_collector()
            from coop.cli.app import run
        with exiting_quietly(_INTERRUPTED):
            run(arguments)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)


def _spare_the_collector() -> None:
    """Collect garbage seldom, and not at exit.

    Imports make many lasting objects, and sifting them slows a short run.
    """
    import atexit
    import gc

    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
