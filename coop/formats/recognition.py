"""Tells the format of an instance from its content."""

from coop.formats import gap_text, uflp_fields, uflp_text
from coop.formats.encodings import head_of
from coop.formats.json_text import looks_like_json
from coop.formats.reading import FORMATS
from coop.formats.sources import Source, is_binary_table
from coop.formats.tables.delimited import DELIMITERS, is_space_separated
from coop.formats.tables.geojson import looks_like_geojson
from coop.formats.tables.osrm import looks_like_osrm
from coop.formats.tsplib import looks_like_tsplib
from coop.formats.words import Words, fault_in
from coop.protocol.errors import InputError

_LINES = 12
# A longer file is not parsed twice to see whether it is one.
_LONGEST_GAP = 1 << 23


def is_table(source: Source) -> bool:
    if is_binary_table(source):
        return True
    if source.content.startswith(uflp_fields.ZIP_MAGIC):
        return False
    head = head_of(source.content)
    if looks_like_json(head):
        return looks_like_geojson(head) or looks_like_osrm(head)
    lines = [line for line in head.split("\n") if line.strip()][:_LINES]
    if looks_like_tsplib(head) and "DIMENSION" in head.upper():
        return False
    if not any(delimiter in line for line in lines for delimiter in DELIMITERS):
        return not uflp_text.has_title(head) and is_space_separated(head)
    lines = lines[1:] if uflp_text.has_title(head) else lines
    if len(lines) > 1 and lines[0].startswith("\t") and not lines[1][0].isspace():
        return True  # An empty corner cell.
    # The benchmark formats open with bare numbers.
    words = [*lines[0].split()[:3], *lines[1].split()[:1]] if len(lines) > 1 else head.split()[:1]
    return any(fault_in(word) and word.lower() != "capacity" for word in words)


def text_format(text: str, problem: str | None) -> str:
    if not text or text.isspace():
        raise InputError("the file is empty")
    if looks_like_json(text):
        return "json"
    if problem == "gap" and not uflp_text.has_title(text):
        return "gap"
    if format := uflp_text.recognise(text):
        return format if problem or uflp_text.has_title(text) else _gap_or(format, text)
    if looks_like_tsplib(text):
        return "tsplib"
    words = Words(text)
    first = words.word("the first word")[:40]
    return words.fail(f"{first!r} starts no known format ({', '.join(FORMATS)})")


def _gap_or(format: str, text: str) -> str:
    """Generalized assignment has a header like the others', and shows by its number of numbers."""
    header = Words(text).first_line()
    if len(text) > _LONGEST_GAP or (len(header) == 3 and format != "cap"):
        return format
    try:
        numbers = Words(text).remaining_numbers()
    except InputError:
        return format
    if not gap_text.fits(numbers):
        return format
    sites, customers = numbers[:2]
    if len(numbers) == 2 + 2 * sites + customers * (sites + 1):
        raise InputError("this fits two formats: give --problem uflp or --problem gap")
    return "gap"
