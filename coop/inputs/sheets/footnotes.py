"""What people write under a table: a row of totals, sources and remarks."""

import re

from coop.inputs.sheets.sheet import Row, Sheet, filled, looks_numeric, quoted, width_of

LONGEST_FOOTNOTE = 10  # rows
_FOOTNOTE = re.compile(r"\W*(sources?|notes?)\s*:", re.IGNORECASE)
_TOTAL = re.compile(r"((grand )?totals?|sum):?", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]+")
_PROSE_WORDS = 4  # Fewer may be a name, whatever their case.


def without_footer(sheet: Sheet, rows: list[Row], first: int) -> list[Row]:
    """The last rows of a sheet, without its footnote and totals. `first` numbers the first."""
    return _without_totals(sheet, _without_footnote(sheet, rows, first), first)


def reads_like_prose(text: str) -> bool:
    """Do most of several words start in lower case, unlike those of Stow on the Wold?"""
    words = _WORD.findall(text)
    return len(words) >= _PROSE_WORDS and 2 * sum(word[0].islower() for word in words) > len(words)


def _without_footnote(sheet: Sheet, rows: list[Row], first: int) -> list[Row]:
    """The rows without closing remarks, sources, notes, and lone sentences below an empty row."""
    end, cut, doubtful = len(rows), len(rows), None
    while end:
        row = rows[end - 1]
        if not width_of(row) or _FOOTNOTE.match(row[0]):
            cut, doubtful = end - 1, None
        elif _is_remark(row, rows[: end - 1], len(sheet.columns)):
            cut, doubtful = end - 1, row
        elif not _is_lone_sentence(row):
            break
        end -= 1
    dropped = [first + index for index in range(cut, len(rows)) if width_of(rows[index])]
    if not dropped or len(dropped) > LONGEST_FOOTNOTE or not end:
        return rows
    sheet.remarks.append(f"footnote from row {dropped[0]} left out")
    if doubtful:
        text = quoted(", ".join(filled(doubtful)))
        wordy = not any(map(looks_numeric, doubtful))
        sheet.warn(f"row {dropped[0]}, {text}, is taken for a remark and left out", sure=wordy)
    return rows[:cut]


def _is_lone_sentence(row: Row) -> bool:
    cells = filled(row)
    return len(cells) == 1 and (":" in cells[0] or len(cells[0].split()) > 2)


def _is_remark(row: Row, before: list[Row], width: int) -> bool:
    """Is the row a sentence, perhaps split at its commas, that does not fit the rows before it?"""
    marked = row[0].lstrip().startswith(("# ", "* ", "// "))
    if not (marked or reads_like_prose(" ".join(row))):
        return False
    data = [each for each in before if sum(map(looks_numeric, each)) and len(each) == width]
    usual = sorted(len(_WORD.findall(" ".join(each))) for each in data)
    if not data or (len(_WORD.findall(" ".join(row))) <= usual[len(usual) // 2] + 1 and not marked):
        return False
    columns, cells = list(zip(*data, strict=True)), row + [""] * width
    numeric = [k for k, column in enumerate(columns) if all(map(looks_numeric, column[:-1]))]
    if len(row) != width or not any(looks_numeric(cells[place]) for place in numeric):
        return len(row) < width or not all(looks_numeric(cells[place]) for place in numeric)
    # In a long table, both of its ids would be new.
    ids = [k for k, column in enumerate(columns) if len(set(column)) <= len(column) / 2 + 1]
    new = [k for k in ids if cells[k] not in columns[k] and not looks_numeric(cells[k])]
    return len(data) > 3 and len(new) > 1 and 0 in new


def _without_totals(sheet: Sheet, rows: list[Row], first: int) -> list[Row]:
    last = max((index for index, row in enumerate(rows) if width_of(row)), default=0)
    words = [cell for cell in filled(rows[last]) if not looks_numeric(cell)] if last else []
    if not (len(words) == 1 and _TOTAL.fullmatch(words[0].strip())):
        return rows
    sheet.remarks.append(f"the totals in row {first + last} left out")
    return rows[:last]
