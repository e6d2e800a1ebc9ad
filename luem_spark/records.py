"""The JSON that users see and store, as types. Its keys are released: one may be added, but none may be changed.

docs/files.md says what each key means. Python 3.10 cannot mark a single key as optional, so a record with both kinds of
key inherits the optional ones from a class with `total=False`.
"""

from typing import Literal, TypedDict

# The version of every stored format. A release refuses whatever has a higher one.
FORMAT = 1

# The keys of `Figures`, in the order in which they are shown.
FIGURES = ("value", "value_bound", "cost")

# The ways of choosing that a backtest replays, in their order, and the one that all others are set beside.
METHODS = ("forecast", "last-period", "most-friends", "most-active", "pagerank", "random", "hindsight")
OBVIOUS = "most-friends"

NodeId = int | str
Amount = int | float  # A person's value, or a seed's price.

# Why a list has fewer seeds than were asked for.
Stopped = Literal["empty_core", "all_engaged", "no_gain", "time_limit", "budget", "max_changes", "max_per_segment"]
# Why some seeds were chosen in haste, and so may differ from those of the exact greedy list.
Shortcut = Literal["tolerance", "time_limit", "budget"]
# How a method of a backtest did beside the people with most friends.
Verdict = Literal["ahead", "behind", "within_noise", "equal"]


class Size(TypedDict):
    """The size of a graph or of a k-core."""

    nodes: int
    edges: int


class Counts(Size):
    """What became of the records of the input. Each is an edge, or is counted under one of the reasons here."""

    self_loops: int
    duplicates: int
    filtered: int
    skipped: int
    records: int


class Input(TypedDict, total=False):
    """Where a graph came from, and what was detected. Which keys there are depends on the format."""

    path: str
    fingerprint: str
    format: str
    compression: str | None
    encoding: str
    separator: str
    quote: str
    comment: str
    header: bool
    lines_before_edges: int
    source: str | int | None
    target: str | int | None
    weight: str | int | None
    columns: int
    time: str | int | None
    sheet: str
    split_ids: str
    time_format: str
    since: str
    until: str
    last: str
    oldest: str  # Where no start was given, this is the time of the oldest record.
    newest: str  # Where no end was given, this is the time of the newest.
    min_count: int | None
    mutual: bool
    ids: str
    id_type: str  # The type of the ids in a DataFrame or a table, as Spark names it.
    comment_lines: int
    min_weight: float | None
    files: int
    bytes: int
    prepared: str


class About(TypedDict):
    """What every command on a graph reports."""

    format: int
    graph: Counts
    input: Input
    notes: list[str]


class Parameters(TypedDict, total=False):
    """The question as it was used, and where it ran. Which keys there are depends on the command and its flags."""

    k: int
    r: int
    b: int | None
    cover: float | None
    algorithm: str
    skip_unknown: bool
    strict: bool
    forecast: str
    period: str
    periods: int
    shortlist: int
    precision: int | None
    tolerance: float
    time_limit: float | None
    refine: bool
    random_seed: int
    people_sheet: str
    id: str | int
    value: str | int
    cost: str | int
    segment: str | int
    label: str | int
    budget: Amount
    min_per_segment: int | dict[str, int]
    max_per_segment: int | dict[str, int]
    fill: bool
    assign: bool
    max_changes: int
    backups: bool
    engine: str
    placement: str
    backend: str


def has_quotas(parameters: Parameters) -> bool:
    return "min_per_segment" in parameters or "max_per_segment" in parameters


def is_roster(parameters: Parameters) -> bool:
    return has_quotas(parameters) or any(name in parameters for name in ("label", "assign", "fill"))


def names_segments(parameters: Parameters) -> bool:
    """Whether each seed has its `segment`. That takes a roster, so that other results keep their keys and columns."""
    return "segment" in parameters and is_roster(parameters)


class _OptionalListCounts(TypedDict, total=False):
    """The column that held the ids, where there was a choice."""

    column: str | int


class ListCounts(_OptionalListCounts):
    """How many ids of a list of users, or of the table of people, were found in the graph."""

    in_graph: int
    not_in_graph: int


class Run(About):
    """What select, score and compare report about the run itself. `seconds` has the time of each stage."""

    parameters: Parameters
    lists: dict[str, ListCounts]
    versions: dict[str, str]
    seconds: dict[str, float]


class _OptionalBackup(TypedDict, total=False):
    """A backup's figures in value, with --value; its price, with --cost; and its name, with --label."""

    label: str | None
    alone_value: Amount
    value: Amount
    value_loss: Amount
    cost: Amount | None


class BackupRecord(_OptionalBackup):
    """What happens if a seed declines.

    `alone` counts the people whom only that seed engages. `node` is its best replacement, or None if nobody fits.
    The replacement adds `gain` people to those of the other seeds, and `loss` is `alone` less `gain`.
    """

    alone: int
    node: NodeId | None
    gain: int
    loss: int


class _OptionalSeed(TypedDict, total=False):
    """What --keep, --fill, --label, --segment, --assign, --value, --cost and --backups add to a seed."""

    kept: bool
    filled: bool
    label: str | None
    segment: str | None
    load: int
    value: Amount
    cost: Amount | None
    backup: BackupRecord


class SeedRecord(_OptionalSeed):
    """One seed of a list. `gain` counts the members of its group whom no earlier seed engages."""

    node: NodeId
    gain: int
    group_size: int


class CoreRecord(Size, total=False):
    """The k-core, with its audience and its value. If it is empty, `largest_k` is the largest k that has a core."""

    largest_k: int
    audience: int
    value: Amount


class _OptionalSegment(TypedDict, total=False):
    """What a roster, --audience and --value add to a segment. Results from before version 0.3 lack `people`."""

    people: int
    seeds: int
    audience: int
    value: Amount
    core_value: Amount


class SegmentRecord(_OptionalSegment):
    """How many `people` one segment has, and how many are in the core and engaged. None stands for no segment."""

    segment: str | None
    engaged: int
    core: int


class Figures(TypedDict, total=False):
    """The totals with --value and --cost. `value_bound` is proven: no list within the same limits is worth more."""

    value: Amount
    value_bound: Amount
    cost: Amount


class FreeChoice(Figures):
    """The list that would have been chosen without a limit on changes."""

    seeds: list[NodeId]
    engaged: int
    changes: int


class Turnover(TypedDict):
    """The seeds that are on both of two lists, only on the new one, and only on the old one."""

    kept: list[NodeId]
    added: list[NodeId]
    dropped: list[NodeId]


class _OptionalChanges(Turnover, total=False):
    """What --max-changes and --label add to the changes. `labels` are those of the dropped, by their ids as text."""

    free: FreeChoice
    labels: dict[str, str]


class ChangesRecord(_OptionalChanges):
    """How a list differs from the one given as --previous. Those `not_in_graph` are among the dropped."""

    not_in_graph: list[NodeId]


class ForecastRecord(TypedDict):
    """The period that a list was chosen for, from `since` to before `until`, and what the choice rests on.

    `new_ties` is the share of the latest friendships that were new. The more there are, the less the samples count.
    """

    since: str
    until: str
    history_since: str
    samples: int
    candidates: int
    new_ties: float


class AssignmentRecord(TypedDict):
    """The seeds' loads. `load_bound` is proven: no assignment has a largest load below it."""

    smallest_load: int
    largest_load: int
    load_bound: int


class _OptionalResult(Figures, total=False):
    """What --segment, --assign, --previous and --forecast add to a result."""

    forecast: ForecastRecord
    segments: list[SegmentRecord]
    segments_outside_core: list[SegmentRecord]
    assignment: AssignmentRecord
    changes: ChangesRecord


class ResultRecord(Run, _OptionalResult):
    """The answer to select or score. `upper_bound` is proven: no list within the same limits engages more."""

    seeds: list[SeedRecord]
    engaged: int
    upper_bound: int
    stopped: Stopped | None
    shortcut: Shortcut | None
    core: CoreRecord


class ComparisonRow(Figures):
    """What one algorithm reached at one k, r and b. `seeds` counts the seeds, and `picks` lists them."""

    algorithm: str
    k: int
    r: int
    b: int | None
    seeds: int
    engaged: int
    upper_bound: int
    core_nodes: int
    seconds: float
    picks: list[SeedRecord]
    shortcut: Shortcut | None


class ComparisonRecord(Run):
    """The answer to compare. `featured` is the whole result of the best list at the last k and r."""

    rows: list[ComparisonRow]
    featured: ResultRecord


class Setting(TypedDict):
    """One of the questions of a backtest."""

    k: int
    r: int
    b: int


class BacktestRow(Setting):
    """What the `seeds` that one method chose at the `cutoff` engage in the period after it, which has `core_nodes`."""

    method: str
    cutoff: str
    engaged: int
    core_nodes: int
    seeds: list[NodeId]


class BacktestSummary(Setting):
    """How one method did over all periods. `engaged` is the sum, and `mean` is for one period.

    `difference` is the mean of its difference from most-friends, of which `verdict` says whether it is more than
    noise. `turnover` is the mean share of a list's seeds who were not on the list before. That and the
    `standard_error` are None for a single period.
    """

    method: str
    engaged: int
    mean: float
    difference: float
    standard_error: float | None
    verdict: Verdict
    turnover: float | None


class Finding(Setting):
    """One thing that a backtest shows about a setting, as a key for programs and as a sentence."""

    kind: str
    text: str


class BacktestRecord(Run):
    """The answer to backtest. Its "graph" is that of the last period."""

    rows: list[BacktestRow]
    summary: list[BacktestSummary]
    findings: list[Finding]


class DiffSide(Figures):
    """The totals of one of the two results that diff compares."""

    path: str
    seeds: int
    engaged: int


class PeopleMoved(TypedDict):
    """How many people are engaged by both results, only by the new one, and only by the old one."""

    kept: int
    gained: int
    lost: int


class DiffRecord(TypedDict):
    """The answer to diff."""

    format: int
    old: DiffSide
    new: DiffSide
    seeds: Turnover
    people: PeopleMoved
    notes: list[str]


class CoreSize(Size):
    """The size of the k-core for one k."""

    k: int


class Degree(TypedDict):
    """The largest and the mean number of friends in a graph."""

    max: int
    mean: float


class Estimate(TypedDict):
    """The bytes that a selection needs, beside Spark's heaps."""

    driver: int  # The memory of the driver's Python process.
    worker: int  # The memory of each Python worker, of which there is one for each CPU core.
    copy: int  # The copy of the k-core that each host holds, if the core is replicated.
    scratch: int  # The disk space over all hosts, without those copies.


class InfoRecord(About):
    """The answer to info."""

    degree: Degree
    estimate: Estimate
    cores: list[CoreSize]


class Member(TypedDict):
    """A member of a group, and its distance from the seed inside that group."""

    node: NodeId
    hops: int


class GroupRecord(About):
    """The answer to group."""

    seed: NodeId
    group_size: int
    members: list[Member]
    parameters: Parameters


class AnvRecord(About):
    """The answer to anv. Each row of `largest` has a node, and then its ANV at each number of hops."""

    core: dict[str, int]
    largest: list[dict[str, NodeId | float]]
    parameters: Parameters


class StatusRecord(TypedDict):
    """The content of a status file. `time` is in UTC."""

    format: int
    kind: str
    exit_code: int
    message: str
    time: str


class Picture(TypedDict):
    """A sample of one group, for the report to draw.

    For each sampled member, `hops` has its distance from the seed, and `first` has the position in the list of the
    first seed to engage it. An edge is a pair of positions in those two lists.
    """

    hops: list[int]
    first: list[int]
    edges: list[list[int]]


class Drawing(TypedDict):
    """The pictures of the first seeds' groups. `overlaps[i][j]` counts the members that groups i and j share."""

    format: int
    groups: list[Picture]
    overlaps: list[list[int]]


class _OptionalSeedReasons(TypedDict, total=False):
    """With --segment: a seed's own segment, and how many members of its group are in the segments that have most."""

    segment: str | None
    reaches: list[tuple[str | None, int]]
    segments_reached: int


class SeedReasons(_OptionalSeedReasons):
    """Why a seed is on its list: its `friends` in the whole graph, and the people whom it `alone` engages."""

    friends: int
    alone: int


class MostFriends(Figures):
    """What as many people with the most friends engage, and how many of them are on the list too."""

    engaged: int
    on_the_list: int


class Reasons(TypedDict):
    """What the report says beyond a result's record. `most_friends` is None where it was not counted."""

    format: int
    seeds: list[SeedReasons]
    most_friends: MostFriends | None
