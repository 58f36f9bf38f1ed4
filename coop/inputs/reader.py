"""The contract of a family's reader: what it is given, and what it makes of that."""

import contextlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

from coop.inputs.encodings import decode
from coop.inputs.files import ZIP_MAGIC
from coop.inputs.json_text import looks_like_json
from coop.inputs.reading import Reading
from coop.inputs.sheets.roles import Role
from coop.inputs.sources.opening import Source
from coop.inputs.tables.view import View
from coop.inputs.words import Words
from coop.protocol.contracts.family import Option
from coop.protocol.data.arrays import Floats
from coop.protocol.errors import InputError

# A longer file is not parsed twice to see whose it is.
_LONGEST_COUNTED = 1 << 23


class Document:
    """A file that is no table."""

    def __init__(self, source: Source, reading: Reading) -> None:
        self.name, self.reading = source.name, reading
        self.start = source.content[:16]
        self.is_zip = self.start.startswith(ZIP_MAGIC)
        self._source = source

    def content(self) -> bytes:
        """Take the file's bytes. Only they or `text` can be had, so that no file is held twice."""
        return self._source.take()

    @cached_property
    def text(self) -> str:
        return decode(self.content())

    def has_keys(self, format: str, *keys: str) -> bool:
        """Is it JSON that names this format, or else has all these keys?"""
        if self.is_zip or not looks_like_json(self.text):
            return False
        patterns = [rf'"{key}"\s*:' for key in keys]
        named = re.search(rf'"format"\s*:\s*"{format}"', self.text)
        return bool(named) or all(re.search(pattern, self.text) for pattern in patterns)

    @cached_property
    def numbers(self) -> Floats | None:
        """All of a short file of bare numbers: formats with like headers differ in how many."""
        if len(self.text) <= _LONGEST_COUNTED:
            with contextlib.suppress(InputError):
                return Words(self.text).remaining_numbers()
        return None


@dataclass(frozen=True)
class Tables:
    """The main table, if there is one, and those that options give beside it."""

    main: View | None
    sides: Mapping[str, View]  # by the options that gave them
    reading: Reading

    @property
    def views(self) -> list[View]:
        return [*filter(None, [self.main]), *self.sides.values()]

    @property
    def name(self) -> str:
        return self.views[0].sheet.name

    @property
    def warnings(self) -> list[str]:
        return [warning for view in self.views for warning in view.sheet.warnings]


class Sureness(IntEnum):
    """How sure a family is that some input is its own."""

    NO = 0
    MAYBE = 1  # if no other family claims it
    POSSIBLE = 2  # It has the right length, which may be chance.
    LIKELY = 3
    SURE = 4  # whatever --problem says
    OWN = 5  # Others are sure of its kind of file, but it has this family's own keys.


class Loaded(NamedTuple):
    """A problem, and how it was read."""

    problem: Any
    name: str  # of its main file
    format: str  # in words
    notes: Sequence[str] = ()  # how it was read
    warnings: Sequence[str] = ()  # Each is a doubt, unless it is a Notice.


@dataclass(frozen=True, kw_only=True)
class Reader:
    """How a family recognises and reads its documents and tables."""

    options: Sequence[Option] = ()
    formats: Mapping[str, str] = field(default_factory=dict)  # of its documents, each in words
    # From a text's start: is it one of those documents, though it could pass for a table?
    passes_for_table: Callable[[str], bool] = lambda head: False
    recognise: Callable[[Document], Sureness] = lambda document: Sureness.NO
    read: Callable[[Document], Loaded] | None = None
    json_keys: Sequence[str] = ()  # that mark an instance, which no output may overwrite
    roles: Sequence[Role] = ()  # of its tables' columns
    recognise_tables: Callable[[Tables], Sureness] = lambda tables: Sureness.NO
    read_tables: Callable[[Tables], Loaded] | None = None
    # Its rows may well add up to another by chance, so that alone makes none of them a total.
    totals_need_labels: bool = False
