"""Guards for a list that follows an earlier one.

Under a limit on changes a list grows by only a few seeds a run, so one window with almost no records could undo
months. A run therefore says how many seats it has lost, and does not replace its own previous list by a far shorter
one.

Seeds from --keep do not count towards b, so here they count towards neither list's length.
"""

from collections.abc import Callable

from ..errors import InputError
from ..graph.ids import id_text
from ..records import NodeId, ResultRecord


def lost_seats_notes(record: ResultRecord) -> list[str]:
    """Return a note if the list, under a limit on changes, is shorter than both b and the previous list."""
    max_changes = record["parameters"].get("max_changes")
    if max_changes is None or "changes" not in record:
        return []
    expected = _expected_length(record)
    chosen = _chosen_length(record)
    if chosen >= expected:
        return []
    return [
        f"This list has lost {expected - chosen:,} of its seats: it fills {chosen:,} of {expected:,}. With "
        f"--max-changes {max_changes}, each later run can win back only {max_changes}."
        + ("" if record["parameters"].get("fill") else " --fill keeps a list at its length.")
    ]


def check_replacement(record: ResultRecord, place: str, stored_seeds: Callable[[], list[NodeId] | None]) -> None:
    """Refuse to put a list in the `place` of its previous one, if it is under half as long as both b and that list.

    `stored_seeds` reads the list that is in that place. It is recognised as the previous list by its seeds, because a
    folder or a table can be named in many ways.
    """
    if "changes" not in record or not _has_collapsed(record):
        return
    previous = _previous_seeds(record)
    stored = stored_seeds() or []
    if set(map(id_text, stored)) != set(map(id_text, previous)):
        return
    forced = len(_forced_seeds(record))
    of_which = f" ({forced:,} of them from --keep)" if forced else ""
    edges = record["graph"]["edges"]
    k = record["parameters"]["k"]
    raise InputError(
        f"A list of only {len(record['seeds']):,}{of_which} would replace the previous list of {len(previous):,} "
        f"seeds in {place}, so nothing was written. The graph has {edges:,} edges, and its {k}-core has "
        f"{record['core']['nodes']:,} people. Check the input, --since and --until. If so short a list is meant, "
        "write it to another place, or run once without --previous."
    )


def _has_collapsed(record: ResultRecord) -> bool:
    """Whether the list is under half as long as expected."""
    parameters = record["parameters"]
    if parameters["b"] is None and 2 * record["cost"] >= parameters["budget"]:
        return False  # Without b the budget sets the length, and this list has spent half of it.
    return 2 * _chosen_length(record) < _expected_length(record)


def _chosen_length(record: ResultRecord) -> int:
    return len(record["seeds"]) - len(_forced_seeds(record))


def _expected_length(record: ResultRecord) -> int:
    """Return the length of the previous list, or b if that is less."""
    parameters = record["parameters"]
    previous_length = len(set(_previous_seeds(record)) - _forced_seeds(record))
    if parameters["b"] is None or parameters.get("cover"):  # With a cover, b only records how many seeds were picked.
        return previous_length
    return min(previous_length, parameters["b"])


def _forced_seeds(record: ResultRecord) -> set[NodeId]:
    """Return the seeds from --keep. A seed's "kept" means that, while the "kept" of "changes" means carried over."""
    return {seed["node"] for seed in record["seeds"] if seed.get("kept")}


def _previous_seeds(record: ResultRecord) -> list[NodeId]:
    """Return the previous list: those of its seeds that are still on this list, and then those that are not."""
    return record["changes"]["kept"] + record["changes"]["dropped"]
