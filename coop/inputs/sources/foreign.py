"""Kinds of file that coop does not read, and that would otherwise pass for broken tables."""

import re

from coop.inputs.encodings import head_of
from coop.protocol.errors import InputError

_AS_TABLE = "save its data as a table, such as CSV"
_AS_LINKS = "save its edges as a table, with a row for each"
_AS_MAP = "save it as GeoJSON or a GeoPackage"
_WRITE_AHEAD_LOGS = (b"\x37\x7f\x06\x82", b"\x37\x7f\x06\x83")

# Declarations and comments, and then the root's name.
_XML = re.compile(
    r"\s*+((?:<!--.*?-->\s*|<[?!](?!--)[^>]*>\s*)*+)<(?:[\w.-]+:)?([^\W\d][\w.-]*)", re.S
)
_XML_ROOTS = {
    "graphml": ("GraphML", _AS_LINKS),
    "gexf": ("GEXF", _AS_LINKS),
    "kml": ("KML", _AS_MAP),
    "gpx": ("GPX", _AS_MAP),
    "featurecollection": ("GML", _AS_MAP),
    "osm": ("OpenStreetMap's XML", _AS_MAP),
    "html": ("HTML", _AS_TABLE),
    "table": ("HTML", _AS_TABLE),
    "workbook": ("Excel 2003's XML", "save it as xlsx"),
}

_COMMENTS = re.compile(r"(?:\s+|(?:#|%|//)[^\n]*|/\*.*?\*/)*+", re.S)
# How each starts after its comments; what it has somewhere, and a table's title has not; its name.
_LANGUAGES = (
    (
        r"(data|model)\s*;|(param|table)\s*:|(set|param|var|table|load|namespace)\s+[A-Za-z_]",
        r":=|^[ \t]*(minimize|maximize) \w+ ?:",
        ("an AMPL, Pyomo or MathProg file", f"{_AS_TABLE}, or write the model out as MPS or LP"),
    ),
    (
        r"\w+\s*=",
        r"=\s*\[[\[|\s]*+-?\d[\d.]*+\s*+[,\s\d]",
        ("an OPL or MiniZinc data file", _AS_TABLE),
    ),
    (r'(strict\s+)?(di)?graph\b[\w" \t]*+\s*\{', r"->|--", ("Graphviz's DOT", _AS_LINKS)),
    (r"(Creator .*+\s+)?graph\s*\[", r"\bnode\s*\[", ("a graph in GML", _AS_LINKS)),
)


def refuse_foreign(content: bytes) -> None:
    if content.startswith(_WRITE_AHEAD_LOGS):
        raise InputError("this is SQLite's log of edits: give the GeoPackage, with this beside it")
    head = head_of(content)
    if found := _markup_in(head) or _language_in(head):
        raise InputError("this is {}, which coop does not read: {}".format(*found))


def _markup_in(head: str) -> tuple[str, str] | None:
    """The kind of XML that a text is, and advice. A header such as "<id>,<x>,<y>" closes no tag."""
    start = _XML.match(head)
    if start and (start[1] or f"</{start[2]}>" in head or "xmlns" in head.partition(">")[0]):
        return _XML_ROOTS.get(start[2].lower(), ("XML", _AS_TABLE))
    return None


def _language_in(head: str) -> tuple[str, str] | None:
    text = _COMMENTS.sub("", head, count=1)
    for start, sign, found in _LANGUAGES:
        if re.match(start, text) and re.search(sign, text, re.MULTILINE):
            return found
    return None
