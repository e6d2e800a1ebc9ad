"""Which column of a table of people holds the graph's ids."""

import re
from collections.abc import Sequence

import numpy as np

from ...errors import InputError, excerpt
from ...graph.ids import NodeIds, id_text
from .names import INDEX, is_noun, plain
from .sample import ROW_NUMBER, Column

_USUAL = ("node", "userid", "nodeid", "id", "user", "seed", "name")  # in this order, where several match


def names_ids(name: str) -> bool:
    word = plain(name[:100])
    return word != "index" and (
        word in _USUAL or is_noun(name) or bool(re.search(r"(?i:[\W_]u?u?id)$|[a-z]I[Dd]$", name))
    )


def choose_id_column(
    names: Sequence[str], columns: Sequence[Sequence[object]], ids: NodeIds, where: str, remedy: str
) -> int:
    """The one that matches. Ages and row numbers match a graph numbered from 0 too, so there a name must say it."""
    cells = [list(filter(None, map(id_text, column))) for column in columns]
    found = [ids.find(column) for column in cells]
    share = {at: float((nodes >= 0).mean()) for at, nodes in enumerate(found) if (nodes >= 0).any()}
    named = [at for at, name in enumerate(names) if names_ids(name)]
    left = [at for at in share if at in named or not named or not _by_accident(found[at], ids)]
    if not left:
        if share and len(cells[named[0]]) > 0:
            raise InputError(
                f"No id in the column {excerpt(names[named[0]])} of {where} is in the graph, and "
                f"{excerpt(names[min(share)] or min(share) + 1)} may match by accident. {remedy}."
            )
        return named[0] if named else 0
    matched = {at: len(set(found[at].tolist()) - {-1}) for at in left}

    def numbers_rows(at: int) -> bool:
        """A table of users is numbered from 1 too, but then no other column names nearly as many."""
        if any(names) and at == 0 and INDEX.fullmatch(plain(names[at])):
            return True
        counts = cells[at][0] in ("0", "1") and Column(cells[at], True).role == ROW_NUMBER
        rivals = [other for other in left if other != at and (other in named or at not in named)]
        plain_key = at not in named or plain(names[at]) == "id"
        return counts and plain_key and any(matched[other] >= 0.7 * matched[at] for other in rivals)

    left = [at for at in left if not numbers_rows(at)] or left
    left = [at for at in left if 2 * share[at] > max(share[other] for other in left)]
    left = [at for at in left if at in named] or left
    left = [at for at in left if len(set(cells[at])) > 0.9 * max(len(set(cells[other])) for other in left)]
    words = {plain(names[at]): at for at in reversed(left)}
    usual = [words[word] for word in _USUAL if word in words]
    if usual or len(left) == 1 or (left[0] == 0 and not any(names)):
        return (usual or left)[0]
    shown = " and ".join(excerpt(names[at] or at + 1) for at in left[:4])
    raise InputError(f"The columns {shown} of {where} all match the graph's ids. {remedy}, or call it 'node'.")


def _by_accident(nodes: np.ndarray, ids: NodeIds) -> bool:
    """Whether most whole numbers of that size are ids."""
    if not ids.integers:
        return False
    first, last = max(0, int(nodes[nodes >= 0].min()) - 1), min(len(ids) - 1, int(nodes.max()) + 1)
    return bool(10 * (last - first) >= ids.values[last].as_py() - ids.values[first].as_py())
