"""The options that say where and how the work is done. Each but `config` is a keyword of `load`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from ..checks import BACKENDS, ENGINES, PLACEMENTS, one_of
from ..errors import InputError
from .commands import EVERY_COMMAND
from .declaration import Kind, check_fields, declare

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@dataclass
class RunOptions:
    """Where and how the work is done, checked when it is made. None of these changes an exact answer."""

    engine: str = declare(
        commands=EVERY_COMMAND,
        default="spark",
        choices=ENGINES,
        check=partial(one_of, "engine", choices=ENGINES),
        help="run on Spark, or in this process without Java (default: {default})",
    )
    # A session, or the settings to start one with. It has no flag, and in a job file it is the table [spark].
    spark: "SparkSession | Mapping[str, str] | None" = None
    master: str | None = declare(
        commands=EVERY_COMMAND,
        metavar="URL",
        help="Spark's master, or sc://HOST:PORT for Spark Connect (default: local[*])",
    )
    placement: str = declare(
        commands=EVERY_COMMAND,
        default="auto",
        choices=PLACEMENTS,
        check=partial(one_of, "placement", choices=PLACEMENTS),
        help="give each host a copy of the k-core, or leave it in blocks (default: {default})",
    )
    backend: str = declare(
        commands=EVERY_COMMAND,
        default="native",
        choices=BACKENDS,
        check=partial(one_of, "backend", choices=BACKENDS),
        help="what computes the k-core and HyperANF (default: {default})",
    )
    work_dir: str | os.PathLike[str] | None = declare(
        commands=EVERY_COMMAND,
        metavar="DIR",
        help="keep finished stages here, and resume from them",
    )
    # The command line reads the job file itself, so this is not a field.
    config = declare(
        commands=EVERY_COMMAND,
        metavar="FILE",
        help="a job file with options in TOML; flags override it",
    )
    quiet: bool = declare(
        commands=EVERY_COMMAND,
        kind=Kind.SWITCH,
        default=False,
        help="show no progress",
    )
    verbose: bool = declare(
        commands=EVERY_COMMAND,
        kind=Kind.SWITCH,
        default=False,
        help="show Spark's own log",
    )

    def __post_init__(self) -> None:
        check_fields(self)
        if self.engine == "local" and self.backend != "native":
            raise InputError("GraphFrames runs on Spark. Leave out the local engine, or the backend.")
