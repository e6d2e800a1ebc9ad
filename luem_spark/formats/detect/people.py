"""Finds the column that holds the graph's ids in a table of people, such as a list of users to exclude.

It is the column whose values are in the graph. That alone settles it for names and for long ids. But ages, team numbers
and row numbers all match a graph that is numbered from 0, so the candidates are narrowed down step by step, and what is
still open at the end is refused.
"""

import re
from collections.abc import Sequence

import numpy as np

from ...errors import InputError, excerpt
from ...graph.ids import NodeIds, id_text
from .names import INDEX, LONGEST_NAME, is_noun, plain
from .profiles import Profile, Role

_USUAL_NAMES = ("node", "userid", "nodeid", "id", "user", "seed", "name")  # Where several fit, the earlier one wins.
_ID_SUFFIX = re.compile(r"(?i:[\W_]u?u?id)$|[a-z]I[Dd]$")  # As in member_id, device_uuid and memberId, but not in paid.

_RIVAL_SHARE = 0.7  # A column rivals one that counts the rows if it matches this share of as many people.
_DISTINCT_SHARE = 0.9  # A column of ids has more than this share of as many distinct values as any other candidate.
_DENSE_ID_GAP = 10  # Numbers match by accident if the graph's ids are on average no further apart than this.


def names_ids(name: str) -> bool:
    """Whether a column's name says that it holds ids. "index" is what pandas calls its row numbers, so it does not."""
    word = plain(name[:LONGEST_NAME])
    if word == "index":
        return False
    return word in _USUAL_NAMES or is_noun(name) or bool(_ID_SUFFIX.search(name))


def choose_id_column(
    names: Sequence[str], columns: Sequence[Sequence[object]], ids: NodeIds, where: str, remedy: str
) -> int:
    """Returns the index of the column of ids, judged by the first values of each column.

    `names` has "" for a column without a name. `where` names the table in a refusal, and `remedy` ends it.
    """
    table = [_Column(index, name, values, ids) for index, (name, values) in enumerate(zip(names, columns, strict=True))]
    named = [column for column in table if column.has_id_name]
    matching = [column for column in table if column.matched_people]
    # If some column is named like ids, any other must match by more than accident.
    candidates = [
        column for column in matching if column.has_id_name or not named or not _match_by_accident(column.nodes, ids)
    ]
    if not candidates:
        if matching and named[0].cells:
            raise InputError(
                f"No id in the column {excerpt(named[0].name)} of {where} is in the graph, and "
                f"{matching[0].title} may match by accident. {remedy}."
            )
        return named[0].index if named else 0  # The caller reports that nobody was found.

    has_header = any(names)
    candidates = _narrow_down(candidates, has_header)
    for usual_name in _USUAL_NAMES:
        for column in candidates:
            if plain(column.name) == usual_name:
                return column.index
    # Without a header, the ids are expected to come first.
    if len(candidates) == 1 or (candidates[0].index == 0 and not has_header):
        return candidates[0].index
    titles = " and ".join(column.title for column in candidates[:4])
    raise InputError(f"The columns {titles} of {where} all match the graph's ids. {remedy}, or call it 'node'.")


class _Column:
    """One column's values as ids, and the nodes that they match. `nodes` has -1 for a cell that is not in the graph."""

    def __init__(self, index: int, name: str, values: Sequence[object], ids: NodeIds) -> None:
        self.index = index
        self.name = name
        self.title = excerpt(name or index + 1)
        self.has_id_name = names_ids(name)
        self.cells = list(filter(None, map(id_text, values)))
        self.distinct_values = len(set(self.cells))
        self.nodes = ids.find(self.cells)
        self.matched_people = len(set(self.nodes.tolist()) - {-1})

    @property
    def matched_share(self) -> float:
        return float((self.nodes >= 0).mean())


def _narrow_down(candidates: list[_Column], has_header: bool) -> list[_Column]:
    """Returns the likeliest of the candidates. Each step leaves at least one."""
    without_row_numbers = [column for column in candidates if not _is_row_numbers(column, candidates, has_header)]
    candidates = without_row_numbers or candidates

    # A column that matches no more than half as well as another is not the ids, whatever its name.
    best_share = max(column.matched_share for column in candidates)
    candidates = [column for column in candidates if column.matched_share > best_share / 2]

    candidates = [column for column in candidates if column.has_id_name] or candidates

    # A person has one row, while a team_id or a manager_id repeats.
    most_distinct = max(column.distinct_values for column in candidates)
    return [column for column in candidates if column.distinct_values > _DISTINCT_SHARE * most_distinct]


def _is_row_numbers(column: _Column, candidates: list[_Column], has_header: bool) -> bool:
    """Whether the column only numbers the rows, as the first does in "id,member_id".

    A table of all users is numbered from 1 too, but there no other column names nearly as many people.
    """
    word = plain(column.name)
    if has_header and column.index == 0 and INDEX.fullmatch(word):
        return True
    if column.has_id_name and word != "id":
        return False  # A bare "id" may be the table's own key, but "user_id" says whose ids these are.
    if column.cells[0] not in ("0", "1") or Profile(column.cells, whole=True).role != Role.ROW_NUMBER:
        return False
    rivals = [other for other in candidates if other is not column]
    if column.has_id_name:
        rivals = [other for other in rivals if other.has_id_name]
    return any(other.matched_people >= _RIVAL_SHARE * column.matched_people for other in rivals)


def _match_by_accident(nodes: np.ndarray, ids: NodeIds) -> bool:
    """Whether the graph's ids lie so densely around these nodes that any numbers of that size would match some."""
    if not ids.integers:
        return False
    # Nodes are numbered in the order of their ids. One more node on each side gives even a single match a range.
    first_node = max(0, int(nodes[nodes >= 0].min()) - 1)
    last_node = min(len(ids) - 1, int(nodes.max()) + 1)
    id_range = ids.values[last_node].as_py() - ids.values[first_node].as_py()
    return bool(id_range <= _DENSE_ID_GAP * (last_node - first_node))
