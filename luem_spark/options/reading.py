"""The options that say how a graph is read. Each is a keyword of `load`.

Their values are held and checked by `formats.dialect.ReadOptions`, which has a field for each. Its checks need the
parsers of times and separators.
"""

from ..checks import FORMATS
from .commands import ON_A_GRAPH
from .declaration import REQUIRED, Kind, declare


class LayoutOptions:
    """How the input is laid out. Whatever is not given is detected from the content."""

    format = declare(commands=ON_A_GRAPH, help=f"the file's format: {', '.join(FORMATS)}")
    separator = declare(commands=ON_A_GRAPH, metavar="CHAR", help="the character between fields, or tab or space")
    header = declare(
        commands=ON_A_GRAPH,
        kind=Kind.YES_OR_NO,
        choices=("yes", "no"),
        help="whether the first row names the columns",
    )
    quote = declare(commands=ON_A_GRAPH, metavar="CHAR", help="the character that quotes a field, or none")
    comment = declare(commands=ON_A_GRAPH, metavar="CHARS", help="the characters that open a comment line, or none")
    encoding = declare(commands=ON_A_GRAPH, metavar="NAME", help="the encoding of the text, such as utf-8 or cp1252")
    source = declare(commands=ON_A_GRAPH, kind=Kind.COLUMN, metavar="COLUMN", help="one end of each edge")
    target = declare(commands=ON_A_GRAPH, kind=Kind.COLUMN, metavar="COLUMN", help="the other end of each edge")
    weight = declare(commands=ON_A_GRAPH, kind=Kind.COLUMN, metavar="COLUMN", help="each record's weight")
    sheet = declare(commands=ON_A_GRAPH, kind=Kind.FIGURE, metavar="NAME", help="the sheet that holds the edges")
    split_ids = declare(
        commands=ON_A_GRAPH,
        metavar="CHAR",
        help="a cell holds several ids, set off by this mark, or by space or newline",
    )
    skip_bad_lines = declare(
        commands=ON_A_GRAPH,
        kind=Kind.SWITCH,
        default=False,
        help="count malformed lines instead of stopping",
    )


class FilterOptions:
    """Which records of a log of events become friendships. They are declared in the order in which they apply."""

    time = declare(
        commands=ON_A_GRAPH,
        kind=Kind.COLUMN,
        metavar="COLUMN",
        help="each record's time",
        differs_in={"backtest": {"default": REQUIRED}},
    )
    time_format = declare(
        commands=ON_A_GRAPH,
        metavar="F",
        help="strptime's codes, or spreadsheet, seconds or milliseconds (default: the one that fits the column)",
    )
    since = declare(
        commands=ON_A_GRAPH,
        kind=Kind.FIGURE,
        metavar="T",
        help="keep records from this time on, such as 2024-03-01",
    )
    until = declare(
        commands=ON_A_GRAPH,
        kind=Kind.FIGURE,
        metavar="T",
        help="keep records before this time (with a LENGTH, the default is the midnight after the newest)",
    )
    last = declare(
        commands=ON_A_GRAPH,
        metavar="LENGTH",
        help="in place of --since: keep the period of this length before --until, such as 90d",
    )
    min_weight = declare(
        commands=ON_A_GRAPH,
        kind=Kind.NUMBER,
        metavar="W",
        help="keep records of this weight or more",
    )
    min_count = declare(
        commands=ON_A_GRAPH,
        kind=Kind.INTEGER,
        metavar="N",
        help="keep pairs with N or more records left, in both directions together",
    )
    mutual = declare(
        commands=ON_A_GRAPH,
        kind=Kind.SWITCH,
        default=False,
        help="keep pairs with a record left in each direction",
    )
