"""The subcommands, and the one place where errors become a line and an exit code."""

import io
import sys
from typing import Annotated

import typer

from coop.cli import exits
from coop.cli.commands import (
    agents,
    bounds,
    check,
    compile,
    daemon,
    export,
    generate,
    log,
    solve,
    verify,
)
from coop.cli.headings import HeadedCommand
from coop.cli.text import note, silence
from coop.protocol.errors import CoopError, InputError
from coop.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (solve.solve, check.check, verify.verify, export.export, bounds.bounds):
    app.command(cls=HeadedCommand)(command)
app.command()(generate.generate)
app.command()(agents.agents)
app.command("compile")(compile.compile_kernels)
app.command()(daemon.daemon)
app.command()(daemon.status)
app.command()(daemon.cancel)
app.add_typer(log.app, name="log")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"coop {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """An exact solver for facility location and related problems."""


def run(arguments: list[str] | None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _dispatch(arguments)
    except CoopError as error:
        note(f"error: {error}")
        sys.exit(exits.BAD_INPUT if isinstance(error, InputError) else exits.FAULT)
    except MemoryError:
        note("error: the problem does not fit in memory")
        sys.exit(exits.BAD_INPUT)
    except OSError as error:
        silence(sys.stdout)
        note(f"error: {error.strerror or error}")
        sys.exit(exits.FAULT)


def _dispatch(arguments: list[str] | None) -> None:
    """Run the command, and keep its exit code even if the pipe is closed, as under `| head`."""
    try:
        app(arguments, prog_name="coop")
    finally:
        try:
            sys.stdout.flush()
        except BrokenPipeError:
            silence(sys.stdout)
