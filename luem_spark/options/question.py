"""The options of a question about a loaded graph. Each is a keyword of the `Network` methods that its commands name."""

import datetime
from dataclasses import dataclass
from decimal import Decimal
from functools import partial

from ..checks import (
    ALGORITHMS,
    JUST_ABOVE_ONE,
    JUST_ABOVE_ZERO,
    column_name_or_number,
    length_of_time,
    one_of,
    real_number,
    whole_number,
)
from .commands import CHOOSING, COUNTING, ON_A_CORE, ON_GROUPS
from .declaration import REQUIRED, Kind, declare, declared_in
from .quotas import Quota, normal_quota

Column = str | int
Length = str | datetime.timedelta
Money = int | float | Decimal | str

MAX_R = 1000
DEFAULT_ALGORITHMS = ("era", "fca", "degree", "alpha", "coreness")
MAX_PERIODS = 1000
_TAKES_SEVERAL = {"compare": {"several": True}, "backtest": {"several": True}}


def _known_algorithm(name: object) -> str:
    return one_of("algorithm", str(name).lower(), ALGORITHMS)


@dataclass
class QuestionOptions:
    """The fields of `selection.request.Request`, which also checks how they go together.

    They are in the order of --help, and of a result's "parameters". Those without an annotation are not fields: they
    name users, a table or further requests, which `Network` resolves before it asks.
    """

    k: int = declare(
        commands=(*ON_A_CORE, "backtest"),
        kind=Kind.INTEGER,
        default=REQUIRED,
        check=partial(whole_number, "k"),
        always_recorded=True,
        help="friends that each member must keep in the group",
        differs_in=_TAKES_SEVERAL,
    )
    r: int = declare(
        commands=(*ON_A_CORE, "backtest"),
        kind=Kind.INTEGER,
        default=REQUIRED,
        check=partial(whole_number, "r", high=MAX_R),
        always_recorded=True,
        help="hops from the seed",
        differs_in=_TAKES_SEVERAL,
    )
    b: int | None = declare(
        commands=(*CHOOSING, "backtest"),
        kind=Kind.INTEGER,
        check=partial(whole_number, "b"),
        always_recorded=True,
        help="seeds to pick",
        differs_in=_TAKES_SEVERAL | {"backtest": {"several": True, "default": REQUIRED}},
    )
    cover: float | None = declare(
        commands=("select",),
        kind=Kind.NUMBER,
        check=partial(
            real_number,
            "cover",
            wanted="a share above 0 and up to 1, such as 0.8",
            low=JUST_ABOVE_ZERO,
            high=JUST_ABOVE_ONE,
        ),
        always_recorded=True,
        metavar="SHARE",
        help="instead of -b: pick until this share of the core is engaged",
    )
    algorithm: str = declare(
        commands=("select",),
        default="era",
        check=_known_algorithm,
        always_recorded=True,
        metavar="NAME",
        help=", ".join(ALGORITHMS) + " (default: {default})",
    )
    algorithms = declare(
        commands=("compare",),
        several=True,
        default=DEFAULT_ALGORITHMS,
        aliases=("--algorithm",),
        metavar="NAME",
        help="default: " + " ".join(DEFAULT_ALGORITHMS),
    )
    seed = declare(
        commands=("group",),
        default=REQUIRED,
        metavar="ID",
        help="the node whose group to show",
    )
    seeds = declare(
        commands=("score",),
        kind=Kind.USERS,
        default=REQUIRED,
        metavar="LIST",
        help="a file, or ids",
    )
    skip_unknown: bool = declare(
        commands=("score",),
        kind=Kind.SWITCH,
        default=False,
        help="a seed who is not in the graph gains 0, where the default is to stop",
    )
    strict: bool = declare(
        commands=(*ON_GROUPS, "backtest"),
        kind=Kind.SWITCH,
        default=False,
        always_recorded=True,
        help="members must be within r hops inside the group itself",
    )

    # The period to come.

    forecast: Length | None = declare(
        commands=("select",),
        check=partial(length_of_time, "--forecast"),
        metavar="LENGTH",
        help="choose for the period of this length from --until, such as 90d; needs --time",
    )
    period = declare(
        commands=("backtest",),
        default=REQUIRED,
        metavar="LENGTH",
        help="how long a list must serve, such as 12h, 90d or 2w",
    )
    periods = declare(
        commands=("backtest",),
        kind=Kind.INTEGER,
        default=REQUIRED,
        metavar="N",
        help="how many periods to replay, of which the last ends at --until",
    )

    # How the algorithms work.

    shortlist: int = declare(
        commands=CHOOSING,
        kind=Kind.INTEGER,
        default=256,
        check=partial(whole_number, "shortlist"),
        always_recorded=True,
        metavar="N",
        help="groups that FCA computes in a round (default: {default})",
    )
    precision: int | None = declare(
        commands=(*CHOOSING, "anv"),
        kind=Kind.INTEGER,
        check=partial(whole_number, "precision", low=4, high=16),
        always_recorded=True,
        metavar="P",
        help="HyperANF uses 2^P registers, 4 to 16 (default: by the core's size)",
    )
    tolerance: float = declare(
        commands=CHOOSING,
        kind=Kind.NUMBER,
        default=0.0,
        check=partial(real_number, "tolerance", wanted="a share from 0 to below 1, such as 0.01", low=0, high=1),
        always_recorded=True,
        metavar="T",
        help="ERA may give up this share of the engaged total for speed",
    )
    time_limit: float | None = declare(
        commands=CHOOSING,
        kind=Kind.NUMBER,
        check=partial(real_number, "time limit", wanted="a number of seconds, 0 or more", low=0),
        always_recorded=True,
        metavar="S",
        help="seconds for selecting and refining, kept to within a quarter",
    )
    refine: bool = declare(
        commands=CHOOSING,
        kind=Kind.SWITCH,
        default=False,
        always_recorded=True,
        help="improve the seeds by swaps, and prove a tighter bound",
    )
    random_seed: int = declare(
        commands=(*CHOOSING, "backtest"),
        kind=Kind.INTEGER,
        default=0,
        check=partial(whole_number, "random seed", low=0),
        always_recorded=True,
        metavar="N",
        help="for a forecast's samples, and for baselines that draw at random (default: {default})",
    )

    # Who counts, and who may be a seed.

    audience = declare(
        commands=COUNTING,
        kind=Kind.USERS,
        metavar="LIST",
        help="only these users count as engaged: a file, or ids",
    )
    eligible = declare(
        commands=CHOOSING,
        kind=Kind.USERS,
        metavar="LIST",
        help="only these users may be seeds",
    )
    exclude = declare(
        commands=CHOOSING,
        kind=Kind.USERS,
        metavar="LIST",
        help="these users may not be seeds",
    )
    keep = declare(
        commands=CHOOSING,
        kind=Kind.USERS,
        metavar="LIST",
        help="seeds already signed; b more are chosen",
    )

    # The table of people, and money.

    people = declare(
        commands=COUNTING,
        metavar="TABLE",
        help="a file, folder or table:NAME with a row for each person",
    )
    people_sheet: str | None = declare(
        commands=COUNTING,
        kind=Kind.FIGURE,
        check=str,
        metavar="NAME",
        help="its sheet, if it is a workbook",
    )
    id: Column | None = declare(
        commands=COUNTING,
        kind=Kind.COLUMN,
        check=partial(column_name_or_number, "id"),
        metavar="COLUMN",
        help="its column of ids (default: the one that matches the graph)",
    )
    value: Column | None = declare(
        commands=COUNTING,
        kind=Kind.COLUMN,
        check=partial(column_name_or_number, "value"),
        metavar="COLUMN",
        help="what engaging each person is worth; the sum is maximised",
    )
    cost: Column | None = declare(
        commands=COUNTING,
        kind=Kind.COLUMN,
        check=partial(column_name_or_number, "cost"),
        metavar="COLUMN",
        help="each person's price as a seed",
    )
    segment: Column | None = declare(
        commands=COUNTING,
        kind=Kind.COLUMN,
        check=partial(column_name_or_number, "segment"),
        metavar="COLUMN",
        help="count the engaged by this column, such as a department",
    )
    label: Column | None = declare(
        commands=COUNTING,
        kind=Kind.COLUMN,
        check=partial(column_name_or_number, "label"),
        metavar="COLUMN",
        help="each person's name, to show beside the id",
    )
    # `Request` checks this one, as that takes the parser of amounts in formats/.
    budget: Money | None = declare(
        commands=CHOOSING,
        kind=Kind.FIGURE,
        metavar="X",
        help="what the seeds may cost together; -b is then optional",
    )

    # The roster.

    min_per_segment: Quota | None = declare(
        commands=CHOOSING,
        kind=Kind.QUOTA,
        check=partial(normal_quota, "--min-per-segment"),
        metavar="[NAME=]N",
        help="at least N seeds from each segment, or from the named ones",
    )
    max_per_segment: Quota | None = declare(
        commands=CHOOSING,
        kind=Kind.QUOTA,
        check=partial(normal_quota, "--max-per-segment"),
        metavar="[NAME=]N",
        help="at most N seeds from each segment, or from the named ones",
    )
    fill: bool = declare(
        commands=CHOOSING,
        kind=Kind.SWITCH,
        default=False,
        help="give the list all b seeds, even if some add nobody",
    )
    assign: bool = declare(
        commands=("select", "score"),
        kind=Kind.SWITCH,
        default=False,
        help="give each engaged person to one seed, with loads as even as they can be",
    )

    # From one list to the next.

    previous = declare(
        commands=CHOOSING,
        kind=Kind.USERS,
        metavar="LIST",
        help="an earlier list or result folder, to compare with",
    )
    max_changes: int | None = declare(
        commands=CHOOSING,
        kind=Kind.INTEGER,
        check=partial(whole_number, "max changes", low=0),
        metavar="N",
        help="at most N seeds are not on the previous list",
    )
    backups: bool = declare(
        commands=("select", "score"),
        kind=Kind.SWITCH,
        default=False,
        help="for each seed: what is lost if it declines, and who should take its place",
    )


# The options that name a column of the table of people.
COLUMNS = tuple(option.name for option in declared_in(QuestionOptions) if option.kind is Kind.COLUMN)


def user_lists_of(command: str) -> list[str]:
    """Return the names of the command's options that are lists of users."""
    lists = [option for option in declared_in(QuestionOptions) if option.kind is Kind.USERS]
    return [option.name for option in lists if command in option.commands]
