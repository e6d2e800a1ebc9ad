"""The JSON that users see and store, as types. Keys are released: they may be added, but never changed.

docs/files.md says what each means. A class whose name starts with _ holds the keys that are not always there.
"""

from typing import Literal, TypedDict

FORMAT = 1
FIGURES = ("value", "value_bound", "cost")

NodeId = int | str
Amount = int | float  # a value or a price
Stopped = Literal["empty_core", "all_engaged", "no_gain", "time_limit", "budget", "max_changes"]
Shortcut = Literal["tolerance", "time_limit", "budget"]


class Size(TypedDict):
    nodes: int
    edges: int


class Counts(Size):
    """What became of every record."""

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
    since: str
    until: str
    min_count: int | None
    mutual: bool
    ids: str
    id_type: str  # as Spark names it, for a DataFrame or a table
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
    k: int
    r: int
    b: int | None
    cover: float | None
    algorithm: str
    strict: bool
    shortlist: int
    precision: int | None
    tolerance: float
    time_limit: float | None
    refine: bool
    random_seed: int
    id: str | int
    value: str | int
    cost: str | int
    segment: str | int
    budget: Amount
    max_changes: int
    backups: bool
    engine: str
    placement: str
    backend: str


class _ListCounts(TypedDict, total=False):
    column: str | int


class ListCounts(_ListCounts):
    in_graph: int
    not_in_graph: int


class Run(About):
    parameters: Parameters
    lists: dict[str, ListCounts]
    versions: dict[str, str]
    seconds: dict[str, float]


class _Backup(TypedDict, total=False):
    alone_value: Amount
    value: Amount
    value_loss: Amount
    cost: Amount | None


class BackupRecord(_Backup):
    alone: int
    node: NodeId | None
    gain: int
    loss: int


class _Seed(TypedDict, total=False):
    kept: bool
    value: Amount
    cost: Amount | None
    backup: BackupRecord


class SeedRecord(_Seed):
    node: NodeId
    gain: int
    group_size: int


class CoreRecord(Size, total=False):
    largest_k: int
    audience: int
    value: Amount


class _Segment(TypedDict, total=False):
    audience: int
    value: Amount
    core_value: Amount


class SegmentRecord(_Segment):
    segment: str | None
    engaged: int
    core: int


class Figures(TypedDict, total=False):
    value: Amount
    value_bound: Amount
    cost: Amount


class FreeChoice(Figures):
    """The list that would have been chosen without a limit on changes."""

    seeds: list[NodeId]
    engaged: int
    changes: int


class Turnover(TypedDict):
    kept: list[NodeId]
    added: list[NodeId]
    dropped: list[NodeId]


class _Changes(Turnover, total=False):
    free: FreeChoice


class ChangesRecord(_Changes):
    not_in_graph: list[NodeId]


class _Result(Figures, total=False):
    segments: list[SegmentRecord]
    changes: ChangesRecord


class ResultRecord(Run, _Result):
    seeds: list[SeedRecord]
    engaged: int
    upper_bound: int
    stopped: Stopped | None
    shortcut: Shortcut | None
    core: CoreRecord


class ComparisonRow(Figures):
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
    rows: list[ComparisonRow]
    featured: ResultRecord


class DiffSide(Figures):
    path: str
    seeds: int
    engaged: int


class PeopleMoved(TypedDict):
    kept: int
    gained: int
    lost: int


class DiffRecord(TypedDict):
    format: int
    old: DiffSide
    new: DiffSide
    seeds: Turnover
    people: PeopleMoved
    notes: list[str]


class CoreSize(Size):
    k: int


class Degree(TypedDict):
    max: int
    mean: float


class Estimate(TypedDict):
    """The bytes that a selection needs, beside Spark's heaps."""

    driver: int  # its Python
    worker: int  # each Python worker, of which there is one for each core
    copy: int  # of the core, on each host, if it is replicated
    scratch: int  # disk over all hosts, without the copies


class InfoRecord(About):
    degree: Degree
    estimate: Estimate
    cores: list[CoreSize]


class Member(TypedDict):
    node: NodeId
    hops: int


class GroupRecord(About):
    seed: NodeId
    group_size: int
    members: list[Member]
    parameters: Parameters


class AnvRecord(About):
    core: dict[str, int]
    largest: list[dict[str, NodeId | float]]
    parameters: Parameters


class StatusRecord(TypedDict):
    format: int
    kind: str
    exit_code: int
    message: str
    time: str


class Picture(TypedDict):
    """A sample of one group: for each member its hops and the first seed to engage it, and the edges among them."""

    hops: list[int]
    first: list[int]
    edges: list[list[int]]


class Drawing(TypedDict):
    format: int
    groups: list[Picture]
    overlaps: list[list[int]]
