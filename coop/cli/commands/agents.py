"""`coop agents`."""

import ast
import importlib.metadata
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from coop.api.contract import check_agent
from coop.api.plugins import ENTRY_POINTS
from coop.cli.text import say, table
from coop.protocol.errors import InputError


def agents(
    folder: Annotated[
        Path | None, Argument(metavar="FOLDER", help="Of plug-in files. By default, ./agents.")
    ] = None,
    check: Annotated[
        str | None, Option(metavar="SPEC", help="Test this agent against the contract instead.")
    ] = None,
    problem: Annotated[str, Option(metavar="NAME", help="To check it on, as for solve.")] = "uflp",
) -> None:
    """List the agents that --agent can name."""
    if check:
        check_agent(check, problem)
        say(f"{check} keeps the contract")
        return
    if folder and not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder")
    rows = [("tabu", "Built in: tabu search. Runs unless --no-tabu is given.")]
    for entry in sorted(importlib.metadata.entry_points(group=ENTRY_POINTS)):
        rows.append((entry.name, f"{entry.value}, from {entry.dist.name if entry.dist else '?'}"))
    for path in sorted((folder or Path("agents")).glob("*.py")):
        rows += _classes_in(path)
    for line in table(("agent", "description"), rows):
        say(line)


def _classes_in(path: Path) -> Iterator[tuple[str, str]]:
    """The agents in a file, with their descriptions. It is parsed, so that no one's code runs."""
    try:
        module = ast.parse(path.read_bytes())
    except (OSError, SyntaxError, ValueError) as error:
        yield str(path), f"Cannot be read: {error}"
        return
    for node in module.body:
        if isinstance(node, ast.ClassDef) and any(
            isinstance(part, ast.FunctionDef) and part.name == "step" for part in node.body
        ):
            yield f"{path}:{node.name}", (ast.get_docstring(node) or "").partition("\n")[0]
