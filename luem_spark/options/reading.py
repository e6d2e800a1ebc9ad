"""The options that say how a graph is read. Each is a keyword of `load`.

Their values are held and checked by `formats.dialect.ReadOptions`, which has a field for each. Its checks need the
parsers of times and separators.
"""

from ..checks import FORMATS
from .commands import ON_A_GRAPH
from .declaration import REQUIRED, Kind, declare

_NAME_OR_NUMBER = "a name, or a number from 1"


class LayoutOptions:
    """How the input is laid out. Whatever is not given is detected from the content."""

    format = declare(commands=ON_A_GRAPH, help=", ".join(FORMATS))
    separator = declare(commands=ON_A_GRAPH, metavar="CHAR", help="one character, or tab or space")
    header = declare(
        commands=ON_A_GRAPH,
        kind=Kind.YES_OR_NO,
        choices=("yes", "no"),
        help="whether the first row names the columns",
    )
    quote = declare(commands=ON_A_GRAPH, metavar="CHAR", help="one character, or none")
    comment = declare(commands=ON_A_GRAPH, metavar="CHARS", help="characters that open a comment line, or none")
    encoding = declare(commands=ON_A_GRAPH, metavar="NAME")
    source = declare(commands=ON_A_GRAPH, kind=Kind.COLUMN, metavar="COLUMN", help=_NAME_OR_NUMBER)
    target = declare(commands=ON_A_GRAPH, kind=Kind.COLUMN, metavar="COLUMN", help=_NAME_OR_NUMBER)
    weight = declare(commands=ON_A_GRAPH, kind=Kind.COLUMN, metavar="COLUMN", help=_NAME_OR_NUMBER)
    sheet = declare(commands=ON_A_GRAPH, kind=Kind.FIGURE, metavar="NAME", help="the sheet of a workbook")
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
        help="holds each record's time",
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
        help="in place of --since: keep so long a time before --until, such as 12h, 90d or 2w",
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
        help="keep pairs with N records left, in both directions together",
    )
    mutual = declare(
        commands=ON_A_GRAPH,
        kind=Kind.SWITCH,
        default=False,
        help="keep pairs with a record left in each direction",
    )
