"""How counts, dates, shares and money are spelled, so that they look the same in text, tables and pictures."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from ..records import Amount, NodeId, Size

# An amount with any decimals gets at least this many, so that 12.5 reads as money: 12.50.
_MIN_DECIMALS = 2


def counted(count: int, noun: str) -> str:
    """Return a phrase such as "1 seed" or "1,200 seeds"."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def size_text(graph: Size) -> str:
    """Return a phrase such as "1,200 nodes, 3,509 edges"."""
    return f"{counted(graph['nodes'], 'node')}, {counted(graph['edges'], 'edge')}"


def named(node: NodeId, label: str | None) -> str:
    """Return an id, after its label if it has one."""
    return f"{label} ({node})" if label else str(node)


def date_text(time: str) -> str:
    """Return a recorded time for people to read: a midnight as its day alone, and any other with its clock."""
    day, _, clock = time.removesuffix("Z").partition("T")
    return day if clock == "00:00:00" else f"{day} {clock.partition('.')[0]} UTC"


def share(part: float, whole: float) -> str:
    """Return a percentage with one decimal, or "-" if `whole` is 0. It is rounded down, so that 100% means all."""
    if not whole:
        return "-"
    # Binary floats could fall just short of a round share, so the division is done on the numbers as they are printed.
    per_mille = 1000 * Fraction(str(part)) // Fraction(str(whole))
    return f"{per_mille / 10:.1f}%"


def amounts(column: Sequence[Amount | None]) -> list[Decimal | None]:
    """Return the amounts of a table's column, all with the same number of decimals and none of them rounded."""
    exact = [None if amount is None else Decimal(str(amount)) for amount in column]
    most_decimals = max((-int(amount.as_tuple().exponent) for amount in exact if amount is not None), default=0)
    decimals = max(most_decimals, _MIN_DECIMALS) if most_decimals > 0 else 0
    return [None if amount is None else Decimal(f"{amount:.{decimals}f}") for amount in exact]


def amount_text(amount: Amount) -> str:
    """Return a single amount as text, such as "1,200" or "12.50"."""
    (exact,) = amounts([amount])
    return f"{exact:,f}" if exact else "0"
