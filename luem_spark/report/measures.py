"""A record's main figures. A selection maximises value if it was given one, and otherwise the number of people."""

from ..records import Amount, ComparisonRow, FreeChoice, MostFriends, ResultRecord, SeedRecord, SegmentRecord


def objective(record: ResultRecord | ComparisonRow | FreeChoice | MostFriends) -> Amount:
    """Return what a list has reached of that which was maximised."""
    return record.get("value", record["engaged"])


def objective_bound(record: ResultRecord | ComparisonRow) -> Amount:
    """Return the proven upper bound on the `objective` of any list within the same limits."""
    return record.get("value_bound", record["upper_bound"])


def objective_gain(seed: SeedRecord) -> Amount:
    """Return what one seed adds to the `objective`."""
    return seed.get("value", seed["gain"])


def population(record: ResultRecord) -> int:
    """Return how many people in the k-core count as engaged if a seed reaches them."""
    return record["core"].get("audience", record["core"]["nodes"])


def population_name(record: ResultRecord) -> str:
    return "audience" if "audience" in record["core"] else "core"


def all_segments(record: ResultRecord) -> list[SegmentRecord]:
    """Return the segments by headcount, the largest first. Those of a result from before version 0.3 go by the core."""
    segments = [*record.get("segments", []), *record.get("segments_outside_core", [])]
    return sorted(segments, key=lambda segment: (segment["segment"] is None, -segment.get("people", 0)))
