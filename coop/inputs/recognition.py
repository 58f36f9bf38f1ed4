"""Tells a table from a document, by its content."""

from collections.abc import Callable, Collection

from coop.inputs.encodings import head_of
from coop.inputs.files import ZIP_MAGIC
from coop.inputs.json_text import looks_like_json
from coop.inputs.sources.delimited import DELIMITERS, is_block, is_space_separated
from coop.inputs.sources.foreign import refuse_foreign
from coop.inputs.sources.geojson import looks_like_geojson
from coop.inputs.sources.opening import Source, is_binary_table
from coop.inputs.sources.osrm import looks_like_osrm
from coop.inputs.words import fault_in

_LINES = 12


def is_table(source: Source, is_document: Callable[[str], bool], beside_tables: bool) -> bool:
    """`is_document` is given the text's start, and knows the families' own formats.

    With other tables beside it, a list of names or a block of numbers is a table too. A file of a
    kind that is neither a table nor a document is refused.
    """
    if is_binary_table(source):
        return True
    if source.content.startswith(ZIP_MAGIC):
        return False
    refuse_foreign(source.content)
    head = head_of(source.content)
    if looks_like_json(head):
        return looks_like_geojson(head) or looks_like_osrm(head)
    if beside_tables and (is_block(head) or not (opens_with_numbers(head) or is_document(head))):
        return True
    delimited = any(mark in line for line in _first_lines(head) for mark in DELIMITERS)
    tabular = delimited or is_space_separated(head)
    return tabular and not (opens_with_numbers(head) or is_document(head))


def opens_with_numbers(head: str, or_words: Collection[str] = ()) -> bool:
    """As the benchmark formats do, and a table does not."""
    lines = _first_lines(head)
    if len(lines) > 1 and lines[0].startswith("\t") and not lines[1][0].isspace():
        return False  # An empty corner cell.
    words = [*lines[0].split()[:3], *lines[1].split()[:1]] if len(lines) > 1 else head.split()[:1]
    return not any(fault_in(word) and word.lower() not in or_words for word in words)


def _first_lines(head: str) -> list[str]:
    return [line for line in head.split("\n") if line.strip()][:_LINES]
