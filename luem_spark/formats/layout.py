"""The layout of delimited text, from a sample of its lines: separator, quoting, title, header and columns."""

import csv
import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from ..errors import InputError, excerpt
from .columns import choose_columns, is_noun, plain, usual_ends
from .dialect import Dialect, ReadOptions

MOST_TITLE_ROWS = 30
SEPARATOR_SAMPLE = 500
_WHOLE = re.compile(r"-?[0-9]+(\.0+)?|[0-9](\.[0-9]+)?[eE]\+[0-9]{2}")
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


class NoEdges(InputError):
    """Not a fault in one part of a folder."""


class Row(NamedTuple):
    line: int
    cells: list[str]  # without empty ones at the end


def sniff_layout(dialect: Dialect, lines: list[str], whole: bool, path: str) -> Dialect:
    options = dialect.options
    markers = "#%" if options.comment is None else options.comment
    hint = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.I) if lines else None
    filled = [(at, line) for at, line in enumerate(lines) if line.strip(" \t") and not (hint and at == 0)]
    body = [(at, line) for at, line in filled if line.lstrip(" \t")[0] not in markers]
    marked = [(at, line) for at, line in filled if re.match(r"#[^\s#]", line)] if options.comment is None else []
    if len(marked) > max(len(body), 2) and not all(
        re.match(r"\s*-?\d+\W+\d+", line) for _, line in body[-3:] or marked
    ):
        body, dialect = sorted(body + marked), replace(dialect, marked_ids=True)  # a list of hashtags
    if not body:
        if whole:
            raise NoEdges(f"{path} holds no edges. Give a file with one edge a line, such as '1 2'.")
        return replace(dialect, comment=markers)

    sample = [line for _, line in body[:SEPARATOR_SAMPLE]]
    quote = _quote(sample) if options.quote is None else options.quote
    escape = "\\" if quote and any(re.search(rf"\\{quote}[^,;\t|]", line) for _, line in body) else quote
    dialect = replace(dialect, quote=quote, escape=escape, comment=markers)
    dialect = replace(dialect, separator=options.separator or (hint[1] if hint else _separator(sample, dialect, path)))
    rows = [row for row in (Row(at, _cells(line, dialect)) for at, line in body) if row.cells]
    if not rows:
        raise InputError(f"{path} holds only empty rows. Give a file with one edge a line, such as '1,2'.")

    size = _size_line(dialect, rows, lines, whole, path)
    header, start = (None, 1) if size is not None else find_header([row.cells for row in rows], options)
    named = header is not None and not all(_NUMBER.fullmatch(name) for name in rows[header].cells if name)
    header_line = lines[rows[header].line] if named and header is not None else None
    data = [row.cells for row in rows[start:] if lines[row.line] != header_line]
    if not data and whole:
        raise NoEdges(f"{path} holds no edges, only {excerpt(lines[rows[-1].line])}. Export it again with its rows.")
    names = rows[header].cells if header is not None else []
    if not start and rows[0].line:  # NumPy writes the header as a comment
        commented = _cells(lines[rows[0].line - 1].lstrip(markers + " "), dialect)
        names = commented if len(commented) == len(data[0]) and usual_ends(commented) else []
    names, columns, width = describe_columns(names, data, options, path)
    if dialect.separator == " " and any(cell.startswith("{") for cells in data for cell in cells[2:3]):
        width = 1 << 20  # NetworkX appends each edge's attributes as a dictionary
    elif dialect.separator == " " and not names and options.separator is None:
        _refuse_prose(data, path)

    ends = [cells[at] for cells in data for at in columns[:2] if at < len(cells) and cells[at]]
    integers = sum(not _WHOLE.fullmatch(end) for end in ends) <= (len(ends) // 2 if options.skip_bad_lines else 0)
    first_line = rows[start].line if data else len(lines)
    needs_preamble = start or hint or (not integers and not dialect.marked_ids)
    notes = []
    if header is None and not integers and options.header is None and _stands_apart(data, columns):
        notes.append(
            f"The first line, {excerpt(lines[first_line])}, was read as an edge. If it is a header, use --header yes."
        )
    first_pair = None
    if (
        not start
        and options.header is None
        and len(data[0]) == 2
        and all(re.fullmatch("[0-9]{1,18}", c) for c in data[0])
    ):
        first_pair = lines[first_line]
    return replace(
        dialect,
        preamble=tuple(line for line in lines[:first_line] if line) if needs_preamble else (),
        header=header_line,
        names=tuple(names),
        columns=columns,
        width=width,
        integers=integers,
        declared_records=size,
        first_pair=first_pair,
        notes=tuple(notes),
    )


def find_header(rows: list[list[str]], options: ReadOptions) -> tuple[int | None, int]:
    """The row of names, if there is one, and the first row of edges."""
    if options.header is False:
        return None, 0
    top = rows[:MOST_TITLE_ROWS]
    wanted = {plain(str(name)) for name in (options.source, options.target) if not str(name or 0).isdecimal()}
    for at, cells in enumerate(top):
        if sum(bool(_NUMBER.fullmatch(cell)) for cell in cells[:2]) == 2 and not wanted:
            break
        ends = usual_ends(cells)
        by_name = wanted and wanted <= set(map(plain, cells))
        if by_name or (ends and not _recurs([cells[column] for column in ends], rows, at)):
            return at, _after_header(rows, at)

    width = Counter(map(len, rows)).most_common(1)[0][0]
    titles = 0
    while titles < len(top) - 1 and _is_title(top[titles], width):
        titles += 1
    first, rest = rows[titles], rows[titles + 1 :]
    if options.header or _reads_as_names(first, rest):
        return titles, _after_header(rows, titles)
    return None, titles if all(_WHOLE.fullmatch(cell) for cell in first[:2]) else 0


def describe_columns(
    names: list[str], data: list[list[str]], options: ReadOptions, path: str
) -> tuple[list[str], tuple[int, int, int], int]:
    """The names, the columns to read, and the most fields that a row may have."""
    if len(data) > 3 and all(len(cells) >= len(data) and set(cells[1:]) <= {"0", "1", "0.0", "1.0"} for cells in data):
        raise InputError(f"{path} is an adjacency matrix. Give an edge list, with one edge a line.")
    lengths = Counter(map(len, data))
    common = [length for length, count in lengths.items() if count * 10 > len(data) and (count > 1 or len(data) < 3)]
    width = max([2, *common])
    if names and width == len(names) + 1 and _counts_rows(data):  # R leaves its row names without a heading
        names = ["", *names]
    width = max(width, len(names)) if not names or _extra_is_unnamed(data, len(names)) else len(names)
    unused = [at for at in range(width) if data and not any(at < len(cells) and cells[at] for cells in data)]
    unused = [at for at in unused if at >= len(names) or not names[at]] if width > 2 else []
    names = names + [""] * (width - len(names)) if names else []
    return names, choose_columns(names, width, options, path, unused), width


def _extra_is_unnamed(data: list[list[str]], named: int) -> bool:
    """Fields beyond the header are a column if nearly every row has them; a few are a separator inside a name."""
    return sum(len(cells) > named for cells in data) > 0.9 * len(data)


def _counts_rows(data: list[list[str]]) -> bool:
    return len({cells[0] for cells in data}) == len(data) and all(cells[0].isdecimal() for cells in data)


def _recurs(values: list[str], rows: list[list[str]], own: int) -> bool:
    return any(value in cells for cells in rows if cells != rows[own] for value in values)


def _is_title(cells: list[str], width: int) -> bool:
    """Words that do not fill a row."""
    return any(letter.isalpha() for letter in cells[0] or cells[-1]) and (
        sum(map(bool, cells)) < 2 or len(cells) > width
    )


def _numeric_column(rows: list[list[str]], at: int) -> bool:
    cells = [cells[at] for cells in rows if at < len(cells) and cells[at]]
    return bool(cells) and sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= 0.9 * len(cells)


def _reads_as_names(first: list[str], rest: list[list[str]]) -> bool:
    ends = [cell for cell in first if cell][:2]
    if len(first) > 2 and not first[0] and rest and _counts_rows(rest):
        return True  # pandas writes an empty heading over its index
    if len(ends) < 2 or any(_NUMBER.fullmatch(end) for end in ends) or _recurs(ends, [first, *rest], 0):
        return False
    if all(map(is_noun, ends)) and not any(is_noun(cell) for cells in rest if cells != first for cell in cells[:2]):
        return True
    words = [at for at, cell in enumerate(first) if cell and not _NUMBER.fullmatch(cell)]
    return any(_numeric_column(rest, at) for at in words) or _other_shape(first, rest)


def _other_shape(first: list[str], rest: list[list[str]]) -> bool:
    """Every id below has a digit or an @ (codes, hashes, addresses), and the first row has none."""
    coded = re.compile(r".*[0-9@]")
    below = [cell for cells in rest for cell in cells[:2]]
    return len(rest) > 5 and not any(map(coded.match, first[:2])) and all(map(coded.match, below))


def _after_header(rows: list[list[str]], header: int) -> int:
    """Skip a second row of headings, such as units or dashes, above columns of numbers."""
    start = header + 1
    if start + 1 < len(rows):
        rule = all(re.fullmatch(r"[-=:+ ]*", cell) for cell in rows[start])
        words = not any(_NUMBER.fullmatch(cell) for cell in rows[start]) and not _recurs(rows[start], rows[start:], 0)
        if rule or (words and any(_numeric_column(rows[start + 1 :], at) for at in range(len(rows[header])))):
            return start + 1
    return start


def _stands_apart(data: list[list[str]], columns: tuple[int, int, int]) -> bool:
    return bool(data) and not _recurs([data[0][at] for at in columns[:2] if at < len(data[0])], data, 0)


def _size_line(dialect: Dialect, rows: list[Row], lines: list[str], whole: bool, path: str) -> int | None:
    """The number of entries, if the first row is Matrix Market's "rows columns entries"."""
    if re.match(r"\s*%+\s*MatrixMarket\s+matrix\s+array", lines[0], re.I):
        raise InputError(f"{path} is a dense Matrix Market array. Save it in coordinate format.")
    if re.match(r"%\s*bip\b", lines[0]) and dialect.options.format is None:
        raise InputError(
            f"{path} is a bipartite KONECT graph, whose two columns number different things. "
            "Give them distinct ids, or pass --format edgelist if they already are."
        )
    first = rows[0].cells
    if (
        len(first) != 3
        or not all(re.fullmatch("[0-9]{1,18}", cell) for cell in first)
        or dialect.options.header is False
    ):
        return None
    height, width, entries = map(int, first)
    ends = [cell for row in rows[1:] for cell in row.cells[:2]]
    fits = all(re.fullmatch("[0-9]{1,18}", end) and int(end) <= max(height, width) for end in ends)
    counted = entries == len(rows) - 1 if whole else entries >= len(rows) - 1
    narrower = len(rows) > 1 and all(len(row.cells) == 2 for row in rows[1:])
    banner = "matrixmarket" in lines[0].lower()
    if not banner and not (fits and (counted or narrower) and (height == width or (counted and narrower))):
        return None
    if height != width:
        raise InputError(
            f"{path} is a {height} × {width} matrix, whose rows and columns number different things. "
            "A graph needs a square one."
        )
    return entries


def _quote(lines: list[str]) -> str:
    if sum(bool(re.match(r"\s*'[^']*'[,;\t| ]+'", line)) for line in lines) > 0.9 * len(lines):
        return "'"
    # Tab-separated files are often written without quoting, so that an id can start with a quote mark.
    literal = any(re.search(r'(^|\t)"[^"\t]*"[^"\t]*[^"\t ]', line) for line in lines)
    return "" if literal and all("\t" in line for line in lines[-20:]) else '"'


def _cells(line: str, dialect: Dialect) -> list[str]:
    if dialect.quote and dialect.quote in line:
        spaced = line.replace("\t", " ").strip() if dialect.separator == " " else line
        try:
            (cells,) = csv.reader(
                [spaced],
                delimiter=dialect.separator,
                quotechar=dialect.quote,
                escapechar=None if dialect.escape == dialect.quote else dialect.escape,
                skipinitialspace=True,
            )
        except (csv.Error, ValueError):
            cells = spaced.split(dialect.separator)
    else:
        cells = re.split(r"[ \t]+", line.strip(" \t")) if dialect.separator == " " else line.split(dialect.separator)
    cells = [cell.strip(" \t") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: list[str], dialect: Dialect, path: str) -> str:
    """The first candidate that cuts nearly every line in two or more; else the one that does so most often."""
    shares = {}
    for separator in "\t;|, ":
        rows = [cells for cells in (_cells(line, replace(dialect, separator=separator)) for line in lines) if cells]
        if separator != " " and rows and all(separator in line for line in lines[:1]) and usual_ends(rows[0]):
            return separator
        split = [cells for cells in rows if sum(map(bool, cells)) > 1]
        shares[separator] = len(split) / max(len(rows), 1)
        # In "1 2 0,5" the comma is a decimal point; and in "1 2<tab>3" blanks are mixed.
        if sum(bool(re.match(r"-?[0-9]+[ \t]+-?[0-9]+($|[ \t])", cells[0])) for cells in split) > len(split) / 2:
            shares[separator] = 0
    numbers = all(re.fullmatch(r"[-0-9.eE+ \t]*", line) for line in lines[1:])
    if numbers and shares[" "] > shares["\t"]:
        return " "
    if (
        numbers
        and any("\t\t" in line.strip() for line in lines)
        and len({len(line.split()) for line in lines[1:]}) == 1
    ):
        return " "  # columns aligned with runs of tabs
    best = max(shares.values())
    if best < 0.5 and len(lines) > 2:
        raise InputError(
            f"{path} does not look like a graph: most lines, such as {excerpt(lines[len(lines) // 2])}, do not hold "
            "two ids. Give one edge a line, or name the separator with --separator."
        )
    punctuation = max(shares[separator] for separator in "\t;|,")
    if punctuation < 0.6 * best or not best:
        return " "
    return next(separator for separator, share in shares.items() if share >= 0.9 * punctuation)


def _refuse_prose(data: list[list[str]], path: str) -> None:
    """Blanks separate ids only if no id holds one, which rows of varying length with words to spare give away."""
    wordy = [cells for cells in data if any(not _NUMBER.fullmatch(cell) for cell in cells[2:])]
    if len(wordy) > len(data) / 10 and len(set(map(len, data))) > 1:
        raise InputError(
            f"{path} does not look like a graph: lines such as {excerpt(' '.join(wordy[0]))} hold varying numbers of "
            "words. Separate the two ids with a tab or a comma, or use --format adjlist for an adjacency list."
        )
