"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from coop.formats.instances import FORMATS, PROBLEMS
from coop.location.tables import DISTANCES

ProblemFile = Annotated[Path, Argument(metavar="FILE", help="The instance.", readable=False)]
Problem = Annotated[
    str | None,
    Option(metavar="NAME", help=f"{' or '.join(PROBLEMS)}. By default, what the file states."),
]
Format = Annotated[
    str | None,
    Option(metavar="NAME", help=f"{', '.join(FORMATS)}. By default, recognised from the content."),
]
Count = Annotated[int | None, Option("-p", metavar="N", help="Open exactly N sites.")]
Distance = Annotated[
    str | None, Option(metavar="NAME", help=f"Between TSPLIB points: {', '.join(DISTANCES)}.")
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object instead of the summary.")]
