"""`run`: one whole command, as the command line and a scheduled task ask for it.

This file finds the command and keeps its status file. The work is in graph_commands.py, backtesting.py and
file_commands.py.
"""

import os
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from ..checks import one_of
from ..errors import printable
from ..formats.files import PathLike
from ..interrupts import locks_spared
from ..options.running import RunOptions
from ..pipeline.places import file_engine
from ..progress import quietly
from ..storage.folders import check_not_a_table
from ..storage.status import read_status, recorded
from .backtesting import run_backtest
from .file_commands import FILE_COMMANDS
from .graph_commands import GRAPH_COMMANDS, run_on_graph
from .invocation import Invocation, Options, required, take_fields
from .output import Output

_COMMANDS = (*GRAPH_COMMANDS, "backtest", *FILE_COMMANDS, "status")
_MAY_WRITE_TABLES = ("select", "score")


def run(command: str, **options: Any) -> Output:
    """Do what the `luem` command does, as a scheduled task would: check the options, read, answer, write and close.

    Args:
        command: "select", "score", "compare", "backtest", "info", "prepare", "group", "anv", "report", "diff",
            "generate" or "status".
        options: The keys of a job file, with underscores: `graph` (for a report `folder`, and for a diff `old` and
            `new`), `out`, `overwrite`, `status`, the arguments of `load`, and those of the `Network` method of
            the command's name.

    Example:
        >>> import luem_spark as luem
        >>> made = luem.run("generate", nodes=200, out="edges.txt")
        >>> output = luem.run("select", graph="edges.txt", k=3, r=1, b=5, out="seeds", engine="local")
        >>> len(output.to_dict()["seeds"])
        5
        >>> luem.run("report", folder="seeds")
        seeds/report.html
    """
    status = options.pop("status", None)
    if command == "status":
        return _show_status(os.fspath(required("status", status)), options)

    with locks_spared(), quietly(bool(options.get("quiet"))), status_kept(status, options):
        one_of("command", command, _COMMANDS)
        invocation = Invocation(command, options, status)
        if command not in _MAY_WRITE_TABLES:
            check_not_a_table(invocation.out)
        if command in FILE_COMMANDS:
            return FILE_COMMANDS[command](invocation)
        if command == "backtest":
            return run_backtest(invocation)
        return run_on_graph(invocation)


def status_kept(path: PathLike | None, options: Options) -> AbstractContextManager[None]:
    """Return a context that writes to the status file at `path`, if there is one, how its block ends.

    It uses only those options that it needs to reach the file, since the mistake to record may be among the others.
    """
    if path is None:
        return nullcontext()
    path = os.fspath(path)
    running = RunOptions(
        engine="local" if options.get("engine") == "local" else "spark",
        spark=options.get("spark"),
        master=options.get("master"),
        verbose=bool(options.get("verbose")),
    )
    engine = file_engine(running, path)
    engine.check_lasting(path)
    return recorded(engine.files, path)


def _show_status(path: str, options: Options) -> Output:
    running = RunOptions(**take_fields(options, RunOptions))
    record = read_status(file_engine(running, path).files, path)
    return Output(record, lambda: printable(record["message"]))
