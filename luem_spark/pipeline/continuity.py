"""Guards for a list that follows an earlier one.

Under a limit on changes a list grows by only a few seeds a run, so one window with almost no records could undo
months. A run therefore says how many seats it has lost, and does not replace its own previous list by a remnant.

Seeds from --keep do not count towards b, so here they count towards neither list's length.
"""

from collections.abc import Callable

from ..errors import InputError
from ..graph.ids import id_text
from ..records import NodeId, ResultRecord


def lost_seats_notes(record: ResultRecord) -> list[str]:
    """A note if the list, under a limit on changes, is shorter than both b and the previous list."""
    max_changes = record["parameters"].get("max_changes")
    if max_changes is None or "changes" not in record:
        return []
    seats, filled = _seats(record), _filled(record)
    if filled >= seats:
        return []
    return [
        f"This list has lost {seats - filled:,} of its seats: it fills {filled:,} of {seats:,}. With --max-changes "
        f"{max_changes}, each later run can win back only {max_changes}."
    ]


def check_replacement(record: ResultRecord, place: str, stored_seeds: Callable[[], list[NodeId] | None]) -> None:
    """Refuse to put a list in the `place` of its previous one, if it is under half as long as both b and that list.

    The stored list is recognised by its seeds, as a folder or a table can be named in many ways.
    """
    if "changes" not in record or not _is_remnant(record):
        return
    previous = _previous(record)
    if set(map(id_text, stored_seeds() or [])) != set(map(id_text, previous)):
        return
    graph, k = record["graph"], record["parameters"]["k"]
    forced = len(_forced_seeds(record))
    of_which = f" ({forced:,} of them from --keep)" if forced else ""
    raise InputError(
        f"A list of only {len(record['seeds']):,}{of_which} would replace the previous list of {len(previous):,} "
        f"seeds in {place}, so nothing was written. The graph has {graph['edges']:,} edges, and its {k}-core has "
        f"{record['core']['nodes']:,} people. Check the input, --since and --until. If so short a list is meant, "
        "write it to another place, or run once without --previous."
    )


def _is_remnant(record: ResultRecord) -> bool:
    asked = record["parameters"]
    if asked["b"] is None and 2 * record["cost"] >= asked["budget"]:
        return False  # Without b the budget sets the length, and this list has spent half of it.
    return 2 * _filled(record) < _seats(record)


def _filled(record: ResultRecord) -> int:
    return len(record["seeds"]) - len(_forced_seeds(record))


def _seats(record: ResultRecord) -> int:
    """The length of the previous list, or b if that is less."""
    asked = record["parameters"]
    length = len(set(_previous(record)) - _forced_seeds(record))
    if asked["b"] is None or asked.get("cover"):  # With a cover, b only records how many seeds were picked.
        return length
    return min(length, asked["b"])


def _forced_seeds(record: ResultRecord) -> set[NodeId]:
    """The seeds from --keep. A seed's "kept" means that, while the "kept" of "changes" means carried over."""
    return {seed["node"] for seed in record["seeds"] if seed.get("kept")}


def _previous(record: ResultRecord) -> list[NodeId]:
    """The previous list: those of its seeds that are still on this list, and those that are not."""
    return record["changes"]["kept"] + record["changes"]["dropped"]
