"""What the names of columns suggest. They mark a row as a header, and settle what the values leave open.

Names are compared in their `plain` form, so "Source ID", "source_id" and "SourceId" are all the same.
"""

import difflib
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...errors import InputError, excerpt

Pair = tuple[int, int]  # The indexes of two columns.

# Any row may be tried as a header, so these limits bound the time that patterns spend on long or many cells.
LONGEST_NAME = 100
MOST_NAMES = 1000
_LONGEST_END_NAME = 39

# Words for a person or for an id. They may stand before or after the word for an end, as in "from_user_id".
_NOUN = "node|vertex|user|person|member|account|author|character|actor|friend|peer|id|name|label|index|key|uid"
# Words for what a person is reached by. Beside the word for an end, as in "to_address", they too stand for a person.
_HANDLE = "address(es)?|addr|email|mail|phone|msisdn|wallet|handle|number|num|no"
# Words for what people join, buy or rate. Its ids are counted apart from those of people.
_THING = (
    "group|team|club|channel|forum|community|room|org|organi[sz]ation|company|project|repo|course|class|event|venue"
    "|item|product|movie|film|book|song|track|album|artist|game|app|video|photo|business|store|shop|order"
    "|page|post|thread|topic|tag|article|paper|question"
)
_PERSON = "user|person|people|member|account|author|actor|customer|client|student|employee|player|reviewer|visitor"
_KIND_OF_ID = re.compile(rf"(?:(?P<person>{_PERSON})|(?P<thing>{_THING}))s?(?:id|key|no|number|code)?")
_ID_OF_SOMETHING = re.compile(r"\w{3,}id")
# What a person can be to another, such as a manager, an invitee or a friend.
_RELATION_WORD = "er|ee|or|ent|ant|ed|ing|by|with|contact|boss|spouse|child|match|target"
_RELATION = re.compile(rf".*({_NOUN}|{_PERSON}|{_RELATION_WORD})id")
# A column of such a name measures an edge, although its small numbers may match the ids.
MEASURE = re.compile("rating|stars|score|amount|price|quantity|duration")
WEIGHT = re.compile("(edge)?(weights?|value|strength|count|score|w)")
# What pandas and R put above their row labels: nothing, "Unnamed: 0" or "__index_level_0__".
INDEX = re.compile(r"|unnamed0|indexlevel\d+")
_FIRST_COLUMNS = 3


class _EndWords(NamedTuple):
    """The alternative words for the source and for the target, as regular expressions."""

    source: str
    target: str
    # Most of these words also name attributes, as start and end or x and y do. So they count only among the first
    # columns, or if the source's name has a noun for a person.
    in_any_column: bool = False


# Where a header has several of these, the earlier one is preferred.
_END_WORDS = [
    _EndWords("source|src", "target|dst|dest|destination|tgt|trg|sink", in_any_column=True),
    _EndWords("from", "to", in_any_column=True),
    _EndWords("start", "end"),
    _EndWords("origin", "dest|destination"),
    _EndWords("sender", "receiver|recipient"),
    _EndWords("follower", "followee|followed|following"),
    _EndWords("caller", "callee"),
    _EndWords("head", "tail"),
    _EndWords("left", "right"),
    _EndWords("ego", "alter"),
    _EndWords("parent", "child"),
    _EndWords("user|person|member|node", "friend|contact|neighbor|neighbour|follower"),
    _EndWords("1|a|one|x", "2|b|two|y"),
    _EndWords("u", "v"),
    _EndWords("i", "j"),
]


def plain(name: str) -> str:
    """Returns the name in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]+", "", name.casefold())


def is_noun(name: str) -> bool:
    """Whether this names a kind of column and not somebody, as "user_id", "Node 1" and "V2" do."""
    return bool(re.fullmatch(rf"(({_NOUN}|col|column|field|v)s?)+\d?", plain(name[:LONGEST_NAME])))


def names_people(name: str) -> bool:
    """Whether a column of this name must hold people. One called "from" or "start" may as well hold times."""
    return bool(re.search(f"{_NOUN}|source|target|({_HANDLE})$", plain(name[:LONGEST_NAME])))


def name_two_kinds(first: str, second: str) -> bool:
    """Whether two columns number different things, as "user_id" and "group_id" do."""
    kinds = [_KIND_OF_ID.fullmatch(plain(name[:LONGEST_NAME])) for name in (first, second)]
    return all(kinds) and len({kind["thing"] for kind in kinds if kind}) == 2


def may_name_two_kinds(first: str, second: str) -> bool:
    """Whether one column has the ids of people and the other those of something unknown, as "hotel_id" has."""
    words = [plain(name[:LONGEST_NAME]) for name in (first, second)]
    has_people = any(re.fullmatch(f"({_PERSON})id", word) for word in words)
    return has_people and any(_ID_OF_SOMETHING.fullmatch(word) and not _RELATION.fullmatch(word) for word in words)


def count_named(row: Sequence[str], names: Sequence[str]) -> int:
    """How many of these names a row has, however they are spelled."""
    if not names:
        return 0
    return len({plain(cell[:LONGEST_NAME]) for cell in row[:MOST_NAMES]} & set(map(plain, names)) - {""})


def names_among(columns: Iterable[str | int | None]) -> list[str]:
    """Returns the columns that the user gave by name, and not by number."""
    return [str(column) for column in columns if column is not None and not str(column).isdecimal()]


def are_numbered(names: Sequence[str]) -> bool:
    """Whether the names say no more than a file without a header, as Spark's _c0, _c1 and R's V1, V2 do."""
    stems = {plain(name).rstrip("0123456789") for name in names}
    return len(stems) <= 1


def usual_pairs(names: Sequence[str]) -> list[Pair]:
    """Returns the pairs of columns whose names mean source and target, with the most usual names first."""
    words = [plain(name) for name in names[:MOST_NAMES]]
    pairs = []
    for end_words in _END_WORDS:
        source = _find_end(words, end_words.source)
        target = _find_end(words, end_words.target)
        if source is None or target is None or source == target:
            continue
        if words[source].isdigit():
            continue  # "node1,node2" is a header, but "1,2" is an edge.
        if end_words.in_any_column or max(source, target) < _FIRST_COLUMNS or re.search(_NOUN, words[source]):
            pairs.append((source, target))
    return pairs


def _find_end(words: list[str], alternatives: str) -> int | None:
    """Returns the column that is named by one of the alternatives. The shortest wins: "source" over "source_name"."""
    pattern = re.compile(f"({_NOUN})*({alternatives})({_NOUN}|{_HANDLE})*")
    matches = [
        column for column, word in enumerate(words) if len(word) <= _LONGEST_END_NAME and pattern.fullmatch(word)
    ]
    return min(matches, key=lambda column: len(words[column]), default=None)


def column_named(wanted: str | int | None, names: Sequence[str], width: int, where: str) -> int | None:
    """Returns the index of the column that the user gave by name or by number from 1, or None if they gave none.

    A name may be spelled loosely. Where a header has numbers for names, the string "2" is the column of that name,
    and the integer 2 is the second column.
    """
    if wanted is None:
        return None
    text = str(wanted)
    is_column_number = text.isdecimal() and len(text) < 10 and 1 <= int(wanted) <= width
    if is_column_number and not isinstance(wanted, str):
        return int(wanted) - 1
    for normalize in (str, plain):
        spellings = [normalize(name) for name in names]
        if normalize(text) in spellings:
            return spellings.index(normalize(text))
    if is_column_number:
        return int(wanted) - 1
    raise InputError(f"{where} has no column {excerpt(wanted)}. {_suggestion(text, names, width)}")


def _suggestion(wanted: str, names: Sequence[str], width: int) -> str:
    nearest = difflib.get_close_matches(wanted, names, n=1)
    if nearest:
        return f"Did you mean {excerpt(nearest[0])}?"
    if names:
        return f"Give a number from 1 to {width}, or one of {excerpt(', '.join(names))}."
    return f"Give a number from 1 to {width}."
