"""How to read a graph: what the user said, and the full description that both engines then follow."""

import codecs
from dataclasses import dataclass

from ..checks import DOCUMENT_FORMATS, FORMATS, LINE_FORMATS, one_of, real_number
from ..errors import InputError, excerpt
from ..records import Input

SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
LONGEST_LINE = 1 << 20


@dataclass
class ReadOptions:
    """None stands for "find it from the content"."""

    format: str | None = None
    separator: str | None = None
    header: bool | None = None
    quote: str | None = None
    comment: str | None = None
    encoding: str | None = None
    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    min_weight: float | None = None
    skip_bad_lines: bool = False

    def __post_init__(self) -> None:
        if self.format is not None:
            self.format = one_of("format", "edgelist" if self.format in ("csv", "tsv") else self.format, FORMATS)
        if self.separator is not None:
            self.separator = SEPARATORS.get(self.separator, self.separator)
            if len(self.separator) != 1 or not self.separator.isascii():
                raise InputError(
                    f"The separator must be one ASCII character, or tab or space, not {excerpt(self.separator)}."
                )
        self.quote, self.comment = ("" if value == "none" else value for value in (self.quote, self.comment))
        if self.quote and (len(self.quote) > 1 or not self.quote.isascii()):
            raise InputError(f"The quote must be one ASCII character, or none, not {excerpt(self.quote)}.")
        if self.comment and not self.comment.isascii():
            raise InputError(f"Comment markers must be ASCII characters, or none, not {excerpt(self.comment)}.")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
                self.encoding = codecs.lookup(self.encoding).name
            except LookupError:
                raise InputError(f"Unknown encoding {excerpt(self.encoding)}. Try utf-8, utf-16 or cp1252.") from None
        if self.min_weight is not None:
            self.min_weight = real_number("The least weight", self.min_weight, "a number")


@dataclass(frozen=True)
class Dialect:
    format: str
    options: ReadOptions
    compression: str | None = None
    encoding: str = "utf-8"
    separator: str = " "  # a space stands for any run of blanks
    quote: str = '"'
    escape: str = '"'  # what stands before a quote inside a quoted field
    comment: str = "#%"
    marked_ids: bool = False  # ids may start with a comment marker
    multiline: bool = False  # quoted fields hold line breaks
    preamble: tuple[str, ...] = ()  # the lines that open each file and are no edges
    header: str | None = None  # a line of names, skipped wherever it recurs
    names: tuple[str, ...] = ()
    columns: tuple[int, int, int] = (0, 1, -1)  # source, target and weight; -1 for none
    width: int = 2
    integers: bool = True
    declared_records: int | None = None
    first_pair: str | None = None  # a first line that may yet turn out to be "nodes edges"
    notes: tuple[str, ...] = ()

    @property
    def byte_encoding(self) -> str:
        """The encoding in which lines are cut up. Anything but these two is turned into UTF-8 first."""
        return "cp1252" if self.encoding == "cp1252" else "utf-8"

    @property
    def splittable(self) -> bool:
        """Whether every line break, found by its bytes alone, ends a record."""
        return self.format in LINE_FORMATS and self.encoding == self.byte_encoding and not self.multiline

    def describe(self) -> Input:
        found: Input = {"format": self.format, "compression": self.compression}
        if self.format in LINE_FORMATS:
            found["encoding"] = self.encoding
        if self.format in ("edgelist", "mtx"):
            found |= {"separator": self.separator, "quote": self.quote, "comment": self.comment}
            found |= {"header": bool(self.names), "lines_before_edges": len(self.preamble)}
        if self.format not in DOCUMENT_FORMATS:
            source, target, weight = (
                None if at < 0 else self.names[at] if at < len(self.names) else at + 1 for at in self.columns
            )
            found |= {"source": source, "target": target, "weight": weight}
        return found
