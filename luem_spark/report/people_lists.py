"""The people whom the report lists under each seed. They are read from the result's members, up to a limit."""

from collections import Counter
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..records import NodeId, ResultRecord
from ..selection.ranking import ranks_within
from ..storage.stored import StoredMembers

# A browser opens a page with so many names in about two seconds, and it is still small enough for mail.
MOST_LISTED = 100_000

# A seed's people are those assigned to it, or else its whole group. If all groups together are too large, they are
# those whom it engages first, so that each person takes only one line. The first and the last word are also the
# columns of the members that flag those rows.
Extent = Literal["assigned", "group", "first"]


class Person(NamedTuple):
    """One person under one seed. Whether that seed `alone` engages them is known only if all groups are listed."""

    node: NodeId
    label: str | None
    hops: int
    alone: bool


class PeopleLists(NamedTuple):
    """The people of each seed, in the order of the list. No seed has more than `most_each`, who are the nearest."""

    by_seed: list[list[Person]]
    extent: Extent
    most_each: int | None  # None if nobody was left out.


def people_lists(record: ResultRecord, members: StoredMembers) -> PeopleLists:
    seeds = record["seeds"]
    extent: Extent
    if "assignment" in record:
        extent, sizes = "assigned", [seed["load"] for seed in seeds]
    elif sum(seed["group_size"] for seed in seeds) <= MOST_LISTED:
        extent, sizes = "group", [seed["group_size"] for seed in seeds]
    else:
        extent, sizes = "first", [seed["gain"] for seed in seeds]
    most_each = _fair_share(sizes)

    rows = _listed_rows(record, members, extent, most_each or MOST_LISTED)
    nodes = rows["node"].to_pylist()
    holders = Counter(nodes)
    by_node: dict[NodeId, list[Person]] = {seed["node"]: [] for seed in seeds}
    columns = (rows["seed"].to_pylist(), nodes, _labels_of(rows["node"], members), rows["hops"].to_pylist())
    for seed, node, label, hops in zip(*columns, strict=True):
        by_node[seed].append(Person(node, label, hops, alone=extent == "group" and holders[node] == 1))
    return PeopleLists(list(by_node.values()), extent, most_each)


def _fair_share(sizes: list[int]) -> int | None:
    """The most people that each seed may list, or None if all fit. What small seeds leave goes to the large ones."""
    room = MOST_LISTED
    for done, size in enumerate(sorted(sizes)):
        share = room // (len(sizes) - done)
        if size > share:
            return max(1, share)
        room -= size
    return None


def _listed_rows(record: ResultRecord, members: StoredMembers, extent: Extent, most_each: int) -> pa.Table:
    """The first rows of each seed, which are its nearest members. The others are dropped a file at a time."""
    with_members = [seed["node"] for seed in record["seeds"] if seed["group_size"]]
    uncounted = members.uncounted()
    seen = np.zeros(len(with_members), np.int64)
    parts = []
    for table in members.tables():
        if extent != "group":
            table = table.filter(table[extent])
        if uncounted is not None:
            table = table.filter(pc.invert(pc.is_in(table["node"], uncounted["node"].combine_chunks())))
        positions = pc.index_in(table["seed"], pa.array(with_members, table["seed"].type)).to_numpy()
        parts.append(table.filter(pa.array(seen[positions] + ranks_within(positions) < most_each)))
        seen += np.bincount(positions, minlength=len(seen))
    return pa.concat_tables(parts)


def _labels_of(nodes: pa.ChunkedArray, members: StoredMembers) -> list[str | None]:
    labels = members.labels()
    if labels is None:
        return [None] * len(nodes)
    return list(labels["label"].take(pc.index_in(nodes, labels["node"].combine_chunks())).to_pylist())
