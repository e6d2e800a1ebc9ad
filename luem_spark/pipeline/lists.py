"""The lists of users that constrain a question, as nodes of the loaded graph."""

import os
import re
from contextlib import suppress

import numpy as np

from ..engines.protocol import Engine
from ..errors import InputError, excerpt
from ..formats.files import is_table
from ..formats.inputs import find_inputs
from ..formats.parse.lists import Listed, UserList, read_list
from ..graph.ids import NodeIds, id_text
from ..records import ListCounts, NodeId
from ..selection.request import Request
from ..storage.results import stored_seeds
from ..storage.tables import ResultTables
from .people import People, PeopleTable
from .sources import check_alive
from .stages import Stages

CONSTRAINTS = ("audience", "eligible", "exclude", "keep", "previous")


class NoneYet(tuple[()]):
    """In place of the previous list, on the first run of a job that names its own output."""


class UserLists:
    def __init__(
        self, stages: Stages, request: Request, people: "PeopleTable | None", **lists: "UserList | None"
    ) -> None:
        request.check_given(people, lists.get("previous"))
        engine, self.ids = stages.engine, stages.graph.ids
        self.nodes: dict[str, np.ndarray] = {}  # in the whole graph's numbering, in the user's order
        self.counts: dict[str, ListCounts] = {}
        self.notes: list[str] = []
        self.departed: list[NodeId] = []  # of the previous list
        for name, given in lists.items():
            if isinstance(given, NoneYet):
                self.notes.append("There is no previous list yet, so all seeds were chosen freely.")
            elif given is not None:
                try:
                    values, column, notes = _read(engine, given, self.ids, name)
                except OSError as error:
                    raise InputError(f"Cannot read the {name} list: {error}. Check its permissions.") from None
                self.notes += notes
                self._add(name, values, self.ids)
                if not values and not isinstance(given, (list, tuple, set)):  # as a failed export leaves it
                    self.notes.append(f"The {name} list is empty. Check that this is meant.")
                if column is not None:
                    self.counts[name]["column"] = column
        self.people = None if people is None else People(engine, self.ids, people, request)
        if self.people:
            self.counts["people"] = self.people.counts
            self.notes += self.people.notes

    def mask(self, name: str, core_nodes: np.ndarray, default: bool) -> np.ndarray:
        return np.isin(core_nodes, self.nodes[name]) if name in self.nodes else np.full(len(core_nodes), default)

    def _add(self, name: str, values: list[object], ids: NodeIds) -> None:
        found = ids.find(values)
        unknown = [value for value, node in zip(values, found, strict=True) if node < 0]
        if name == "seeds" and unknown:
            raise ids.unknown(unknown[0])
        if name == "previous":
            self.departed = [_as_id(text, ids) for text in map(id_text, unknown) if text]
        elif len(unknown) == len(values) and (values or name not in ("exclude", "keep")):
            cause = f"None of its {len(values):,} ids, such as {excerpt(values[0])}, is in the graph" if values else ""
            raise InputError(
                f"The {name} list matches nobody. {cause or 'It is empty'}; "
                f"the graph's ids look like {excerpt(ids.name(0))}."
            )
        known = found[found >= 0]
        self.nodes[name] = known[np.sort(np.unique(known, return_index=True)[1])]
        self.counts[name] = {"in_graph": len(self.nodes[name]), "not_in_graph": len(unknown)}
        if unknown:
            self.notes.append(f"Not in the graph: {len(unknown):,} of the {name} list, such as {excerpt(unknown[0])}.")


def _read(engine: Engine, given: UserList, ids: NodeIds, name: str) -> Listed:
    check_alive(given, "list of users")
    if is_table(given):
        seeds = ResultTables(engine, str(given)).seeds()
        given = engine.open_frame(given).frame if seeds is None else seeds  # type: ignore[assignment]
    if not isinstance(given, (str, os.PathLike)):
        return read_list(engine.files, given, ids, name)
    path = engine.shipped(os.fspath(given)) or os.fspath(given)
    stored = stored_seeds(files := engine.files_of(path), path)
    return read_list(files, path if stored is None else stored, ids, name)


def _as_id(text: str, ids: NodeIds) -> NodeId:
    """Of the same type as the graph's, if it can be."""
    return int(text) if isinstance(ids.name(0), int) and re.fullmatch(r"0|-?[1-9][0-9]{0,18}", text) else text


class _Words(list[str]):
    """Ids as they are typed on a command line or in a job file."""


def file_or_words(engine: Engine, given: UserList) -> UserList:
    """Of a list of words, one that names a file or a table is that. Any others are ids."""
    if not isinstance(given, list) or not all(isinstance(word, str) for word in given):
        return given
    if len(given) == 1 and is_table(given[0]):
        with suppress(InputError):  # or an id that only looks like one
            if ResultTables(engine, given[0]).seeds() is not None or engine.open_frame(given[0]):
                return given[0]
    elif len(given) == 1 and given[0]:
        with suppress(OSError, InputError):  # an id may look like a URL
            if engine.shipped(given[0]) or engine.files_of(given[0]).stat(given[0]):
                return given[0]
        if re.search(r"\.(txt|csv|tsv|parquet|orc|xlsx|json|gz|zst)$", given[0], re.I):
            find_inputs(engine.files_of(given[0]), given[0])
            return given[0]
    return _Words(given)


def split_words(given: UserList, ids: NodeIds, may_have_left: bool) -> UserList:
    """1,2,3 is three ids, unless it is one id of this graph."""
    if not isinstance(given, _Words):
        return given
    if len(given) == 1 and is_table(given[0]) and ids.find(given)[0] < 0:
        return given[0]  # which is then said to be missing
    whole = zip(given, ids.find(given) >= 0, strict=True)
    words = [part.strip() for word, known in whole for part in ([word] if known else word.split(",")) if part]
    # Former seeds may all have left the graph, but one strange word is more likely a mistyped path.
    if may_have_left and len(words) == 1 and ids.find(words)[0] < 0 and isinstance(_as_id(words[0], ids), str):
        raise InputError(
            f"The previous list {excerpt(words[0])} is no file, folder or id of the graph. Check the path."
        )
    return words
