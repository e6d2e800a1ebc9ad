"""Column profiling: what the values of one column look like, and whether they are something other than ids.

A log seldom holds only the two ends of each edge. It also has row numbers, times, constants and scores, and each of
those can be recognised without a look at any other column.
"""

import itertools
import math
import re
from collections import Counter
from enum import Enum
from functools import cached_property

from ..values.cells import NULL_MARKERS
from .sample import DATE, INTEGER, NUMBER, Sample

# A wide table is profiled on fewer rows, which bounds the time that detection takes.
_MOST_CELLS = 200_000
_FEWEST_ROWS = 100

_NEARLY_ALL = 0.9  # This share of values decides a column's type, so that a few dirty cells do not.
_PHONE_NUMBER = re.compile(r"\+[0-9]{7,15}")  # It reads as a number, but it is an id.
_PHONE_SHARE = 0.2  # A column with this share of phone numbers is not judged as numbers.
_INTEGER_SHARE = 0.8  # Numbers are scores if a smaller share of them than this are whole.
# Years; and 1990 to 2040 in seconds, milliseconds, microseconds and nanoseconds since 1970.
_TIME_RANGES = [(1900, 2100), *((6.3e8 * 1000**power, 2.2e9 * 1000**power) for power in range(4))]


class Role(Enum):
    """What a column holds if it does not hold ids. Each value is the wording for messages."""

    ROW_NUMBER = "row numbers"  # The key of an exported table, or the index of a DataFrame.
    TIME = "times"
    CONSTANT = "a constant"  # A weight that is always 1, or the relation in "ann knows bo".
    SCORE = "scores"  # Fractions, such as weights, prices or probabilities.


MEASURES = (Role.TIME, Role.SCORE)  # These roles measure an edge. The other two may yet be ids.


class Profile:
    """The statistics of one column of a sample. Each is computed when first needed, and none changes afterwards.

    `cells` has an entry for every row, so that two profiles of one sample can be compared row by row. `values` leaves
    out those that are missing. `whole` says that these are all the rows of the table.
    """

    def __init__(self, cells: list[str], whole: bool) -> None:
        self.cells = [_canonical(cell) for cell in cells]
        self.values = list(filter(None, self.cells))
        self.counts = Counter(self.values)
        # `draws` counts how often each value was drawn independently. The start of a sorted edge list repeats a few
        # ids, which says nothing about how many ids there are, so a run of one value is then a single draw.
        if whole:
            self.draws = self.counts
        else:
            self.draws = Counter(value for value, _ in itertools.groupby(self.values))

    @staticmethod
    def of(sample: Sample, column: int) -> "Profile":
        row_limit = max(_FEWEST_ROWS, _MOST_CELLS // sample.width)
        head = sample._replace(rows=sample.rows[:row_limit])
        return Profile(head.cells(column), whole=sample.whole and len(sample.rows) <= row_limit)

    @cached_property
    def numeric_share(self) -> float:
        return self._share_matching(NUMBER)

    @cached_property
    def coverage(self) -> float:
        """The chance that one more draw would give a value that has been seen, by the Good-Turing estimate."""
        singletons = sum(count == 1 for count in self.draws.values())
        return 1 - singletons / max(1, self.draws.total())

    @cached_property
    def long_length(self) -> int:
        """The 90th percentile of the values' lengths, which is much the same for two columns of one kind of id."""
        lengths = sorted(map(len, self.values))
        return lengths[len(lengths) * 9 // 10] if lengths else 0

    @cached_property
    def is_ascending(self) -> bool:
        """Whether these are numbers in order, as in the first column of a sorted edge list."""
        if self.numeric_share < 1:
            return False
        return self.values == sorted(self.values, key=lambda value: (len(value), value))

    @cached_property
    def may_be_long_ids(self) -> bool:
        """Whether all values are integers of 9 to 19 digits and not all are round.

        Such ids look like times since 1970. But days or minutes that are counted in seconds have a large common
        divisor, and ids do not.
        """
        numbers = [int(value) for value in self.counts if 9 <= len(value) <= 19 and value.isdecimal()]
        return len(numbers) == len(self.counts) and 0 < math.gcd(*numbers) < 10

    @property
    def is_unique(self) -> bool:
        """Whether no value occurs twice, as in the key of a table."""
        return len(self.counts) == len(self.values)

    @property
    def is_measure(self) -> bool:
        return self.role in MEASURES

    @cached_property
    def role(self) -> Role | None:
        """What the column looks like, or None if it looks like ids."""
        if self._share_matching(DATE) > _NEARLY_ALL:
            return Role.TIME
        if self.numeric_share > _NEARLY_ALL and self._share_matching(_PHONE_NUMBER) < _PHONE_SHARE:
            role = self._role_of_numbers()
            if role:
                return role
        if len(self.counts) == 1 and len(self.values) > 2:
            return Role.CONSTANT
        return None

    def _role_of_numbers(self) -> Role | None:
        numbers = [float(value.replace(",", ".")) for value in self.values if NUMBER.fullmatch(value)]
        lowest = min(numbers)
        highest = max(numbers)
        if any(start <= lowest and highest <= end for start, end in _TIME_RANGES):
            return Role.TIME
        if self._share_matching(INTEGER) < _INTEGER_SHARE * self.numeric_share:
            return Role.SCORE
        # Row numbers never repeat, and fill most of their range even where the table has been filtered or shuffled.
        never_repeat = len(self.counts) == len(numbers)
        fill_their_range = highest - lowest < 2 * len(numbers)
        if len(numbers) > 2 and never_repeat and fill_their_range:
            return Role.ROW_NUMBER
        return None

    def _share_matching(self, pattern: re.Pattern[str]) -> float:
        matching = sum(count for value, count in self.counts.items() if pattern.fullmatch(value))
        return matching / max(1, len(self.values))


def _canonical(cell: str) -> str:
    """Returns one spelling for 12, 12.0 and 1.2e+01, and "" for a word such as NULL."""
    if cell.isdecimal():
        return cell
    if not INTEGER.fullmatch(cell):
        return "" if cell in NULL_MARKERS else cell
    if "+" in cell:
        return str(float(cell)).removesuffix(".0")
    return cell.partition(".")[0]
