"""The `luem` command, and the entry point of the spark-submit jobs."""

import json
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from ..errors import InputError, Unavailable, exit_code, printable
from .arguments import parse, where_to_report
from .signals import STOPPED, Signals, exit_soon, stop_with_spark_submit
from .terminal import progress_on_stderr

if TYPE_CHECKING:
    from .. import Output


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit 0 on success, 2 for the user's mistake, and 1 for anything else."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = _parsed(sys.argv[1:] if arguments is None else list(arguments))
        with progress_on_stderr(options.quiet):
            output = _run(options)
        print(json.dumps(output.to_dict(), indent=2, allow_nan=False) if options.json else output, flush=True)
        return int(output.to_dict()["exit_code"]) if options.command == "status" else 0
    except (InputError, Unavailable) as error:
        print(f"luem: error: {printable(error)}", file=sys.stderr)
        return exit_code(error)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _parsed(arguments: list[str]) -> Namespace:
    try:
        return parse(arguments)
    except InputError as error:
        if "status" in (known := where_to_report(arguments)):
            from ..api.commands import status_kept

            with suppress(InputError, Unavailable), status_kept(known["status"], known):
                raise error
        raise


def _run(options: Namespace) -> "Output":
    from .. import run  # only now, so that --help loads no more than it needs

    given = vars(options) | {"header": {"yes": True, "no": False}.get(vars(options).get("header", ""))}
    own = ("command", "config", "json", "quiet")
    return run(options.command, **{key: value for key, value in given.items() if value is not None and key not in own})


def run_program(arguments: Sequence[str] | None = None) -> None:
    """`main` as a whole process, which cleans up when it is told to stop."""
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
    signals = Signals()
    signals.watch()
    if "PYSPARK_GATEWAY_PORT" in os.environ:
        from ..engines.spark.process import JvmStderr, follow_spark_submit

        stop_with_spark_submit()
        follow_spark_submit()
        sys.stderr = JvmStderr()
    code, stopped = 1, False
    try:
        code = main(arguments)
    except BaseException as error:
        if not signals.stopping and not isinstance(error, KeyboardInterrupt):
            raise
        stopped = True
        with suppress(Exception):
            sys.stderr.write(STOPPED)
    finally:
        signals.command_ended()
        sys.stderr = sys.__stderr__
        if "pyspark" in sys.modules:
            from ..engines.spark.process import stop_session

            stop_session()
    if stopped:
        exit_soon()
    sys.exit(code)
