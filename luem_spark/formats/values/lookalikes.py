"""Finds ids that are probably one person's, spelled in two ways, and says how they differ.

Such ids are never joined, as 007 and 7 may well be two people. The user is told, and can mend the data.
"""

import string
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import excerpt
from ...graph.ids import id_keys
from .cells import BLANKS, has_any_byte, matches

_CAPITALS = string.ascii_uppercase.encode()
_BEYOND_ASCII = bytes(range(0xC2, 0xF5))  # In UTF-8, one of these starts every other character.
_ODD_BLANKS = rf"\t\r\n{BLANKS}"
# The address in "Ann <ann@example.org>", "ann@example.org (Ann)" and "mailto:ann@example.org".
_LAST_ADDRESS = r"""(?s)^(?:.*[\s<\[(:"'])?([^\s<>()\[\]:"]+@[^\s<>()\[\]"']+)[^@]*$"""


class Slip(NamedTuple):
    """One way in which an id comes to have several spellings."""

    difference: str  # It completes "they differ only".
    remedy: str
    telltale_bytes: bytes  # Every id that `normalize` changes holds one of these.
    pattern: str  # It also matches this regular expression, which spares the others the work. It may be empty.
    normalize: Callable[[pa.Array], pa.Array]

    def keys(self, ids: pa.Array) -> pa.Array | None:
        """Returns the ids in their normal form, or None if they all have it."""
        if not has_any_byte(ids, self.telltale_bytes):
            return None
        if not self.pattern:
            return self.normalize(ids)
        may_change = matches(ids, self.pattern)
        if not may_change.any():
            return None
        return pc.replace_with_mask(ids, pa.array(may_change), self.normalize(pc.filter(ids, may_change)))


def _single_spaced(ids: pa.Array) -> pa.Array:
    return pc.utf8_trim(pc.replace_substring_regex(ids, f"[ {_ODD_BLANKS}]+", " "), " ")


def _lower_case(ids: pa.Array) -> pa.Array:
    return pc.utf8_lower(ids) if has_any_byte(ids, _BEYOND_ASCII) else pc.ascii_lower(ids)


_SLIPS = [
    Slip("by blanks", "trim them", b" \t\r\n" + _BEYOND_ASCII, f"^ | $|  |[{_ODD_BLANKS}]", _single_spaced),
    Slip(
        "as two Unicode forms that look alike",
        "normalize the ids to NFKC",
        _BEYOND_ASCII,
        r"[^\x00-\x7f]",
        lambda ids: pc.utf8_normalize(ids, "NFKD"),
    ),
    Slip("in upper and lower case", "write all ids in lower case", _CAPITALS + _BEYOND_ASCII, "", _lower_case),
    Slip(
        "in the display name beside an address",
        "keep only the addresses, in lower case",
        b">]):",
        r"@.*[\s>\])]|[\s:].*@",
        lambda ids: pc.utf8_lower(pc.replace_substring_regex(ids, _LAST_ADDRESS, r"\1")),
    ),
    Slip(
        "by leading zeros or a plus sign, which spreadsheets drop",
        "export the ids as text",
        b"+0",
        r"^[+0]\d+$",
        lambda ids: pc.replace_substring_regex(ids, r"^\+?0*(\d)", r"\1"),
    ),
]


def notes_on_twins(ids: pa.Array) -> Iterator[str]:
    """Yields a note for each way in which some of these distinct text ids differ from each other by a slip."""
    for slip in _SLIPS:
        keys = slip.keys(ids)
        if keys is None:
            continue
        repeated_keys = _repeated(keys)
        if len(repeated_keys):
            twins = pc.sum(pc.is_in(keys, repeated_keys)).as_py()
            first, second = ids.filter(pc.equal(keys, repeated_keys[0]))[:2].to_pylist()
            yield (
                f"{twins:,} ids, such as {excerpt(first)} and {excerpt(second)}, differ only {slip.difference}, and "
                f"stay apart. To join them, {slip.remedy}."
            )


def _repeated(keys: pa.Array) -> pa.Array:
    """Returns the texts that occur more than once. Sorting their hashes rules out most of them quickly."""
    hashes = id_keys(keys)
    in_order = np.sort(hashes)
    repeated_hashes = in_order[1:][in_order[1:] == in_order[:-1]]
    tally = pc.value_counts(pc.filter(keys, np.isin(hashes, repeated_hashes)))
    return tally.field("values").filter(pc.greater(tally.field("counts"), 1))


def why_unmatched(strangers: pa.Array, ids: pa.Array) -> str:
    """Returns sentences to append to a message if some `strangers` miss the graph's `ids` only by a slip, or ""."""
    strangers = strangers.cast(pa.large_string())
    if pa.types.is_int64(ids.type) and not matches(strangers, r"^[+0]\d|[^\x00-\x7f]").any():
        return ""  # No other slip can hide an integer, and spelling all of a large graph's takes seconds.
    ids = ids.cast(pa.large_string())
    for slip in _SLIPS:
        stranger_keys = slip.keys(strangers)
        graph_keys = slip.keys(ids)
        if stranger_keys is None and graph_keys is None:
            continue
        stranger_keys = strangers if stranger_keys is None else stranger_keys
        graph_keys = ids if graph_keys is None else graph_keys
        common_keys = graph_keys.filter(pc.is_in(graph_keys, stranger_keys, skip_nulls=True))
        if len(common_keys):
            count = pc.sum(pc.is_in(stranger_keys, common_keys)).as_py()
            stranger = strangers.filter(pc.equal(stranger_keys, common_keys[0]))[0].as_py()
            known = ids.filter(pc.equal(graph_keys, common_keys[0]))[0].as_py()
            return (
                f" Ids such as {excerpt(stranger)} ({count:,} in all) differ from the graph's {excerpt(known)} only "
                f"{slip.difference}. To match them, {slip.remedy}."
            )
    return ""
