"""How to read a graph. `ReadOptions` holds what the user said, and `Dialect` everything that a reader needs.

The word is that of Python's csv module, widened to every format. The driver detects one dialect for the whole input
and sends it to all tasks, so that no task guesses for itself and every engine reads the same edges.
"""

import codecs
import copy
import datetime
from dataclasses import dataclass
from typing import NamedTuple, cast

from ..checks import (
    DOCUMENT_FORMATS,
    FORMATS,
    LINE_FORMATS,
    length_of_time,
    length_text,
    one_of,
    real_number,
    whole_number,
)
from ..errors import InputError, excerpt
from ..records import Input
from .values.several import MARK_NAMES
from .values.times import checked_time_format
from .window import Span, Time, Window, microseconds, windows_of

HIVE_SEPARATOR = "\x01"
# The names by which a user may give a separator that is hard to type in a shell.
SEPARATORS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "\\001": HIVE_SEPARATOR,
    "\\x01": HIVE_SEPARATOR,
    "\\u0001": HIVE_SEPARATOR,
    "^A": HIVE_SEPARATOR,
}
DEFAULT_COMMENT = "#%"  # SNAP starts its comments with the first, and KONECT and Matrix Market with the second.
BYTE_ENCODINGS = ("utf-8", "cp1252")  # Text in these is parsed as it is. Any other is converted to UTF-8 first.
LONGEST_LINE = 1 << 20  # In bytes.
ANY_WIDTH = 1 << 20  # A number of fields that stands for no limit.
WRAPPING = "()[]{}, \t"  # What is stripped from the ends of a line such as "(1, 2),".

UNUSED = -1  # Stands in `Columns` for a column that no filter looks at.
_FORMATS_THAT_DECLARE_NODES = ("gml", "graphml", "gexf", "pajek", "metis", "networkx", "igraph")


@dataclass
class ReadOptions:
    """What the user said about the input, checked and in one spelling. What is None is detected, or not filtered by.

    The repr of this class is hashed to tell whether a work folder's graph was read in the same way.

    `window` has the times to keep, or is None if no column of times was named. If an end was given as a bare number,
    it is only the likeliest of `possible_windows`, until the log's own times are known.
    """

    format: str | None = None
    separator: str | None = None
    header: bool | None = None
    quote: str | None = None  # Empty for no quoting.
    comment: str | None = None  # The characters that start a comment. Empty for no comments.
    encoding: str | None = None
    source: str | int | None = None  # A column is given by its name, or by its number from 1.
    target: str | int | None = None
    weight: str | int | None = None
    min_weight: float | None = None
    skip_bad_lines: bool = False
    time: str | int | None = None
    since: Time | None = None
    until: Time | None = None
    min_count: int | None = None
    mutual: bool = False
    last: str | datetime.timedelta | None = None
    time_format: str | None = None
    split_ids: str | None = None  # The characters that set off several ids in a cell.
    sheet: str | None = None

    def __post_init__(self) -> None:
        self.format = _checked_format(self.format)
        self.separator = _checked_separator(self.separator)
        self.quote = _checked_quote(self.quote)
        self.comment = _checked_comment(self.comment)
        self.encoding = _checked_encoding(self.encoding)
        if self.min_weight is not None:
            self.min_weight = real_number("The least weight", self.min_weight, "a number")
        if self.min_count is not None:
            self.min_count = whole_number("The least count", self.min_count)
        if self.time is None and (self.since is not None or self.until is not None):
            raise InputError("--since and --until need the column that holds each record's time. Name it with --time.")
        if self.last is not None:
            self._check_last()
        if self.time_format is not None:
            self._check_time_format()
        self.split_ids = _checked_marks(self.split_ids)
        self.sheet = None if self.sheet is None else str(self.sheet)
        self.possible_windows: list[Window] = []
        if self.time is not None:
            self.possible_windows = list(map(self._within_last, windows_of(self.since, self.until, self.time_format)))
        self.window = self.possible_windows[0] if self.possible_windows else None

    @property
    def has_a_start(self) -> bool:
        """Whether the user has said where the records begin."""
        return self.since is not None or self.last is not None

    def with_window(self, window: Window) -> "ReadOptions":
        """Returns the same options for other times."""
        options = copy.copy(self)
        options.window = window
        options.possible_windows = [window]
        return options

    def nearest_to(self, span: Span) -> "ReadOptions":
        """Returns the options with that one of the possible windows which best fits records of this span."""
        return self.with_window(min(self.possible_windows, key=lambda window: window.distance_to(span)))

    def stopping_at_bad_lines(self) -> "ReadOptions":
        options = copy.copy(self)
        options.skip_bad_lines = False
        return options

    def ending_at(self, until: int) -> "ReadOptions":
        """Returns the options as they would be if the user had given this time as --until."""
        assert self.window is not None
        return self.with_window(self._within_last(self.window._replace(until=until)))

    def filters(self) -> Input:
        """Returns the filters in use that turn events into friendships, in the form in which they are stored."""
        filters: Input = self.window.describe() if self.window else {}
        if isinstance(self.last, datetime.timedelta):
            filters["last"] = length_text(self.last)
        if self.min_count is not None and self.min_count > 1:
            filters["min_count"] = self.min_count
        if self.mutual:
            filters["mutual"] = True
        return filters

    def spellings(self) -> Input:
        """Returns those options in use that say where and how the values are written, as they are stored."""
        given = {"sheet": self.sheet, "split_ids": self.split_ids, "time_format": self.time_format}
        return cast(Input, {name: value for name, value in given.items() if value is not None})

    def _check_last(self) -> None:
        self.last = length_of_time("--last", self.last)
        if self.time is None:
            raise InputError("--last needs the column that holds each record's time. Name it with --time.")
        if self.since is not None:
            raise InputError("--last and --since both say where the records begin. Leave out one of them.")

    def _check_time_format(self) -> None:
        self.time_format = checked_time_format(self.time_format)
        if self.time is None:
            raise InputError("--time-format needs the column that holds each record's time. Name it with --time.")

    def _within_last(self, window: Window) -> Window:
        """Applies --last, once the window has an end to count back from."""
        if isinstance(self.last, datetime.timedelta) and window.until is not None:
            return window.reaching_back(microseconds(self.last))
        return window


def _checked_format(name: str | None) -> str | None:
    if name is None:
        return None
    return one_of("format", "edgelist" if name in ("csv", "tsv") else name, FORMATS)


def _checked_separator(separator: str | None) -> str | None:
    if separator is None:
        return None
    separator = SEPARATORS.get(separator, separator)
    if len(separator) != 1 or not separator.isascii():
        raise InputError(f"The separator must be one ASCII character, or tab or space, not {excerpt(separator)}.")
    return separator


def _checked_marks(marks: str | None) -> str | None:
    if marks is None:
        return None
    marks = MARK_NAMES.get(marks, marks) if isinstance(marks, str) else marks
    if not isinstance(marks, str) or not marks or any(mark.isalnum() for mark in marks):
        raise InputError(f"--split-ids must be a mark such as ';', or space or newline, not {excerpt(marks)}.")
    return marks.strip(" ") or " "  # Blanks round an id are dropped anyway, and ", " must not split a name.


def _checked_quote(quote: str | None) -> str | None:
    if quote == "none":
        return ""
    if quote and (len(quote) > 1 or not quote.isascii()):
        raise InputError(f"The quote must be one ASCII character, or none, not {excerpt(quote)}.")
    return quote


def _checked_comment(markers: str | None) -> str | None:
    if markers == "none":
        return ""
    if markers and not markers.isascii():
        raise InputError(f"Comment markers must be ASCII characters, or none, not {excerpt(markers)}.")
    return markers


def _checked_encoding(encoding: str | None) -> str | None:
    """Returns Python's own name for the encoding."""
    if encoding is None:
        return None
    try:
        "a".encode(encoding)  # Unlike the look-up, this fails for codecs that are not for text, such as base64.
        return codecs.lookup(encoding).name
    except LookupError:
        raise InputError(f"Unknown encoding {excerpt(encoding)}. Try utf-8, utf-16 or cp1252.") from None


class Columns(NamedTuple):
    """The index, from 0, of the column that plays each part. The weight and the time may be UNUSED."""

    source: int = 0
    target: int = 1
    weight: int = UNUSED
    time: int = UNUSED

    @property
    def used(self) -> list[int]:
        """The indexes of the columns to read, in the order of the fields."""
        return [index for index in self if index != UNUSED]


@dataclass(frozen=True)
class Dialect:
    """Everything that a task needs to read any part of the input. All files of an input share one dialect.

    It is a guess from a sample. If reading shows the guess to be wrong, the input is read again with a changed copy.
    """

    format: str
    options: ReadOptions
    compression: str | None = None

    # How text is cut into fields.
    encoding: str = "utf-8"
    separator: str = " "  # A space stands for any run of spaces and tabs.
    quote: str = '"'
    escape: str = '"'  # What stands before a quote inside a quoted field.
    comment: str = DEFAULT_COMMENT  # Each of these characters starts a comment line.
    marked_ids: bool = False  # Ids may start with a comment marker, as hashtags do.
    multiline: bool = False  # Quoted fields hold line breaks.
    preamble: tuple[str, ...] = ()  # The lines that open each file and are not edges.
    header: str | None = None  # The line of names, which is skipped wherever it recurs.

    # Which columns there are, and which of them are read.
    names: tuple[str, ...] = ()
    columns: Columns = Columns()  # noqa: RUF009
    all_columns: int = 0  # How many columns there were to choose from, or 0 if the format leaves no choice.
    width: int = 2  # The number of fields in a line, or of columns inside a file.
    partitions: tuple[str, ...] = ()  # Further columns, whose values are in the names of folders.
    open_ended: bool = False  # A line may have any number of further fields.

    # How ids are written.
    bracketed: bool = False  # Each line is wrapped in brackets, as in (1, 2).
    id_brackets: str = ""  # The pair of brackets around each id, as in [1],[2].
    integers: bool = True
    nulls: tuple[str, ...] = ()  # The words that stand for a missing id.

    # How weights and times are written. `parse/measures.py` says how these are settled.
    decimal_mark: str | None = None
    zero_is_no_edge: bool = False  # The weights are the entries of a matrix.
    time_format: str | None = None  # Until it is settled, it only wins a tie. The user's own is in `options`.
    time_is_settled: bool = False
    time_fields: int = 1  # Where blanks are the separator, the clock is a further field after the date.
    keeps_times: bool = False  # Each record's time is passed on with its ids, for a forecast or a backtest.

    # What is checked or reported after reading.
    declared_records: int | None = None  # The number of records that the file claims to have.
    first_pair: str | None = None  # A first line of two numbers, which may turn out to count the nodes and edges.
    notes: tuple[str, ...] = ()

    @property
    def byte_encoding(self) -> str:
        """The encoding of the bytes that the parser sees."""
        return self.encoding if self.encoding in BYTE_ENCODINGS else "utf-8"

    @property
    def needs_times(self) -> bool:
        """Whether every record must have a time. Otherwise a column of times is read only to tell the log's dates."""
        return self.keeps_times or bool(self.options.window and self.options.window.ends)

    @property
    def splittable(self) -> bool:
        """Whether tasks can read ranges of a file, because every line break, found by its bytes, ends a record."""
        return self.format in LINE_FORMATS and self.encoding in BYTE_ENCODINGS and not self.multiline

    @property
    def most_fields(self) -> int:
        """The most fields that a well-formed line may have.

        A line with more fields than the others may have a separator inside an id, and would then give a wrong edge.
        That is ruled out where the user has named both ends, and the ids are integers or the separator is one that
        names do not hold.
        """
        ends_are_named = self.options.source is not None and self.options.target is not None
        ids_lack_separator = self.integers or self.separator in ("\t", HIVE_SEPARATOR)
        if self.open_ended or (ends_are_named and ids_lack_separator):
            return ANY_WIDTH
        return self.width

    @property
    def may_lack_ids(self) -> bool:
        """Whether a word such as NULL may stand for a missing id. It cannot in a format that declares its nodes."""
        return self.format not in _FORMATS_THAT_DECLARE_NODES

    def partition(self, column: int) -> str | None:
        """Returns the key of the folders that hold this column's values, or None if the files hold them."""
        if self.partitions and column >= self.width:
            return self.partitions[column - self.width]
        return None

    def describe(self) -> Input:
        """Returns how the input was read, as `info` and `result.json` show it."""
        description: Input = {"format": self.format, "compression": self.compression}
        if self.format in LINE_FORMATS:
            description["encoding"] = self.encoding
        if self.format in ("edgelist", "mtx"):
            description["separator"] = self.separator
            description["quote"] = self.quote
            description["comment"] = self.comment
            description["header"] = any(self.names[: self.width])
            description["lines_before_edges"] = len(self.preamble)
        if self.format not in DOCUMENT_FORMATS or self.all_columns:
            description["source"] = self._column_label(self.columns.source)
            description["target"] = self._column_label(self.columns.target)
            is_filtered = self.options.min_weight is not None
            description["weight"] = self._column_label(self.columns.weight) if is_filtered else None
        if self.all_columns > 2:
            description["columns"] = self.all_columns
        if self.options.window:
            description["time"] = self._column_label(self.columns.time) or self.options.time
        return description | self.options.spellings() | self.options.filters()

    def _column_label(self, index: int) -> str | int | None:
        """Returns a column as a user would give it: by its name, or else by its number from 1."""
        if index == UNUSED:
            return None
        if index < len(self.names) and self.names[index]:
            return self.names[index]
        return index + 1
