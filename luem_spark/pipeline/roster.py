"""What turns a list into a roster: names, each seed's segment and load, and who looks after whom.

The functions that add to a record take its seeds as `nodes`, numbered in the whole graph.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ..records import ResultRecord, names_segments
from ..selection.assignment import Assignment
from ..selection.backups import holders
from ..storage.members import PART_ROWS
from .answer import Answer
from .lists import UserLists


def add_labels(record: ResultRecord, nodes: list[int], lists: UserLists) -> None:
    """With --label, name the seeds, and those whom the list has dropped."""
    people = lists.people
    if people is None or people.labels is None:
        return
    for seed, node in zip(record["seeds"], nodes, strict=True):
        seed["label"] = people.label(node)
    if "changes" in record:
        former = [*lists.nodes["previous"].tolist(), *lists.absent_nodes.tolist()]
        labels = {lists.name(node): people.label(node) for node in former}
        dropped = record["changes"]["dropped"]
        record["changes"]["labels"] = {str(name): label for name in dropped if (label := labels[name])}


def add_segments_of_seeds(record: ResultRecord, nodes: list[int], lists: UserLists) -> None:
    """In a roster with segments, give each seed its segment, and each segment its number of seeds."""
    if not names_segments(record["parameters"]):
        return
    assert lists.people is not None
    segments = list(map(lists.people.segment, nodes))
    for seed, segment in zip(record["seeds"], segments, strict=True):
        seed["segment"] = segment
    counts = Counter(segments)
    for row in [*record["segments"], *record.get("segments_outside_core", [])]:
        row["seeds"] = counts[row["segment"]]
    if counts[None] and "max_per_segment" in record["parameters"]:
        record["notes"].append(f"Without a segment, and so under no quota: {counts[None]:,} of the seeds.")


def add_loads(record: ResultRecord, assignment: Assignment) -> None:
    loads = assignment.loads.tolist()
    for seed, load in zip(record["seeds"], loads, strict=True):
        seed["load"] = load
    largest = max(loads, default=0)
    record["assignment"] = {
        "smallest_load": min(loads, default=0),
        "largest_load": largest,
        "load_bound": assignment.load_bound,
    }
    if largest > assignment.load_bound:
        record["notes"].append(
            f"These groups are too large for an exact assignment. The largest load is {largest:,}, and no assignment "
            f"could bring it below {assignment.load_bound:,}."
        )


def labels_of_members(answer: Answer) -> pa.Table | None:
    """Return the id and the label of each member of a group who has one. None without --label."""
    people = answer.lists.people
    if people is None or people.labels is None:
        return None
    members = answer.core_nodes[holders(answer.picks, len(answer.core_nodes)) > 0]
    return pa.table({"node": answer.lists.ids.column(members), "label": people.labels.take(members)}).drop_null()


def assignment_rows(answer: Answer, assigned: list[np.ndarray]) -> Iterator[pa.Table]:
    """Yield a row for each person and their seed, by seed, in at least one part. `assigned` is numbered in the core."""
    people = answer.lists.people
    labels = people.labels if people else None
    ids = answer.lists.all_ids()
    # A seed outside the core looks after only itself.
    by_seed = [
        answer.core_nodes[own] if len(own) else np.array([pick.node])
        for pick, own in zip(answer.picks, assigned, strict=True)
    ]
    all_nodes = np.concatenate([np.empty(0, np.int64), *by_seed])
    ends = np.cumsum([len(own) for own in by_seed], dtype=np.int64)
    listed = np.array([pick.node for pick in answer.picks], np.int64)
    for start in range(0, max(1, len(all_nodes)), PART_ROWS):
        # An absent seed has a negative number, which counts from the end of `ids`. Arrow takes no such index.
        nodes = all_nodes[start : start + PART_ROWS] % len(ids)
        seeds = listed[np.searchsorted(ends, start + np.arange(len(nodes)), "right")] % len(ids)
        columns = {"node": ids.take(nodes), "seed": ids.take(seeds)}
        if labels is not None:
            columns |= {"label": labels.take(nodes), "seed_label": labels.take(seeds)}
        yield pa.table(columns)
