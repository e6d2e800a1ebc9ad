"""Chooses the columns to read: the two ends of an edge, and the weight and the time that filters look at.

This is the one entry for every kind of table. What the user has named is taken as it is, and only the rest is guessed.
"""

from dataclasses import replace

from ...errors import InputError
from ..dialect import UNUSED, Columns, Dialect
from ..values.several import first_ids
from .ends import choose_ends
from .names import INDEX, WEIGHT, Pair, column_named, plain
from .sample import Sample
from .shapes import check_shape

_USUAL_WEIGHT_COLUMN = 2  # Without a header, a line is "source target weight", as in KONECT's files.
_SAME_COLUMN_TWICE = "The source, the target, the weight and the time must be different columns."


def choose_columns(dialect: Dialect, sample: Sample, where: str, ends: Pair | None = None) -> Dialect:
    """Returns the dialect with its columns, their names, and notes on any doubt.

    `where` names the table in messages. `ends` are the source and the target, if the format itself fixes them.
    """
    options = dialect.options
    user_columns = [
        column_named(wanted, sample.names, sample.width, where)
        for wanted in (options.source, options.target, options.weight, options.time)
    ]
    taken = [column for column in user_columns if column is not None]
    if len(set(taken)) < len(taken):
        raise InputError(_SAME_COLUMN_TWICE)
    source, target, weight, time = user_columns

    notes: list[str] = []
    if source is None or target is None:
        if ends is None:
            named_end = source if target is None else target
            ends, notes = _detect_ends(one_id_a_cell(sample, dialect), taken, named_end, where)
        unclaimed_ends = [column for column in ends if column not in taken]
        if len(unclaimed_ends) < [source, target].count(None):
            raise InputError(_SAME_COLUMN_TWICE)  # The weight or the time is one of the format's own ends.
        if source is None:
            source = unclaimed_ends.pop(0)
        if target is None:
            target = unclaimed_ends.pop(0)

    # The weight is read only if a filter needs it.
    if dialect.zero_is_no_edge and weight is None:
        weight = _USUAL_WEIGHT_COLUMN
    elif options.min_weight is None:
        weight = UNUSED
    elif weight is None:
        weight = _detect_weight(sample, [source, target, time], where)
    if time is None:
        time = UNUSED

    return replace(
        dialect,
        names=tuple(sample.names),
        columns=Columns(source, target, weight, time),
        all_columns=sample.width,
        notes=(*dialect.notes, *notes),
    )


def needs_sample(dialect: Dialect) -> bool:
    """Whether rows must be read to choose the columns. The names are enough if the user has given both ends."""
    return dialect.options.source is None or dialect.options.target is None


def one_id_a_cell(sample: Sample, dialect: Dialect) -> Sample:
    """Returns the sample with only the first id of each cell, if cells are to be split. A typed list is then usable."""
    marks = dialect.options.split_ids
    if not marks:
        return sample
    columns = [first_ids(sample.cells(column), marks) for column in range(sample.width)]
    return sample._replace(rows=list(zip(*columns, strict=True)), unusable=frozenset())


def _detect_ends(sample: Sample, taken: list[int], named_end: int | None, where: str) -> tuple[Pair, list[str]]:
    check_shape(sample, where)
    free_columns = [column for column in range(sample.width) if column == named_end or column not in taken]
    return choose_ends(sample, free_columns, named_end, where)


def _detect_weight(sample: Sample, taken: list[int | None], where: str) -> int:
    """Returns the column with a weight's name, or else the only one left, or else the third if there is no header."""
    free_columns = [column for column in range(sample.width) if column not in taken]
    words = {column: plain(sample.names[column]) for column in free_columns if column < len(sample.names)}

    named_like_weights = [column for column, word in words.items() if WEIGHT.fullmatch(word)]
    if named_like_weights:
        # The word "weight" itself goes before "count", "value" and the like.
        return min(named_like_weights, key=lambda column: "weight" not in words[column])

    def may_be_weight(column: int) -> bool:
        """Row labels are no weight, and nor is the nameless, empty column that a separator at a line's end makes."""
        if column == 0 and column in words and INDEX.fullmatch(words[column]):
            return False
        return bool(words.get(column)) or not sample.rows or any(sample.cells(column))

    candidates = [column for column in free_columns if may_be_weight(column)]
    if len(candidates) == 1:
        return candidates[0]
    if not words and _USUAL_WEIGHT_COLUMN in candidates:
        return _USUAL_WEIGHT_COLUMN
    raise InputError(f"{where} has no column that is plainly the weight. Name one with --weight.")
