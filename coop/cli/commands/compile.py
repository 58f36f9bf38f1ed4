"""`coop compile`."""

from coop.api.kernels import compile_all
from coop.cli.text import note, say


def compile_kernels() -> None:
    """Compile the kernels now, so that no solve has to. For images and daemons."""
    note("Compiling whatever is not in the cache, which takes a few minutes.")
    for subject in compile_all():
        say(f"ready for {subject}", flush=True)
