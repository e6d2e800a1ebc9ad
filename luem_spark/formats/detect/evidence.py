"""Scores how much two columns look like the two ends of edges.

The ends of edges are drawn from the same people, so the two columns hold one kind of value and share many values. The
score is that overlap, measured much as in a capture-recapture study, and cut down by each sign that the columns hold
something else. `ends` compares the scores of all pairs.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from .profiles import MEASURES, Profile, Role

PENALTY = 0.2  # Each sign against a pair multiplies its score by this.

# Columns that repeat too little show nothing by their overlap. So the overlap is smoothed, as though this many further
# rows had shown this overlap.
_PRIOR_ROWS = 2
_PRIOR_OVERLAP = 0.3

_KIND_GAP = 0.9  # Two columns are of different kinds if their shares of numbers are this far apart.
_IDS_PER_RECURRENCE = 50  # Values that look like times are ids if more than one in so many recurs across the columns.
_SPELLS_PER_PERIOD = 10  # The median spell is shorter than the whole period by more than this factor.
_FEWEST_REPEATS = 3  # An id column must repeat so many values to show that another column depends on it.
_REPEATS_PER_EXCEPTION = 20  # One in so many of those repeats may disagree, as after a change of name.


class SelfLoops(NamedTuple):
    """How many rows have the same value in both columns, and how many would if the columns were independent."""

    observed: int
    expected: float


class Evidence:
    """What the values of two columns of one sample say for and against their being the ends. It never changes."""

    def __init__(self, left: Profile, right: Profile) -> None:
        self.left = left
        self.right = right
        self.columns = (left, right)
        self.shared = left.counts.keys() & right.counts.keys()
        self.distinct_values = len(left.counts) + len(right.counts) - len(self.shared)
        # This rules out numbers beside words, as in "id,city".
        self.same_kind = abs(left.numeric_share - right.numeric_share) < _KIND_GAP

    @cached_property
    def score(self) -> float:
        """From 0 to 1: the overlap, with a penalty for each doubt, and one more if no value is shared at all."""
        if not self.same_kind:
            return 0
        penalties = self.doubts if self.shared else self.doubts + 1
        return self.overlap * PENALTY**penalties

    @property
    def is_convincing(self) -> bool:
        """Whether the pair scores more than any pair with a penalty can."""
        return self.score > PENALTY

    @cached_property
    def overlap(self) -> float:
        """The shared values, as a share of what two samples of the same people would have.

        So a few shared ids are enough in the sample of a large graph, where few could be expected. It is taken in both
        directions and the lower counts: ratings of 1 to 5 are all among ids that count from 0, but few of those ids
        are among the ratings.
        """
        return min(1.0, self._recaptured_share(self.left, self.right), self._recaptured_share(self.right, self.left))

    def _recaptured_share(self, seen: Profile, drawn: Profile) -> float:
        """Returns how many of one column's draws are among the values seen in the other, over how many should be."""
        observed = sum(drawn.draws[value] for value in self.shared)
        expected = seen.coverage * drawn.draws.total()
        return (observed + _PRIOR_ROWS * _PRIOR_OVERLAP) / (expected + _PRIOR_ROWS)

    @property
    def doubts(self) -> int:
        """The number of signs against the pair. Each column that does not look like ids is one."""
        other_signs = [self.has_telltale_loops, self._lengths_differ, not self.same_kind]
        return len(self._roles) + other_signs.count(True)

    @property
    def has_measure(self) -> bool:
        """Whether either column holds times or scores."""
        return any(role in MEASURES for role in self._roles)

    @cached_property
    def _roles(self) -> list[Role]:
        """The roles of those columns that do not look like ids."""
        roles = [column.role for column in self.columns if column.role]
        if roles == [Role.TIME, Role.TIME] and self._are_long_ids():
            return []
        return roles

    def _are_long_ids(self) -> bool:
        """Whether two columns that look like seconds since 1970 are ten-digit ids.

        A person recurs in the other column of another row. A time seldom does, though it may be twice in one row, as
        in "created,updated".
        """
        if not (self.left.may_be_long_ids and self.right.may_be_long_ids):
            return False
        twice_in_a_row = {left for left, right in self._rows() if left == right}
        recurring = self.shared - twice_in_a_row
        return _IDS_PER_RECURRENCE * len(recurring) > self.distinct_values and not self.looks_like_spells

    @cached_property
    def self_loops(self) -> SelfLoops:
        equal_pairs = sum(self.left.counts[value] * self.right.counts[value] for value in self.shared)
        if not equal_pairs:
            return SelfLoops(observed=0, expected=0.0)
        observed = sum(1 for left, right in self._rows() if left and left == right)
        return SelfLoops(observed, expected=equal_pairs / len(self.left.cells))

    @property
    def has_telltale_loops(self) -> bool:
        """Whether a row has one value twice in a way that the ends of edges do not, as few people befriend themselves.

        A small weight equals a small id about as often as chance has it. And in a school's contact log, the classes
        of the two pupils are the same in a large part of the rows.
        """
        observed, expected = self.self_loops
        if observed < max(2, expected / 3):
            return False
        as_by_chance = observed <= 2 * expected + 2
        in_a_third_of_rows = 3 * observed > len(self.left.cells)
        return as_by_chance or in_a_third_of_rows

    @property
    def _lengths_differ(self) -> bool:
        """Whether one column's values are far shorter, as a count is beside an account number."""
        short, long = sorted(self.columns, key=lambda column: column.long_length)
        if long.long_length <= 1.5 * short.long_length + 0.5:
            return False
        # At the start of a sorted edge list, the sources are still small while the targets have every size. The
        # shortest target is then within a few digits of the sources.
        shortest_of_long = min(map(len, long.counts), default=0)
        may_yet_grow = short.is_ascending and shortest_of_long <= short.long_length + 3
        return not may_yet_grow

    @cached_property
    def looks_like_spells(self) -> bool:
        """Whether the right value is always a little above the left, as in the start and end of a call or a contract.

        This is not counted as a doubt, because a road network that is numbered along its roads looks the same.
        """
        spells = [(int(start), int(end)) for start, end in self._rows() if _is_count(start) and _is_count(end)]
        if len(spells) <= len(self.left.cells) / 2:
            return False
        durations = sorted(end - start for start, end in spells)
        median_duration = durations[len(durations) // 2]
        starts = [start for start, _ in spells]
        period = max(starts) - min(starts)
        return durations[0] >= 0 and _SPELLS_PER_PERIOD * median_duration < period

    @property
    def has_key(self) -> bool:
        """Whether either column has a different value in every row."""
        return self.left.is_unique or self.right.is_unique

    @property
    def may_be_edges(self) -> bool:
        """For a table with only these columns: whether it may list edges, and not people with one attribute each.

        Columns that share no values may still be edges, between two kinds of node. But "user,score" is not, where
        just one column is a measure, and nor is "id,city", where a key stands beside another kind of value.
        """
        if self.shared:
            return True
        if self.left.is_measure != self.right.is_measure:
            return False
        return self.same_kind or not self.has_key

    def describes(self, ends: "Evidence") -> bool:
        """Whether these columns only tell something about those, as "name_a,name_b" or "class_a,class_b" do of ids."""
        if self.distinct_values > ends.distinct_values:
            return False
        if _depends_on(self.left, ends.left) and _depends_on(self.right, ends.right):
            return True
        return _depends_on(self.right, ends.left) and _depends_on(self.left, ends.right)

    def _rows(self) -> Iterator[tuple[str, str]]:
        return zip(self.left.cells, self.right.cells, strict=True)


def _is_count(cell: str) -> bool:
    """Whether this is a whole number with no more digits than a 64-bit integer has."""
    return cell.isdecimal() and len(cell) <= 19


def _depends_on(attribute: Profile, ids: Profile) -> bool:
    """Whether each id nearly always comes with the same attribute: an approximate functional dependency."""
    repeats = len(ids.values) - len(ids.counts)
    if repeats < _FEWEST_REPEATS:
        return False
    combinations = {row for row in zip(ids.cells, attribute.cells, strict=True) if all(row)}
    exceptions = len(combinations) - len(ids.counts)
    return exceptions <= repeats // _REPEATS_PER_EXCEPTION
