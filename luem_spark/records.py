"""The JSON that users see and store, as types. Its keys are released: one may be added, but none may be changed.

The manual's reference of the JSON keys is made from these classes, and from the comments that start with `#:`.

Python 3.10 cannot mark a single key as optional, so a record with both kinds of key inherits the optional ones from a
class with `total=False`.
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

    nodes: int  #: How many nodes there are.
    edges: int  #: How many edges there are.


class Counts(Size):
    """The size of the cleaned graph, and what became of the records that are not edges of it."""

    self_loops: int  #: The records whose two ends are the same.
    duplicates: int  #: The records that repeat an edge, in either direction.
    filtered: int  #: The records that a filter on times, weights or pairs has dropped.
    skipped: int  #: The malformed records that --skip-bad-lines has let pass.
    records: int  #: All records: the sum of `edges` and the four counts above.


class Input(TypedDict, total=False):
    """Where a graph came from, and what was detected. Which keys there are depends on the format."""

    path: str  #: The input, as it was given. For a prepared graph it is the original input.
    fingerprint: str  #: A hash of the cleaned graph's ids and edges.
    format: str  #: The format that was read.
    compression: str | None  #: How the file is packed, if it is.
    encoding: str  #: The encoding of the text.
    separator: str  #: What stands between the fields.
    quote: str  #: The character that quotes a field.
    comment: str  #: The characters that open a comment line.
    header: bool  #: Whether a row names the columns.
    lines_before_edges: int  #: How many lines were passed over at the top of the file.
    source: str | int | None  #: The column of one end of each edge.
    target: str | int | None  #: The column of the other end.
    weight: str | int | None  #: The column of the weights.
    columns: int  #: How many columns the table has, if it has more than two.
    time: str | int | None  #: The column of the times.
    sheet: str  #: The sheet of the workbook.
    split_ids: str  #: The mark between several ids in a cell.
    time_format: str  #: The format of the times, if it was given.
    since: str  #: The start of the window of time.
    until: str  #: The end of the window, which is not part of it.
    last: str  #: The length of the window, such as `56d` for --last 8w.
    oldest: str  #: The time of the oldest record, if the window has no start.
    newest: str  #: The time of the newest record, if the window has no end.
    min_count: int | None  #: The value of --min-count.
    mutual: bool  #: Whether --mutual was given.
    ids: str  #: Whether the ids are integers or text.
    id_type: str  #: The type of the ids in a DataFrame or a table, as Spark names it.
    comment_lines: int  #: How many comment lines there were.
    min_weight: float | None  #: The value of --min-weight.
    files: int  #: How many files were read.
    bytes: int  #: Their size together.
    prepared: str  #: The folder of the prepared graph, if the input was one.


class About(TypedDict):
    """What every command on a graph reports. It is the whole answer to prepare."""

    format: int  #: The version of this format.
    graph: Counts  #: The size of the cleaned graph, and what became of each record.
    input: Input  #: What was read, and what was detected.
    notes: list[str]  #: Sentences for the reader, such as a guess that was made.


class Parameters(TypedDict, total=False):
    """The question as it was used, and where it ran.

    A key has the value of the flag of its name. Which keys there are depends on the command and its flags.
    """

    k: int
    r: int
    b: int | None  #: The value of -b. It is null under a budget alone. With --cover it is how many seeds were picked.
    cover: float | None
    algorithm: str  #: The value of --algorithm, or `given` for the list of score.
    skip_unknown: bool
    strict: bool
    forecast: str  #: The length of the period to come, such as `56d` for --forecast 8w.
    period: str  #: The length of a backtest's periods, such as `56d` for --period 8w.
    periods: int
    shortlist: int
    precision: int | None  #: The precision that HyperANF used, or null if it did not run.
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
    placement: str  #: The placement that was chosen. A backtest chooses one for each period, and so may say `auto`.
    backend: str


def has_quotas(parameters: Parameters) -> bool:
    return "min_per_segment" in parameters or "max_per_segment" in parameters


def is_roster(parameters: Parameters) -> bool:
    return has_quotas(parameters) or any(name in parameters for name in ("label", "assign", "fill"))


def names_segments(parameters: Parameters) -> bool:
    """Whether each seed has its `segment`. That takes a roster, so that other results keep their keys and columns."""
    return "segment" in parameters and is_roster(parameters)


class _OptionalListCounts(TypedDict, total=False):
    """What a list with several columns adds to its counts."""

    column: str | int  #: The column that held the ids, if there were several.


class ListCounts(_OptionalListCounts):
    """How many ids of a list of users, or of the table of people, were found in the graph."""

    in_graph: int  #: How many of its ids are in the graph, or for a forecast in the log's history.
    not_in_graph: int  #: How many are not.


class Run(About):
    """What select, score, compare and backtest report about the run itself."""

    parameters: Parameters  #: The question, as it was used.
    lists: dict[str, ListCounts]  #: An entry for each list of users, and one for `people`.
    versions: dict[str, str]  #: The versions of luem-spark, Python, NumPy and Numba, and of Spark if it ran.
    #: The times of `load`, `core`, `select` and the `total`. Where they ran, also those of `start`, `people`, `anv`,
    #: `rank`, `sample`, `bound`, `refine`, `backups` and `assign`.
    seconds: dict[str, float]


class _OptionalBackup(TypedDict, total=False):
    """What --label, --value and --cost add to a backup."""

    label: str | None  #: The backup's name, with --label.
    alone_value: Amount  #: The same as `alone` in value, with --value.
    value: Amount  #: The same as `gain` in value, with --value.
    value_loss: Amount  #: The same as `loss` in value, with --value.
    cost: Amount | None  #: The backup's price, with --cost.


class BackupRecord(_OptionalBackup):
    """What happens if a seed declines."""

    alone: int  #: How many people only this seed engages.
    node: NodeId | None  #: The id of its best replacement, or null if nobody fits.
    gain: int  #: How many people the replacement adds to those of the other seeds.
    loss: int  #: `alone` less `gain`. If it is below 0, the swap would engage more people.


class _OptionalSeed(TypedDict, total=False):
    """What --keep, --fill, --label, --segment, --assign, --value, --cost and --backups add to a seed."""

    kept: bool  #: It is true for a seed from --keep.
    filled: bool  #: It is true for a seed that --fill has added, and that only fills a seat.
    label: str | None  #: Its name, with --label.
    segment: str | None  #: Its segment, with --segment and any of --label, --assign, --fill or a quota.
    load: int  #: How many people it looks after, itself included, with --assign.
    value: Amount  #: The value that it adds, with --value.
    cost: Amount | None  #: Its price, with --cost.
    backup: BackupRecord  #: What happens if it declines, with --backups.


class SeedRecord(_OptionalSeed):
    """One seed of a list."""

    node: NodeId  #: Its id.
    gain: int  #: How many members of its group no earlier seed engages.
    group_size: int  #: How many members its group has.


class CoreRecord(Size, total=False):
    """The size of the k-core."""

    largest_k: int  #: The largest k that has a core, if this core is empty.
    audience: int  #: How many of its nodes are in the audience, with --audience.
    value: Amount  #: What its nodes are worth together, with --value. With an audience, only it counts.


class _OptionalSegment(TypedDict, total=False):
    """What a roster, --audience and --value add to a segment."""

    people: int  #: Its headcount. Results from before version 0.3 lack it.
    seeds: int  #: How many seeds it has, with any of --label, --assign, --fill or a quota.
    audience: int  #: How many of its people in the core are in the audience, with --audience.
    value: Amount  #: What its engaged people are worth, with --value.
    core_value: Amount  #: What its people in the core are worth, with --value. With an audience, only it counts.


class SegmentRecord(_OptionalSegment):
    """The counts of one segment."""

    segment: str | None  #: Its name, or null for the people without a segment.
    engaged: int  #: How many of its people are engaged.
    core: int  #: How many of its people are in the k-core.


class Figures(TypedDict, total=False):
    """The totals with --value and --cost."""

    value: Amount  #: What the engaged people are worth, with --value.
    value_bound: Amount  #: The same as `upper_bound` in value, with --value.
    cost: Amount  #: What the seeds cost together, with --cost.


class FreeChoice(Figures):
    """The list that would have been chosen without a limit on changes."""

    seeds: list[NodeId]  #: The ids of its seeds.
    engaged: int  #: How many people it engages.
    changes: int  #: How many of its seeds are not on the previous list.


class Turnover(TypedDict):
    """How the seeds of two lists differ."""

    kept: list[NodeId]  #: The seeds who are on both lists.
    added: list[NodeId]  #: The seeds who are only on the new list.
    dropped: list[NodeId]  #: The seeds who are only on the old list.


class _OptionalChanges(Turnover, total=False):
    """What --max-changes and --label add to the changes."""

    free: FreeChoice  #: The list that a free choice would give, with --max-changes.
    labels: dict[str, str]  #: The names of the dropped seeds, by their ids as text, with --label.


class ChangesRecord(_OptionalChanges):
    """How a list differs from the one given as --previous."""

    not_in_graph: list[NodeId]  #: Those of the dropped seeds who are no longer in the graph.


class ForecastRecord(TypedDict):
    """The period that a list was chosen for, and what the choice rests on."""

    since: str  #: The start of the period to come.
    until: str  #: Its end, which is not part of it.
    history_since: str  #: The start of the history that was used.
    samples: int  #: How many random graphs of the period were drawn.
    candidates: int  #: How many people were considered as seeds.
    new_ties: float  #: The share of the latest friendships that were new. The more, the less the samples count.


class AssignmentRecord(TypedDict):
    """The range of the seeds' loads."""

    smallest_load: int  #: The fewest people whom a seed looks after.
    largest_load: int  #: The most people whom a seed looks after.
    load_bound: int  #: No assignment has a largest load below this.


class _OptionalResult(Figures, total=False):
    """What --segment, --assign, --previous and --forecast add to a result."""

    #: The period to come, with --forecast. `input`, `graph` and `core` then describe the last period, except that
    #: self-loops are counted in all of the history.
    forecast: ForecastRecord
    segments: list[SegmentRecord]  #: The segments that have somebody in the k-core, with --segment.
    segments_outside_core: list[SegmentRecord]  #: The other segments, if there are any.
    assignment: AssignmentRecord  #: The range of the loads, with --assign.
    changes: ChangesRecord  #: How the list differs from the earlier one, with --previous.


class ResultRecord(Run, _OptionalResult):
    """The answer to select or score."""

    seeds: list[SeedRecord]  #: The list, in the order in which it was picked.
    engaged: int  #: How many people the seeds engage together, kept seeds included.
    #: No list within the same limits engages more. For score, --cover or --forecast, that holds for lists of the
    #: same length.
    upper_bound: int
    stopped: Stopped | None  #: Why the list is shorter than was asked for, or null.
    #: Null if no shortcut was taken. `tolerance` and `time_limit` say which option had seeds chosen in haste. `budget`
    #: says that only a rule for large cores saved time.
    shortcut: Shortcut | None
    core: CoreRecord  #: The k-core.


class ComparisonRow(Figures):
    """What one algorithm reached at one k, r and b."""

    algorithm: str  #: The algorithm's name.
    k: int  #: The value of -k.
    r: int  #: The value of -r.
    b: int | None  #: The value of -b, or null under a budget alone.
    seeds: int  #: How many seeds it picked.
    engaged: int  #: How many people they engage.
    upper_bound: int  #: The best bound that any algorithm proved for this k, r and b.
    core_nodes: int  #: How many nodes the k-core has.
    seconds: float  #: The time that choosing took.
    picks: list[SeedRecord]  #: The list.
    shortcut: Shortcut | None  #: As in the result of select.


class ComparisonRecord(Run):
    """The answer to compare."""

    rows: list[ComparisonRow]  #: A row for each algorithm, k, r and b.
    featured: ResultRecord  #: The whole result of the best list at the last k and r.


class Setting(TypedDict):
    """One of the questions of a backtest."""

    k: int  #: The value of -k.
    r: int  #: The value of -r.
    b: int  #: The value of -b.


class BacktestRow(Setting):
    """How the list of one method did in one period."""

    method: str  #: The way of choosing.
    cutoff: str  #: The start of the period. The list was chosen from the records before it.
    engaged: int  #: How many people the list engages in the period.
    core_nodes: int  #: How many nodes the period's k-core has.
    seeds: list[NodeId]  #: The ids of the seeds.


class BacktestSummary(Setting):
    """How one method did over all periods."""

    method: str  #: The way of choosing.
    engaged: int  #: How many people it engages, summed over all periods.
    mean: float  #: How many it engages in the mean period.
    difference: float  #: How many more it engages than most-friends, in the mean period.
    standard_error: float | None  #: The standard error of that difference, or null for a single period.
    verdict: Verdict  #: Whether the difference is more than noise.
    #: The mean share of a list's seeds who were not on the list before, or null for a single period.
    turnover: float | None


class Finding(Setting):
    """One thing that a backtest shows about a setting."""

    kind: str  #: `nearly_nobody`, `nearly_everybody`, `obvious_wins`, or `forecast_` and a verdict.
    text: str  #: The finding, in sentences.


class BacktestRecord(Run):
    """The answer to backtest. Its `graph` is that of the last period."""

    rows: list[BacktestRow]  #: A row for each setting, method and period.
    summary: list[BacktestSummary]  #: A row for each setting and method.
    findings: list[Finding]  #: What the backtest shows.


class DiffSide(Figures):
    """The totals of one of the two results that diff compares."""

    path: str  #: The result's folder.
    seeds: int  #: How many seeds it has.
    engaged: int  #: How many people they engage.


class PeopleMoved(TypedDict):
    """How the engaged people of two results differ."""

    kept: int  #: How many people both results engage.
    gained: int  #: How many only the new result engages.
    lost: int  #: How many only the old result engages.


class DiffRecord(TypedDict):
    """The answer to diff."""

    format: int  #: The version of this format.
    old: DiffSide  #: The earlier result.
    new: DiffSide  #: The later result.
    seeds: Turnover  #: How the seeds differ.
    people: PeopleMoved  #: How the engaged people differ.
    notes: list[str]  #: Sentences for the reader.


class CoreSize(Size):
    """The size of the k-core for one k."""

    k: int  #: The k of this core.


class Degree(TypedDict):
    """The largest and the mean number of friends in a graph."""

    max: int  #: The most friends that a node has.
    mean: float  #: The mean number of friends.


class Estimate(TypedDict):
    """The bytes that a selection needs, beside Spark's heaps."""

    driver: int  #: The memory of the driver's Python process.
    worker: int  #: The memory of each Python worker, of which there is one for each CPU core.
    copy: int  #: The copy of the k-core that each host holds, if the core is replicated.
    scratch: int  #: The disk space over all hosts, without those copies.


class InfoRecord(About):
    """The answer to info."""

    degree: Degree  #: How many friends the nodes have.
    estimate: Estimate  #: The room that a selection needs.
    cores: list[CoreSize]  #: The sizes of the k-cores.


class Member(TypedDict):
    """A member of a group."""

    node: NodeId  #: Its id.
    hops: int  #: Its distance from the seed, inside the group.


class GroupRecord(About):
    """The answer to group."""

    seed: NodeId  #: The id of the node whose group this is.
    group_size: int  #: How many members the group has.
    members: list[Member]  #: The members, nearest first.
    parameters: Parameters  #: The question, as it was used.


class AnvRecord(About):
    """The answer to anv."""

    core: dict[str, int]  #: Its key `nodes` is the size of the k-core.
    #: The nodes with the largest balls. Each has its `node`, and its estimates `anv_1` to `anv_r`.
    largest: list[dict[str, NodeId | float]]
    parameters: Parameters  #: The question, as it was used.


class ReportRecord(TypedDict):
    """The answer to report."""

    format: int  #: The version of this format.
    report: str  #: The path of the HTML file.


class LogSize(TypedDict):
    """The size of a synthetic log."""

    nodes: int  #: How many people there are.
    records: int  #: How many records there are.


class _OptionalGenerated(TypedDict, total=False):
    """What generate has written, which is one of these two."""

    graph: Size  #: The size of the graph, without --records.
    log: LogSize  #: The size of the log, with --records.


class GeneratedRecord(_OptionalGenerated):
    """The answer to generate."""

    format: int  #: The version of this format.
    parameters: dict[str, int | float]  #: The values of the flags that describe the graph or log.


class StatusRecord(TypedDict):
    """The content of a status file, which is also the answer to status."""

    format: int  #: The version of this format.
    kind: str  #: It is always `status`.
    exit_code: int  #: The run's exit code. It is 1 until the run has ended.
    message: str  #: How the run ended, in words.
    time: str  #: When this was written, in UTC.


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
