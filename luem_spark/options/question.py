"""The options of a question about a loaded graph. Each is a keyword of the `Network` methods that its commands name.

Each class is one job, which has its own heading in --help.
"""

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
from .declaration import REQUIRED, Kind, declare, declared_in, taken_by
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
class BasicOptions:
    """What is asked."""

    k: int = declare(
        commands=(*ON_A_CORE, "backtest"),
        kind=Kind.INTEGER,
        default=REQUIRED,
        check=partial(whole_number, "k"),
        always_recorded=True,
        help="how many friends each member must have in a seed's group",
        differs_in=_TAKES_SEVERAL,
    )
    r: int = declare(
        commands=(*ON_A_CORE, "backtest"),
        kind=Kind.INTEGER,
        default=REQUIRED,
        check=partial(whole_number, "r", high=MAX_R),
        always_recorded=True,
        help="how many hops from the seed a member may be",
        differs_in=_TAKES_SEVERAL,
    )
    b: int | None = declare(
        commands=(*CHOOSING, "backtest"),
        kind=Kind.INTEGER,
        check=partial(whole_number, "b"),
        always_recorded=True,
        help="how many seeds to pick",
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
        help="in place of -b: pick until this share of the k-core is engaged, such as 0.8",
    )
    algorithm: str = declare(
        commands=("select",),
        default="era",
        check=_known_algorithm,
        always_recorded=True,
        metavar="NAME",
        help=f"how to choose: {', '.join(ALGORITHMS)} (default: {{default}})",
    )
    algorithms = declare(
        commands=("compare",),
        several=True,
        default=DEFAULT_ALGORITHMS,
        aliases=("--algorithm",),
        metavar="NAME",
        help=f"the algorithms to compare (default: {' '.join(DEFAULT_ALGORITHMS)})",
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
        help="the seeds to count for, as ids or a file",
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


@dataclass
class PeriodOptions:
    """The period to come."""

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


@dataclass
class TuningOptions:
    """How the algorithms trade time for quality."""

    shortlist: int = declare(
        commands=CHOOSING,
        kind=Kind.INTEGER,
        default=256,
        check=partial(whole_number, "shortlist"),
        always_recorded=True,
        metavar="N",
        help="how many groups FCA computes in a round (default: {default})",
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
        help="let ERA give up this share of the engaged total for speed, such as 0.01",
    )
    time_limit: float | None = declare(
        commands=CHOOSING,
        kind=Kind.NUMBER,
        check=partial(real_number, "time limit", wanted="a number of seconds, 0 or more", low=0),
        always_recorded=True,
        metavar="S",
        help="seconds for selecting and refining, which may be overrun by 25 percent",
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
        help="fixes the random draws of a forecast and of some baselines (default: {default})",
    )


@dataclass
class EligibilityOptions:
    """Who counts, and who may be a seed."""

    audience = declare(
        commands=COUNTING,
        kind=Kind.USERS,
        metavar="LIST",
        help="only these users count as engaged",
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
        adds_up=True,
        metavar="LIST",
        help="these users may not be seeds",
    )
    keep = declare(
        commands=CHOOSING,
        kind=Kind.USERS,
        adds_up=True,
        metavar="LIST",
        help="these users are seeds already, and b more are chosen",
    )


@dataclass
class PeopleOptions:
    """The table of people, and money."""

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
        help="the sheet that holds the people, if that table is a workbook",
    )
    id: Column | None = declare(
        commands=COUNTING,
        kind=Kind.COLUMN,
        check=partial(column_name_or_number, "id"),
        metavar="COLUMN",
        help="each person's id (default: the column that matches the graph)",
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


@dataclass
class RosterOptions:
    """Quotas, seats, and who looks after whom."""

    min_per_segment: Quota | None = declare(
        commands=CHOOSING,
        kind=Kind.QUOTA,
        adds_up=True,
        check=partial(normal_quota, "--min-per-segment"),
        metavar="[NAME=]N",
        help="at least N seeds from each segment, or from the named ones",
    )
    max_per_segment: Quota | None = declare(
        commands=CHOOSING,
        kind=Kind.QUOTA,
        adds_up=True,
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


@dataclass
class ChangeOptions:
    """From one list to the next."""

    previous = declare(
        commands=CHOOSING,
        kind=Kind.USERS,
        metavar="LIST",
        help="an earlier list or result folder, to compare the new list with",
    )
    max_changes: int | None = declare(
        commands=CHOOSING,
        kind=Kind.INTEGER,
        check=partial(whole_number, "max changes", low=0),
        metavar="N",
        help="allow at most N seeds who are not on the previous list",
    )
    backups: bool = declare(
        commands=("select", "score"),
        kind=Kind.SWITCH,
        default=False,
        help="find for each seed what is lost if it declines, and who should take its place",
    )


@dataclass
class QuestionOptions(
    ChangeOptions, RosterOptions, PeopleOptions, EligibilityOptions, TuningOptions, PeriodOptions, BasicOptions
):
    """The fields of `selection.request.Request`, which also checks how they go together.

    A dataclass takes its fields from its last base first, so a result's "parameters" are in the order of this file.
    Options without an annotation are not fields: they name users, a table or further requests, which `Network`
    resolves before it asks.
    """


# The options that name a column of the table of people.
COLUMNS = tuple(option.name for option in declared_in(QuestionOptions) if option.kind is Kind.COLUMN)


def user_lists_of(command: str) -> list[str]:
    """Return the names of the command's options that are lists of users."""
    return [option.name for option in taken_by(command, QuestionOptions) if option.kind is Kind.USERS]
