"""The lists of users that come with a question, such as its audience, as nodes of the loaded graph.

A list may be ids in memory, a file, a table, or an earlier result. On a command line it is only some words, and which
of those they mean is settled in two steps: by `file_or_words` before the graph is loaded, and by `split_words` after.
"""

import copy
import os
import re
from contextlib import suppress

import numpy as np
import pyarrow as pa

from ..engines.protocol import Engine, InputFinder
from ..errors import InputError, excerpt
from ..formats.files import is_table
from ..formats.inputs import find_inputs
from ..formats.parse.people.lists import ListedUsers, UserList, read_list
from ..formats.values.lookalikes import why_unmatched
from ..graph.ids import NodeIds, id_text
from ..records import ListCounts, NodeId
from ..selection.request import Request
from ..storage.results import stored_seeds
from ..storage.tables import ResultTables
from .people import People
from .people_columns import PeopleTable
from .sources import check_alive
from .stages import Stages

# An empty one of these constrains nothing. An empty audience, say, would leave no question to answer.
_MAY_BE_EMPTY = ("exclude", "keep")

# An integer as Python would print it, with no more digits than one of 64 bits has.
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_FILE_ENDING = re.compile(r"\.(txt|csv|tsv|parquet|orc|xlsx|json|gz|zst)$", re.IGNORECASE)


class NoneYet(tuple[()]):
    """Stands for the previous list on the first run of a job that names its own output as that list."""


class UserLists:
    """All lists of one question, and its table of people, matched with the ids of the graph.

    Attributes:
        nodes: By the name of each list that was given, its nodes in the whole graph's numbering. They are in the
            user's order, without repeats. A seed that the graph lacks, if that is allowed, has a negative number.
        counts: By the same names and "people", how many ids were in the graph.
        departed: The ids of the previous list that are no longer in the graph.
        people: The table of people, if one was given.
        notes: What the user should know about any of these.
    """

    def __init__(
        self, stages: Stages, request: Request, people: "PeopleTable | None", **lists: "UserList | None"
    ) -> None:
        request.check_given(people, lists.get("previous"))
        self.ids = stages.graph.ids
        self.nodes: dict[str, np.ndarray] = {}
        self.counts: dict[str, ListCounts] = {}
        self.departed: list[NodeId] = []
        self.notes: list[str] = []
        self._skip_unknown = request.skip_unknown
        self._fills = request.fill  # People who have left can then be seeds, so it makes sense to exclude only those.
        # These may be named in a result although the graph lacks them. The one at index i has the number -1 - i.
        self._absent: list[NodeId] = []
        self._unknown: dict[str, list[object]] = {}  # These are the ids of each list that the graph lacks.
        for name, user_list in lists.items():
            if isinstance(user_list, NoneYet):
                self.notes.append("There is no previous list yet, so all seeds were chosen freely.")
            elif user_list is not None:
                self._add(stages.engine, name, user_list)

        if "previous" in self.nodes and (request.fill or request.label):
            self._absent = list(dict.fromkeys(self.departed))
        self.people = None if people is None else People(stages.engine, self.ids, self._absent, people, request)
        if self.people:
            self.counts["people"] = self.people.counts
            self.notes += self.people.notes

    @property
    def absent_nodes(self) -> np.ndarray:
        return -1 - np.arange(len(self._absent))

    def mask(self, name: str, nodes: np.ndarray, default: bool) -> np.ndarray:
        """Return whether each of these nodes is on the list `name`, or `default` for all if it was not given."""
        if name not in self.nodes:
            return np.full(len(nodes), default)
        flags = np.isin(nodes, self.nodes[name])
        absent = np.flatnonzero(nodes < 0)
        if len(absent) and name in self._unknown:
            unknown = set(map(id_text, self._unknown[name]))
            flags[absent] = [id_text(self.name(node)) in unknown for node in nodes[absent].tolist()]
        return flags

    def name(self, node: int) -> NodeId:
        """Return the id of a node on one of the lists."""
        return self.ids.name(node) if node >= 0 else self._absent[-1 - node]

    def all_ids(self) -> pa.Array:
        """Return the id of every node of the graph, followed by the absent ones from the lowest number up."""
        column = self.ids.column()
        if not all(isinstance(name, int) for name in self._absent):
            column = column.cast(pa.large_string())
        absent = pa.array(list(map(str, reversed(self._absent))), pa.large_string())
        return pa.concat_arrays([column, absent.cast(column.type)])

    def for_scoring(self, seeds: list[int]) -> "UserLists":
        """Return the lists for counting what these seeds engage. Who was allowed to be a seed no longer matters."""
        lists = copy.copy(self)
        lists.nodes = {name: nodes for name, nodes in self.nodes.items() if name in ("audience", "previous")}
        lists.nodes["seeds"] = np.array(seeds, np.int64)
        return lists

    def _add(self, engine: Engine, name: str, user_list: UserList) -> None:
        try:
            values, column, notes = _read_values(engine, user_list, self.ids, name)
        except OSError as error:
            raise InputError(f"Cannot read the {name} list: {error}. Check its permissions.") from None
        self.notes += notes
        self._match(name, values)
        # An empty list in Python is surely meant, but an empty file may be what a failed export left.
        if not values and not isinstance(user_list, (list, tuple, set)):
            self.notes.append(f"The {name} list is empty. Check that this is meant.")
        if column is not None:
            self.counts[name]["column"] = column

    def _match(self, name: str, values: list[object]) -> None:
        """Find the nodes of the list `name`, and deal with the ids that the graph lacks."""
        nodes = self.ids.find(values)
        unknown = [value for value, node in zip(values, nodes, strict=True) if node < 0]
        if name == "seeds" and unknown:
            self._match_with_unknown_seeds(values, nodes, unknown)
            return
        if name == "previous":  # Any number of former seeds may have left the graph.
            self.departed = [_typed_like_ids(text, self.ids) for text in map(id_text, unknown) if text]
        elif len(unknown) == len(values) and not (name == "exclude" and self._fills):
            self._check_may_match_nobody(name, values)

        self.nodes[name] = _without_repeats(nodes[nodes >= 0])
        self._unknown[name] = unknown
        self.counts[name] = {"in_graph": len(self.nodes[name]), "not_in_graph": len(unknown)}
        if unknown:
            note = f"Not in the graph: {len(unknown):,} of the {name} list, such as {excerpt(unknown[0])}."
            self.notes.append(note + self._why_unknown(unknown))

    def _why_unknown(self, values: list[object]) -> str:
        return why_unmatched(pa.array(list(map(id_text, values)), pa.large_string()), self.ids.values)

    def _match_with_unknown_seeds(self, values: list[object], nodes: np.ndarray, unknown: list[object]) -> None:
        """Seeds who have left the graph keep their places on the list, if the user has allowed that."""
        if not self._skip_unknown:
            raise InputError(f"{self.ids.unknown(unknown[0])} If such seeds have left, pass --skip-unknown.")
        numbers: dict[NodeId, int] = {}
        for position in np.flatnonzero(nodes < 0).tolist():
            name = _typed_like_ids(id_text(values[position]) or "", self.ids)
            nodes[position] = numbers.setdefault(name, -1 - len(numbers))
        self._absent = list(numbers)
        self.nodes["seeds"] = _without_repeats(nodes)
        self.counts["seeds"] = {"in_graph": len(self.nodes["seeds"]) - len(numbers), "not_in_graph": len(numbers)}
        self.notes.append(
            f"Not in the graph, and so gaining 0: {len(numbers):,} of the seeds, such as {excerpt(unknown[0])}."
        )

    def _check_may_match_nobody(self, name: str, values: list[object]) -> None:
        if values:
            cause = f"None of its {len(values):,} ids, such as {excerpt(values[0])}, is in the graph"
        elif name in _MAY_BE_EMPTY:
            return
        else:
            cause = "It is empty"
        raise InputError(
            f"The {name} list matches nobody. {cause}; the graph's ids look like {excerpt(self.ids.name(0))}."
            + self._why_unknown(values)
        )


def _read_values(engine: Engine, user_list: UserList, ids: NodeIds, name: str) -> ListedUsers:
    """Return the ids on a list, as the user wrote them. A stored result stands for its seeds."""
    check_alive(user_list, "list of users")
    if is_table(user_list):
        seeds = ResultTables(engine, str(user_list)).seeds()
        user_list = engine.open_frame(user_list).frame if seeds is None else seeds  # type: ignore[assignment]
    if not isinstance(user_list, (str, os.PathLike)):
        return read_list(engine.files, user_list, ids, name)

    path = os.fspath(user_list)
    path = engine.shipped(path) or path
    files = engine.files_of(path)
    seeds = stored_seeds(files, path)
    return read_list(files, path if seeds is None else seeds, ids, name)


def _without_repeats(nodes: np.ndarray) -> np.ndarray:
    """Return the first occurrence of each node, in their order."""
    _, first_positions = np.unique(nodes, return_index=True)
    return nodes[np.sort(first_positions)]


def _typed_like_ids(text: str, ids: NodeIds) -> NodeId:
    """Return an id that is not in the graph, as an integer if the graph's ids are integers and it can be one."""
    if isinstance(ids.name(0), int) and _PLAIN_INTEGER.fullmatch(text) and -(2**63) <= int(text) < 2**63:
        return int(text)
    return text


class _Words(list[str]):
    """Ids as they are typed on a command line or in a job file, where one word may hold several."""


def file_or_words(engine: Engine, user_list: UserList) -> UserList:
    """Decide what a list of words means: a single word that names a file or a table is that, and others are ids.

    Returns the one word, or words for `split_words`. Anything but a list of words is returned as it is.
    """
    if not isinstance(user_list, list) or not all(isinstance(word, str) for word in user_list):
        return user_list
    if len(user_list) == 1:
        word: str = user_list[0]
        is_a_source = _table_exists(engine, word) if is_table(word) else _names_a_file(engine, word)
        if is_a_source:
            return word
    return _Words(user_list)


def _table_exists(engine: Engine, word: str) -> bool:
    try:
        return ResultTables(engine, word).seeds() is not None or bool(engine.open_frame(word))
    except InputError:  # The word may be an id that only looks like a table's name.
        return False


def _names_a_file(engine: InputFinder, word: str) -> bool:
    """Whether `word` names files. If it ends like a file's name and there is none, this raises InputError."""
    if not word:
        return False
    with suppress(OSError, InputError):  # The word may be an id that only looks like a URL.
        if engine.shipped(word) or engine.files_of(word).stat(word):
            return True
    if _FILE_ENDING.search(word):
        find_inputs(engine.files_of(word), word)  # This raises unless the word is a pattern that matches files.
        return True
    return False


def split_words(user_list: UserList, ids: NodeIds, may_have_left: bool) -> UserList:
    """Split the words from `file_or_words` at commas: 1,2,3 is three ids, unless it is one id of this graph.

    `may_have_left` is for the previous list, on which ids that the graph lacks are no error.
    """
    if not isinstance(user_list, _Words):
        return user_list
    is_an_id = ids.find(user_list) >= 0
    if len(user_list) == 1 and is_table(user_list[0]) and not is_an_id[0]:
        return user_list[0]  # Reading it will tell the user that there is no such table.

    words = []
    for word, is_whole in zip(user_list, is_an_id, strict=True):
        parts = [word] if is_whole else word.split(",")
        words += [part.strip() for part in parts if part]

    # Former seeds may all have left the graph, but one strange word is more likely a mistyped path.
    if may_have_left and len(words) == 1 and _is_strange(words[0], ids):
        raise InputError(
            f"The previous list {excerpt(words[0])} is no file, folder or id of the graph. Check the path."
        )
    return words


def _is_strange(word: str, ids: NodeIds) -> bool:
    """Whether `word` is neither an id of the graph, nor an integer where the graph's ids are integers."""
    return ids.find([word])[0] < 0 and isinstance(_typed_like_ids(word, ids), str)
