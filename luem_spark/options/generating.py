"""The options of `generate`, which describe a synthetic graph or log."""

from dataclasses import dataclass
from functools import partial

from ..checks import JUST_ABOVE_ONE, real_number, whole_number
from .declaration import REQUIRED, Kind, declare

_GENERATE = ("generate",)
DEFAULT_DAYS = 365
MAX_DAYS = 36_500


@dataclass
class RecipeOptions:
    """The fields of `api.generate.Recipe`. That class checks the number of nodes, and fills in the number of edges."""

    nodes: int = declare(
        commands=_GENERATE,
        kind=Kind.INTEGER,
        default=REQUIRED,
        metavar="N",
        help="how many people there are",
    )
    edges: int = declare(
        commands=_GENERATE,
        kind=Kind.INTEGER,
        check=partial(whole_number, "edges"),
        metavar="M",
        help="how many edges to draw; repeats are dropped (default: 10 for each node)",
    )
    exponent: float = declare(
        commands=_GENERATE,
        kind=Kind.NUMBER,
        default=2.5,
        check=partial(real_number, "exponent", wanted="2 or more, such as 2.5", low=2, high=100),
        help="the exponent of the degrees' power law (default: {default})",
    )
    community: int = declare(
        commands=_GENERATE,
        kind=Kind.INTEGER,
        default=100,
        check=partial(whole_number, "community size", low=2),
        metavar="N",
        help="the mean size of a community (default: {default})",
    )
    mixing: float = declare(
        commands=_GENERATE,
        kind=Kind.NUMBER,
        default=0.3,
        check=partial(real_number, "mixing", wanted="a share from 0 to 1", low=0, high=JUST_ABOVE_ONE),
        metavar="SHARE",
        help="the share of edges that ignore the communities (default: {default})",
    )
    records: int | None = declare(
        commands=_GENERATE,
        kind=Kind.INTEGER,
        check=partial(whole_number, "records"),
        metavar="N",
        help="write a log of N records along those edges, in which people come and go",
    )
    days: int | None = declare(
        commands=_GENERATE,
        kind=Kind.INTEGER,
        check=partial(whole_number, "days", high=MAX_DAYS),
        metavar="N",
        help=f"how many days the log covers, from 2025-01-01 (default: {DEFAULT_DAYS})",
    )
    random_seed: int = declare(
        commands=_GENERATE,
        kind=Kind.INTEGER,
        default=0,
        check=partial(whole_number, "random seed", low=0),
        aliases=("--seed",),
        metavar="N",
        help="fixes the random draws (default: {default})",
    )
