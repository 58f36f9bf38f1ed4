"""Picks one sheet of a workbook, or one layer of several."""

from coop.inputs.sheets.sheet import quoted, some
from coop.protocol.errors import InputError


def choose_page(
    file: str, noun: str, titles: list[str], likely: list[str], wanted: str | None
) -> str:
    """The one that is wanted, or else the only one that is likely."""
    found = likely
    if wanted is not None:
        found = [title for title in titles if title.casefold() == wanted.casefold()]
    if len(found) == 1:
        return found[0]
    if not titles:
        raise InputError(f"there is no table: it has no {noun}")
    cause = f"several {noun}s hold a table" if found else f"there is no {noun} {wanted!r}"
    choices = some(list(map(quoted, found or titles)), 20)
    raise InputError(f"{cause}; name one of {choices}, as in {file}#{noun.upper()}")
