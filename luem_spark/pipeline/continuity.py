"""Guards for a list that follows an earlier one.

Under a limit on changes a list grows by only a few seeds a run, so one window with almost no records could undo
months. A run therefore says how many seats it has lost, and does not replace its own previous list by a remnant.
"""

from collections.abc import Callable

from ..errors import InputError
from ..graph.ids import id_text
from ..records import NodeId, ResultRecord


def lost_seats_notes(record: ResultRecord) -> list[str]:
    """A note if the list, under a limit on changes, is shorter than both b and the previous list."""
    max_changes, count = record["parameters"].get("max_changes"), len(record["seeds"])
    if max_changes is None or "changes" not in record or count >= _expected_length(record):
        return []
    lost = _expected_length(record) - count
    return [
        f"This list has lost {lost:,} of its seats: it has {count:,}, and the previous list had "
        f"{len(_previous(record)):,}. With --max-changes {max_changes}, a later run wins back at most that many."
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
    raise InputError(
        f"A list of only {len(record['seeds']):,} would replace the previous list of {len(previous):,} seeds in "
        f"{place}, so nothing was written. The graph has {graph['edges']:,} edges, and its {k}-core has "
        f"{record['core']['nodes']:,} people. Check the input, --since and --until. If so short a list is meant, "
        "write it to another place, or run once without --previous."
    )


def _is_remnant(record: ResultRecord) -> bool:
    asked = record["parameters"]
    if asked["b"] is None and 2 * record["cost"] >= asked["budget"]:
        return False  # Without b the budget sets the length, and this list has spent half of it.
    return 2 * len(record["seeds"]) < _expected_length(record)


def _expected_length(record: ResultRecord) -> int:
    """That of the previous list, or less if a smaller b was asked for."""
    asked, length = record["parameters"], len(_previous(record))
    if asked["b"] is None or asked.get("cover"):  # With a cover, b only records how many seeds were picked.
        return length
    kept = sum(1 for seed in record["seeds"] if seed.get("kept"))
    return min(length, kept + asked["b"])


def _previous(record: ResultRecord) -> list[NodeId]:
    return record["changes"]["kept"] + record["changes"]["dropped"]
