"""Reads small tables of assignment, moves and modules, and follows the advice in a message."""

import io
import re
import shlex
import warnings

import coop
from tests.inputs.files import workbook


def read(source, **options):
    """Bytes, and a text with a line break, are a file's content. A list is a workbook's rows."""

    def opened(given):
        if isinstance(given, list):
            given = workbook(("Sheet", given))
        elif isinstance(given, str) and "\n" in given:
            given = given.encode()
        return io.BytesIO(given) if isinstance(given, bytes) else given

    return coop.read(opened(source), **{name: opened(given) for name, given in options.items()})


def message(source, **options):
    """The error, or else the first warning."""
    with warnings.catch_warnings(action="error"):
        try:
            read(source, **options)
        except (coop.InputError, UserWarning) as said:
            return str(said)
    return ""


def advice_in(said):
    """Each flag that a message offers, as keywords of `read`."""
    for flag, word in re.findall(r"--(column|rows|format) ('[^']*'|[^\s,;]+)", said):
        [value] = shlex.split(word)
        role, _, name = value.partition("=")
        yield {"columns": {role: name or None}} if flag == "column" else {flag: value}
