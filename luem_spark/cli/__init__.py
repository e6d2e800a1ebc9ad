"""The `luem` command, and the entry point of the spark-submit jobs.

`main` turns arguments into a call of `luem.run`, prints the output and returns the exit code. `run_program` adds what
only a whole process may do: it handles signals, stops Spark and exits.

The rest of the package is imported only when it is needed, so that `luem --help` starts at once.
"""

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

# The command line acts on these itself, and does not pass them to `run` as options.
_HANDLED_HERE = ("command", "config", "json", "quiet")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 on success, 2 for the user's mistake, and 1 for anything else."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # An id may have letters that stdout's encoding lacks.
    try:
        values = _parse_or_record_mistake(sys.argv[1:] if arguments is None else list(arguments))
        with progress_on_stderr(values.quiet):
            output = _run(values)
        _print(output, as_json=values.json)
    except (InputError, Unavailable) as error:
        print(f"luem: error: {printable(error)}", file=sys.stderr)
        return exit_code(error)
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python flushes stdout again at exit, which must not fail a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    if values.command == "status":
        return int(output.to_dict()["exit_code"])
    return 0


def run_program(arguments: Sequence[str] | None = None) -> None:
    """Run `main` as a whole process, which cleans up when it is told to stop, and then exit."""
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
    signals = Signals()
    signals.watch()
    if "PYSPARK_GATEWAY_PORT" in os.environ:  # spark-submit sets this.
        _attach_to_spark_submit()

    code = 1
    interrupted = False
    try:
        code = main(arguments)
    except BaseException as error:
        # A library may turn the KeyboardInterrupt of a SIGTERM into an error of its own.
        interrupted = signals.stopping or isinstance(error, KeyboardInterrupt)
        if not interrupted:
            raise
        with suppress(Exception):
            sys.stderr.write(STOPPED)
    finally:
        signals.command_ended()
        sys.stderr = sys.__stderr__
        _stop_spark()
    if interrupted:
        exit_soon()
    sys.exit(code)


def _parse_or_record_mistake(arguments: list[str]) -> Namespace:
    """Parse the arguments. If they are wrong, a status file that they name is still told so."""
    try:
        return parse(arguments)
    except InputError as mistake:
        options = where_to_report(arguments)
        if "status" in options:
            from ..api.commands import status_kept

            # `status_kept` records the exception that ends its block. If it cannot, the mistake still comes first.
            with suppress(InputError, Unavailable), status_kept(options["status"], options):
                raise mistake
        raise


def _run(values: Namespace) -> "Output":
    from .. import run

    options = {name: value for name, value in vars(values).items() if value is not None and name not in _HANDLED_HERE}
    return run(values.command, **options)


def _print(output: "Output", as_json: bool) -> None:
    text = json.dumps(output.to_dict(), indent=2, allow_nan=False) if as_json else str(output)
    print(text, flush=True)


def _attach_to_spark_submit() -> None:
    """End when spark-submit's JVM does, use any Connect server that it names, and write to its stderr."""
    from ..engines.spark.process import JvmStderr, follow_spark_submit

    stop_with_spark_submit()
    follow_spark_submit()
    sys.stderr = JvmStderr()


def _stop_spark() -> None:
    if "pyspark" in sys.modules:
        from ..engines.spark.process import stop_session

        stop_session()
