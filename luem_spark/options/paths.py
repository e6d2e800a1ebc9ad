"""The options that say what a command reads, and where it writes. `run` takes each of them by its name."""

from .commands import EVERY_COMMAND, ON_A_GRAPH, WRITING
from .declaration import REQUIRED, Kind, declare

_FOLDER_OR_TABLES = {"help": "write the result to this folder, or with table:NAME to NAME_seeds and NAME_members"}


class InputPaths:
    """What a command works on. The command line takes these without a flag."""

    graph = declare(
        commands=ON_A_GRAPH,
        default=REQUIRED,
        positional=True,
        metavar="GRAPH",
        help="a file, folder, glob, prepared folder, or table:NAME",
        differs_in={"backtest": {"metavar": "LOG", "help": "a file, folder, glob or table:NAME of records with times"}},
    )
    folder = declare(
        commands=("report",),
        default=REQUIRED,
        positional=True,
        metavar="DIR",
        help="the --out folder of select, score, compare or backtest",
    )
    old = declare(
        commands=("diff",),
        default=REQUIRED,
        positional=True,
        metavar="OLD",
        help="the --out folder of an earlier select or score",
    )
    new = declare(
        commands=("diff",),
        default=REQUIRED,
        positional=True,
        metavar="NEW",
        help="the folder of a later result",
    )
    status = declare(
        commands=("status",),
        default=REQUIRED,
        positional=True,
        metavar="FILE",
        help="the file that the run was given as --status",
    )


class OutputOptions:
    """Where the results go, and in which form they are printed."""

    out = declare(
        commands=WRITING,
        metavar="DIR",
        help="write the results to this folder",
        differs_in={
            "select": _FOLDER_OR_TABLES,
            "score": _FOLDER_OR_TABLES,
            "prepare": {"default": REQUIRED, "help": "write the prepared graph to this folder"},
            "report": {"metavar": "FILE", "help": "the HTML file to write (default: DIR/report.html)"},
            "generate": {"default": REQUIRED, "metavar": "FILE", "help": "the file to write; a .gz file is gzipped"},
        },
    )
    overwrite = declare(
        commands=WRITING,
        kind=Kind.SWITCH,
        default=False,
        help="replace earlier output",
    )
    status = declare(
        commands=WRITING,
        metavar="FILE",
        help="write the exit code and the message here too, for 'luem status'",
    )
    json = declare(
        commands=EVERY_COMMAND,
        kind=Kind.SWITCH,
        default=False,
        help="print one JSON object in place of the text",
    )
