"""Which columns hold the two ends of an edge, and its weight."""

import difflib
import re
from collections.abc import Sequence

from ...errors import InputError, excerpt
from ..dialect import ReadOptions

_NOUN = "node|vertex|user|person|member|account|author|character|actor|friend|peer|id|name|label|index|key|uid"
_PAIRS = [
    ("source|src", "target|dst|dest|destination|tgt|trg|sink"),
    ("from", "to"),
    ("start", "end"),
    ("origin", "dest|destination"),
    ("sender", "receiver|recipient"),
    ("follower", "followee|followed|following"),
    ("caller", "callee"),
    ("head", "tail"),
    ("left", "right"),
    ("ego", "alter"),
    ("parent", "child"),
    ("user|person|member|node", "friend|contact|neighbor|neighbour|follower"),
    ("1|a|one|x", "2|b|two|y"),
    ("u", "v"),
    ("i", "j"),
]
_WEIGHT = re.compile("(edge)?(weights?|value|strength|count|score|w)")
_INDEX = re.compile(r"|unnamed0|indexlevel\d+")


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def is_noun(name: str) -> bool:
    """A word that names a kind of column rather than somebody."""
    return bool(re.fullmatch(rf"(({_NOUN}|col|column|field|v)s?)+\d?", plain(name)))


def usual_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns whose names mean source and target. The shortest spelling wins: `source` before `source_name`."""
    words = [plain(name) for name in names]

    def find(role: str) -> int | None:
        pattern = re.compile(f"({_NOUN})*({role})({_NOUN})*")
        matches = [at for at, word in enumerate(words) if len(word) < 40 and pattern.fullmatch(word)]
        return min(matches, key=lambda at: len(words[at]), default=None)

    for place, (source, target) in enumerate(_PAIRS):
        first, second = find(source), find(target)
        if first is None or second is None or first == second or words[first].isdigit():
            continue
        # Names such as start and end, or x and y, are often attributes, so they count only among the first columns.
        if place < 2 or max(first, second) < 3 or re.search(_NOUN, words[first]):
            return first, second
    return None


def choose_columns(
    names: Sequence[str], width: int, options: ReadOptions, where: str, unused: Sequence[int] = ()
) -> tuple[int, int, int]:
    """Source, target and weight (-1 unless edges are filtered). `unused` columns are empty, or an index."""
    free = [at for at in range(width) if at not in unused]
    if names and len(free) > 2 and _INDEX.fullmatch(plain(names[free[0]])):
        free.pop(0)
    source, target, weight = (
        _named(name, names, width, where) for name in (options.source, options.target, options.weight)
    )
    defaults = [at for at in [*(usual_ends(names) or ()), *free] if at not in (source, target, weight)]
    defaults = list(dict.fromkeys(defaults))
    if len(defaults) < (source is None) + (target is None):
        raise InputError(f"{where} does not have two columns. A graph needs one for each end of an edge.")
    needed = defaults[: (source is None) + (target is None)]
    # Such names mark a table of nodes, or a table of edges with a column missing.
    if any(at < len(names) and plain(names[at]) in ("weight", "label") for at in needed):
        raise InputError(
            f"It is not plain which columns of {where} are the endpoints. Name them with --source and --target."
        )
    source = defaults.pop(0) if source is None else source
    target = defaults.pop(0) if target is None else target
    if len({source, target, weight}) < 3:
        raise InputError("The source, the target and the weight must be different columns.")
    if options.min_weight is None:
        return source, target, -1
    if weight is None:
        by_name = [at for at in defaults if at < len(names) and _WEIGHT.fullmatch(plain(names[at]))]
        by_name.sort(key=lambda at: "weight" not in plain(names[at]))
        candidates = by_name or (defaults if not names or len(defaults) == 1 else [])
        if not candidates:
            raise InputError(f"{where} has no column that is plainly the weight. Name one with --weight.")
        weight = candidates[0]
    return source, target, weight


def _named(wanted: str | int | None, names: Sequence[str], width: int, where: str) -> int | None:
    """A column by its name, in any case, or by its number from 1."""
    if wanted is None:
        return None
    spellings, wanted = (str, plain) if isinstance(wanted, str) else (), str(wanted)
    for spelling in spellings:
        spelled = [spelling(name) for name in names]
        if spelling(wanted) in spelled:
            return spelled.index(spelling(wanted))
    if wanted.isdecimal() and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    nearest = difflib.get_close_matches(wanted, names, 1)
    hint = f"Did you mean {excerpt(nearest[0])}?" if nearest else f"Give a number from 1 to {width}"
    if not nearest:
        hint += f", or one of {excerpt(', '.join(names))}." if names else "."
    raise InputError(f"{where} has no column {excerpt(wanted)}. {hint}")
