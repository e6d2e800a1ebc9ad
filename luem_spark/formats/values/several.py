"""Cells that hold several ids, such as the recipients of a mail: splits them on request, and notices them otherwise.

`marks` are the characters that set off the ids in a cell. A space among them stands for any blank or line break.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError
from .cells import BLANKS, as_mask, contiguous, has_any_byte, holds_lists, matches
from .ids import as_ids

# The names by which a user may give a mark that is hard to type in a shell.
MARK_NAMES = {"space": " ", "newline": "\n", "tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|"}
MOST_PAIRS = 50_000_000  # One batch of records may make so many. Two long lists in one record would fill the memory.

_CUT = "\x1f"  # This control character is put in place of each mark that counts.
_OUTER_BLANKS = " \t\r\n" + BLANKS
_ADDRESS = r"[^\s@]@[^\s@]"
_USUAL_MARKS = ";,|\n "
_MOST_EXAMINED_CELLS = 10_000
# Cells are lists if more than this share of their parts are ids. A name of two words often has both as ids by chance.
_KNOWN_SHARE = 0.5
_KNOWN_SHARE_OF_WORDS = 0.9


class _Parts(NamedTuple):
    """The ids in some cells, in order."""

    ids: pa.Array
    cells: np.ndarray  # The index of the cell that each came from.


def _split(column: pa.Array, marks: str) -> _Parts:
    """A cell may also be a typed list, or one as Python and SQL print it: ['a', 'b'] or {a,b}."""
    column = contiguous(column)
    lists = column if holds_lists(column.type) else _split_text(as_ids(column).cast(pa.large_string()), marks)
    cells = np.repeat(np.arange(len(lists)), pc.list_value_length(lists).fill_null(0).to_numpy())
    ids = pc.utf8_trim(as_ids(lists.flatten()).cast(pa.large_string()), _OUTER_BLANKS)
    if matches(ids, "^['\"]").any():
        ids = pc.replace_substring_regex(ids, "^'([^']*)'$|^\"([^\"]*)\"$", r"\1\2")
    is_filled = as_mask(pc.not_equal(ids, ""))
    return _Parts(pc.filter(ids, is_filled), cells[is_filled])


def _split_text(text: pa.Array, marks: str) -> pa.Array:
    characters = "".join(rf"\s{BLANKS}" if mark == " " else rf"\x{{{ord(mark):x}}}" for mark in marks)
    if matches(text, r"^[\[{]").any():
        text = pc.replace_substring_regex(text, r"(?s)^\[(.*)\]$|^\{(.*)\}$", r"\1\2")
    if not as_mask(pc.match_substring(text, '"')).any():
        return pc.split_pattern_regex(text, f"[{characters}]")
    # A mark in quotes belongs to a name, as in: "Lee, Ann" <ann@example.org>, bo@example.org
    one_id = rf'((?:"[^"]*"|[^{characters}])*)(?:[{characters}]|$)'
    return pc.split_pattern(pc.replace_substring_regex(text, one_id, rf"\1{_CUT}"), _CUT)


def split_ids(column: pa.Array, marks: str) -> pa.Array:
    """Returns the ids in all cells, in order."""
    return _split(column, marks).ids


def first_ids(cells: list[str], marks: str) -> list[str]:
    """Returns the first id in each cell, or "" if it has none."""
    parts = _split(pa.array(cells, pa.large_string()), marks)
    first = dict(zip(parts.cells[::-1].tolist(), parts.ids.to_pylist()[::-1], strict=True))
    return [first.get(cell, "") for cell in range(len(cells))]


def one_pair_a_row(sources: pa.Array, targets: pa.Array, marks: str) -> tuple[pa.Array, pa.Array, np.ndarray]:
    """Returns the source, the target and the original row of each pair. An empty cell gives one missing id."""
    ends = [_split(column, marks) for column in (sources, targets)]
    source_counts, target_counts = (np.bincount(end.cells, minlength=len(sources)) for end in ends)
    pair_counts = np.maximum(source_counts, 1) * np.maximum(target_counts, 1)
    if pair_counts.sum() > MOST_PAIRS:
        raise InputError(
            f"--split-ids makes more than the limit of {MOST_PAIRS:,} pairs from {len(sources):,} records, of which "
            f"one alone has {pair_counts.max():,}. Leave out the records that join very long lists."
        )
    rows = np.repeat(np.arange(len(sources)), pair_counts)
    place_in_row = np.arange(len(rows)) - _starts(pair_counts)[rows]
    source_places, target_places = np.divmod(place_in_row, np.maximum(target_counts, 1)[rows])

    def ids_of_pairs(end: _Parts, counts: np.ndarray, places: np.ndarray) -> pa.Array:
        return end.ids.take(pa.array(_starts(counts)[rows] + places, mask=counts[rows] == 0))

    return (
        ids_of_pairs(ends[0], source_counts, source_places),
        ids_of_pairs(ends[1], target_counts, target_places),
        rows,
    )


def _starts(counts: np.ndarray) -> np.ndarray:
    return np.cumsum(counts) - counts


class SeveralIds(NamedTuple):
    """Ids of a graph that look like lists of ids."""

    mark: str
    cells: int  # How many there are.
    example: str
    are_addresses: bool  # Each holds two e-mail addresses or more, so it cannot be one person's name.

    @property
    def flag(self) -> str:
        """The flag that splits them."""
        return "--split-ids " + {" ": "space", "\n": "newline"}.get(self.mark, f"'{self.mark}'")


def find_several_ids(ids: pa.Array) -> SeveralIds | None:
    """Looks among all the distinct text ids of a graph for some that are lists, so no row of the input is missed."""
    for mark in _USUAL_MARKS:
        if not has_any_byte(ids, mark.encode()):
            continue
        cells = ids.filter(pc.match_substring(ids, mark))
        lists = _lists_of_addresses(cells, mark)
        if len(lists):
            return SeveralIds(mark, len(lists), lists[0].as_py(), are_addresses=True)
        example = _example_of_known_ids(cells, mark, ids) if len(cells) else None
        if example:
            return SeveralIds(mark, len(cells), example, are_addresses=False)
    return None


def _lists_of_addresses(cells: pa.Array, mark: str) -> pa.Array:
    if not has_any_byte(cells, b"@"):
        return cells[:0]
    cells = cells.filter(pc.greater(pc.count_substring(cells, "@"), 1))
    if mark.isspace():  # A display name may itself be an address, as in: ann@example.org <ann@example.org>
        cells = cells.filter(pc.not_equal(pc.count_substring(cells, "<"), 1))
    parts = _split(cells, mark)
    addresses = np.bincount(parts.cells[matches(parts.ids, _ADDRESS)], minlength=len(cells))
    return pc.filter(cells, addresses > 1)


def _example_of_known_ids(cells: pa.Array, mark: str, ids: pa.Array) -> str | None:
    """Returns one of the cells if their parts are mostly ids too. Those of "Lee, Ann" are not."""
    cells = cells.take(np.arange(0, len(cells), 1 + len(cells) // _MOST_EXAMINED_CELLS))
    parts = _split(cells, mark)
    lengths = np.bincount(parts.cells, minlength=len(cells))
    known_ids = ids.filter(pc.is_in(ids, parts.ids))
    is_known = as_mask(pc.is_in(parts.ids, known_ids)) & as_mask(pc.not_equal(parts.ids, cells.take(parts.cells)))
    # Numbers that are nobody's id may be coordinates or parts of a phone number, but then all cells have as many parts.
    if len(set(lengths.tolist())) > (2 if mark == " " else 1):
        is_known = is_known | matches(parts.ids, "^[0-9]+$")
    if mark == " ":
        is_known = is_known & (lengths[parts.cells] > 1)  # A lone id with a blank round it is only untidy.
    if is_known.sum() <= len(is_known) * (_KNOWN_SHARE_OF_WORDS if mark == " " else _KNOWN_SHARE):
        return None
    return str(cells[int(parts.cells[is_known.argmax()])].as_py())
